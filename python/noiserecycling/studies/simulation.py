"""Monte Carlo error rates. Batches are counted strictly in order, so the workers cannot change the counts."""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from .._files import PathLike
from .results import Point, Simulation
from .scenario import Scenario
from .specs import Table
from .trial import frames_before, run_batch
from .workers import Workers, hire

Progress = Callable[[float, float], None]  # given an Eb/N0 in dB, and the share of that point which is done


def _only_adds_curves(stored: object, wanted: object) -> bool:
    """No curve's counts depend on another's, so a run may resume with more of them."""
    old, new = (
        tables if isinstance(tables, list) else [tables] * bool(tables) for tables in (stored, wanted)
    )
    return all(table in new for table in old)


def _start(scenario: Scenario, checkpoint: PathLike | None) -> Simulation:
    m, identity = scenario.noise.channels, scenario.identity()
    curves = {c.name: [Point(ebn0, [0] * m, [0] * m, [0] * m) for ebn0 in c.ebn0_db] for c in scenario.curves}
    if checkpoint is not None and os.path.exists(checkpoint):
        stored = Simulation.load(checkpoint)
        old, new = stored.scenario, identity
        differing = [key for key in {**new, **old} if new.get(key) != old.get(key)]
        keeps_all = set(stored.curves) <= set(curves) and ("curve" in old or "strategies" in old)
        if differing and not (
            differing == ["curve"] and keeps_all and _only_adds_curves(old.get("curve"), new.get("curve"))
        ):
            raise ValueError(
                f"{checkpoint} holds results of a different scenario (it differs in {', '.join(differing)}); "
                "choose another output, or delete that file"
            )
        curves.update(stored.curves)
    baseline = next((curve.name for curve in scenario.curves if curve.strategy == "independent"), None)
    return Simulation(
        scenario.title, scenario.target_bler, [code.k for code in scenario.codes], baseline, identity, curves
    )


def _share_done(scenario: Scenario, point: Point) -> float:
    errors = min(point.block_errors) if scenario.errors_on == "each" else point.errors()
    return max(errors / scenario.errors, point.frames / scenario.max_frames)


def _measure(
    scenario: Scenario, packed: bytes, points: dict[int, Point], workers: Workers
) -> Iterator[float]:
    """Run one Eb/N0 for the curves that share it. Yields the share that is done after each batch."""
    running: deque[Any] = deque()
    batch, ebn0_db = next((point.batches, point.ebn0_db) for point in points.values())
    while points:
        wanted = workers.in_flight()
        while len(running) < wanted and frames_before(scenario, batch + len(running)) < scenario.max_frames:
            running.append(workers.submit(run_batch, packed, ebn0_db, batch + len(running), list(points)))
        counts = running.popleft().result()
        batch += 1
        for index, point in points.items():
            sums: list[list[Any]] = [point.block_errors, point.bit_errors, point.decodes, point.squares]
            for totals, more in zip(sums, counts[index], strict=True):
                totals[:] = (more + totals).tolist()
            point.frames, point.batches = frames_before(scenario, batch), batch
            point.done = _share_done(scenario, point) >= 1
        points = {index: point for index, point in points.items() if not point.done}
        yield min((_share_done(scenario, point) for point in points.values()), default=1.0)
    for future in running:
        future.cancel()


def _has_bottomed_out(scenario: Scenario, curve: list[Point], before: float) -> bool:
    """Whether an earlier point ran out of frames with so few errors that later ones would show nothing."""
    return any(
        p.done
        and p.ebn0_db < before
        and max(p.block_errors) < scenario.errors / 4
        and p.errors() < scenario.errors
        for p in curve
    )


def simulate(
    scenario: Scenario | Table | PathLike,
    *,
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Run a scenario: a TOML file, a built-in name, or a dict with the same keys.

    ``checkpoint`` names a JSON file that is rewritten after each batch, and resumed from if it exists.
    ``workers`` defaults to all local cores. ``scheduler`` is the address of a Dask scheduler to use instead.
    """
    if not isinstance(scenario, Scenario):
        scenario = Scenario(scenario) if isinstance(scenario, dict) else Scenario.load(scenario)
    simulation, packed = _start(scenario, checkpoint), pickle.dumps(scenario)
    curves = [simulation.curves[curve.name] for curve in scenario.curves]
    with hire(workers, scheduler) as hired:
        for ebn0_db in sorted({point.ebn0_db for curve in curves for point in curve}):
            points = {
                index: point
                for index, curve in enumerate(curves)
                for point in curve
                if point.ebn0_db == ebn0_db
                and not point.done
                and not _has_bottomed_out(scenario, curve, ebn0_db)
            }
            # Curves share their samples while they are at the same batch, which a curve added later is not.
            for batch in sorted({point.batches for point in points.values()}, reverse=True):
                level = {
                    index: point
                    for index, point in points.items()
                    if point.batches == batch and not point.done
                }
                for share in _measure(scenario, packed, level, hired):
                    if checkpoint is not None:
                        simulation.save(checkpoint)
                    if progress:
                        progress(ebn0_db, share)
    return simulation
