"""Monte Carlo error rates for a scenario of either kind."""

import os
import pickle
from collections.abc import Iterator
from functools import partial
from typing import Any

from .. import _checks
from .._files import PathLike
from . import air_trial
from .air_scenario import AirScenario, is_on_air
from .measuring import Limits, Progress, differing_keys, measure, refusal
from .results import Point, Simulation
from .scenario import Scenario, found_document
from .specs import Table
from .trial import frames_before, run_batch
from .workers import Workers, hire


def scenario_of(source: Scenario | AirScenario | Table | PathLike) -> Scenario | AirScenario:
    """One that has a waveform is on the air."""
    if isinstance(source, Scenario | AirScenario):
        return source
    if isinstance(source, dict):
        return AirScenario(source) if is_on_air(source) else Scenario(source)
    document, folder = found_document(source)
    with _checks.within(str(source)):
        return AirScenario(document, folder) if is_on_air(document) else Scenario(document, folder)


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
        differing = differing_keys(old, new)
        keeps_all = set(stored.curves) <= set(curves) and ("curve" in old or "strategies" in old)
        if differing and not (
            differing == ["curve"] and keeps_all and _only_adds_curves(old.get("curve"), new.get("curve"))
        ):
            raise refusal(checkpoint, differing)
        curves.update(stored.curves)
    baseline = next((curve.name for curve in scenario.curves if curve.strategy == "independent"), None)
    return Simulation(
        scenario.title, scenario.target_bler, [code.k for code in scenario.codes], baseline, identity, curves
    )


def _has_bottomed_out(scenario: Scenario, earlier: list[Point]) -> bool:
    """Whether an earlier point ran out of frames with so few errors that later ones would show nothing."""
    return any(
        p.done and max(p.block_errors) < scenario.errors / 4 and p.errors() < scenario.errors for p in earlier
    )


def _steps(scenario: Scenario, simulation: Simulation, workers: Workers) -> Iterator[tuple[Any, float]]:
    """After each batch, its Eb/N0 and the share of that point which is done."""
    packed, curves = pickle.dumps(scenario), [simulation.curves[curve.name] for curve in scenario.curves]
    limits = Limits(scenario.errors, scenario.max_frames, scenario.errors_on == "each")

    def frames_in(batch: int) -> int:
        return frames_before(scenario, batch + 1) - frames_before(scenario, batch)

    def start(ebn0_db: float, batch: int, _: int, indices: list[int]) -> Any:
        return workers.submit(run_batch, packed, ebn0_db, batch, indices)

    for ebn0_db in sorted({ebn0_db for curve in scenario.curves for ebn0_db in curve.ebn0_db}):
        points = {
            index: point
            for index, curve in enumerate(curves)
            for place, point in enumerate(curve)
            if point.value == ebn0_db and not _has_bottomed_out(scenario, curve[:place])
        }
        for share in measure(points, limits, frames_in, partial(start, ebn0_db), workers.in_flight):
            yield ebn0_db, share


def simulate(
    scenario: Scenario | AirScenario | Table | PathLike,
    *,
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Run a scenario: a TOML file, a built-in name, or a dict with the same keys.

    ``checkpoint`` names a JSON file that is rewritten after each batch, and resumed from if it exists.
    ``workers`` defaults to all local cores. ``scheduler`` is the address of a Dask scheduler to use instead.
    ``progress`` is called with a value of the axis, and the share of that point which is done.
    """
    chosen = scenario_of(scenario)
    if isinstance(chosen, AirScenario):
        simulation = air_trial.start(chosen, checkpoint)
        steps = partial(air_trial.steps, chosen)
    else:
        simulation, steps = _start(chosen, checkpoint), partial(_steps, chosen)
    with hire(workers, scheduler) as hired:
        for value, share in steps(simulation, hired):
            if checkpoint is not None:
                simulation.save(checkpoint)
            if progress:
                progress(value, share)
    return simulation
