"""Measuring a scenario on the air. A batch's counts depend on the scenario and on its number alone."""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array
from .._files import PathLike
from .air_case import AirCase
from .air_scenario import CASE, SNR, AirScenario, Spot
from .measuring import Limits, measure, point_at, resume
from .results import Point, Simulation
from .scene import POWER_DB, SNR_DB, Scene
from .workers import Workers

# Stored results resume from a batch's number, so this size and the seeding are part of their format. Each
# batch has new receivers, which the few that learn from frame to frame hardly notice in so many.
_BATCH_FRAMES = 50


def _counted(scene: Scene, strategy: str, heard: Array, spot: Spot) -> Point:
    frames = scene.traffic.frames
    lost = {name: frames - arrived for name, arrived in scene.deliveries(strategy, heard).items()}
    return Point(spot.value, [min(lost.values())], frames=frames, remedies=lost if len(lost) > 1 else {})


def run_batch(
    spot: Spot, folder: Path, seed: int, batch: int, frames: int, strategies: list[str]
) -> dict[str, Point]:
    """All strategies see the same samples, and all values of the axis the same random draws."""
    case = AirCase(spot.entries, folder)
    scene = case.scene(frames, int(np.random.PCG64([seed, batch]).random_raw() >> 2), batch * _BATCH_FRAMES)
    heard = scene.heard(case.snr_db, case.powers_db)
    return {strategy: _counted(scene, strategy, heard, spot) for strategy in strategies}


def run_search(scenario: AirScenario, spot: Spot, strategy: str) -> Point:
    """If no level is enough, the counts are those at the easiest, which show the floor."""
    case, step, target = AirCase(spot.entries, scenario.folder), scenario.step, scenario.target_bler
    scene = case.scene(scenario.max_frames, scenario.seed)
    if scenario.sought == SNR:
        level = scene.needed_snr_db(strategy, case.powers_db, step * round(case.snr_db / step), step, target)
        heard = scene.heard(min(level, SNR_DB[1]), case.powers_db)
    else:
        guess = step * round(case.powers_db[0] / step)
        level = scene.strongest_survived_db(strategy, case.snr_db, guess, step, target)
        heard = scene.heard(case.snr_db, max(level, POWER_DB[0]))
    point = _counted(scene, strategy, heard, spot)
    point.needed, point.done = round(level, 6) + 0.0 if math.isfinite(level) else None, True
    return point


def start(scenario: AirScenario, checkpoint: PathLike | None) -> Simulation:
    has_gains = scenario.axis == SNR and "independent" in scenario.strategies and not scenario.spots[0].case
    simulation = Simulation(
        scenario.title,
        scenario.target_bler,
        [],
        "independent" if has_gains else None,
        scenario.identity(),
        {},
        scenario.axis,
        scenario.sought,
    )
    for spot in scenario.spots:
        for strategy in scenario.strategies:
            simulation.curves.setdefault(spot.curve(strategy), []).append(Point(spot.value))
            named = {} if spot.case is None else {CASE: spot.case}
            simulation.settings[spot.curve(strategy)] = {**named, "strategy": strategy}
    resume(simulation, checkpoint, None if scenario.sought else Limits(scenario.errors, scenario.max_frames))
    return simulation


def _searches(scenario: AirScenario, simulation: Simulation, workers: Workers) -> Iterator[tuple[Any, float]]:
    waiting = deque(
        (spot, strategy, point)
        for spot in scenario.spots
        for strategy in scenario.strategies
        if not (point := point_at(simulation, spot.curve(strategy), spot.value)).done
    )
    running: deque[tuple[Spot, str, Point, Any]] = deque()
    while waiting or running:
        # Searches differ tenfold in their time, so more are started than there are workers.
        while waiting and len(running) < 4 * workers.in_flight():
            spot, strategy, point = waiting.popleft()
            running.append((spot, strategy, point, workers.submit(run_search, scenario, spot, strategy)))
        spot, strategy, point, future = running.popleft()
        vars(point).update(vars(future.result()))
        yield _shown(spot), (scenario.strategies.index(strategy) + 1) / len(scenario.strategies)


def _shown(spot: Spot) -> Any:
    return spot.value if spot.case is None else f"{spot.value} ({spot.case})"


def steps(scenario: AirScenario, simulation: Simulation, workers: Workers) -> Iterator[tuple[Any, float]]:
    """After each batch or search, its value of the axis and the share of that point which is done."""
    if scenario.sought:
        yield from _searches(scenario, simulation, workers)
        return
    limits = Limits(scenario.errors, scenario.max_frames)
    for spot in scenario.spots:
        points = {each: point_at(simulation, spot.curve(each), spot.value) for each in scenario.strategies}
        size = min(_BATCH_FRAMES, AirCase(spot.entries, scenario.folder).most_frames)
        submit = partial(workers.submit, run_batch, spot, scenario.folder, scenario.seed)
        for share in measure(points, limits, partial(_constant, size), submit, workers.in_flight):
            yield _shown(spot), share


def _constant(size: int, _: int) -> int:
    return size
