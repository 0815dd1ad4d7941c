"""Running batches until each point has enough errors, and going on from stored results.

Batches are counted strictly in order, so the workers cannot change the counts.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from .._files import PathLike
from .results import Point, Simulation, Value

Progress = Callable[
    [Any, float], None
]  # given a value of the axis, and the share of that point which is done
CASES = "cases"  # in an identity, the settings of each case by its name; a later run may add some


@dataclass(frozen=True)
class Limits:
    errors: int
    max_frames: int
    on_each: bool = False  # channel must have so many errors

    def share_done(self, point: Point) -> float:
        errors = min(point.block_errors, default=0) if self.on_each else point.errors()
        return max(errors / self.errors, point.frames / self.max_frames)


def measure(
    points: dict[Any, Point],
    limits: Limits,
    frames_in: Callable[[int], int],
    start: Callable[[int, int, list[Any]], Any],
    in_flight: Callable[[], int],
) -> Iterator[float]:
    """Runs the points of one value, and yields the share that is done after each batch.

    ``frames_in`` gives the size of a batch by its number. ``start`` takes that number, the frames and the
    keys of the points, and gives a future of their counts by key. Points at the same batch share it, and so
    see the same samples. A batch that counts no frame ends its point.
    """
    waiting = {key: point for key, point in points.items() if not point.done}
    for batch in sorted({point.batches for point in waiting.values()}, reverse=True):
        level = {key: point for key, point in waiting.items() if point.batches == batch and not point.done}
        running: deque[tuple[int, Any]] = deque()
        try:
            while level:
                left = limits.max_frames - min(point.frames for point in level.values())
                while len(running) < in_flight() and (room := left - sum(size for size, _ in running)) > 0:
                    number = next(iter(level.values())).batches + len(running)
                    size = min(frames_in(number), room)
                    running.append((size, start(number, size, list(level))))
                counts = running[0][1].result()
                running.popleft()
                for key, point in level.items():
                    point.add(counts[key])
                    point.done = limits.share_done(point) >= 1 or not counts[key].frames
                level = {key: point for key, point in level.items() if not point.done}
                yield min(map(limits.share_done, level.values()), default=1.0)
        finally:
            for _, future in running:
                future.cancel()


def differing_keys(stored: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    return [key for key in {**wanted, **stored} if wanted.get(key) != stored.get(key)]


def refusal(checkpoint: PathLike, differing: list[str]) -> ValueError:
    return ValueError(
        f"{checkpoint} holds results of a different scenario (it differs in {', '.join(differing)}); "
        "choose another output, or delete that file"
    )


def _in_order(points: list[Point]) -> list[Point]:
    """Numbers rise, and text stays as it was listed."""
    is_text = any(isinstance(point.value, str) for point in points)
    return points if is_text else sorted(points, key=lambda point: point.value)


def resume(simulation: Simulation, checkpoint: PathLike | None, limits: Limits | None) -> None:
    """Takes over every stored point, whether or not it is wanted now. With higher limits, one goes on."""
    if checkpoint is None or not os.path.exists(checkpoint):
        return
    stored = Simulation.load(checkpoint)
    old, new = dict(stored.scenario), dict(simulation.scenario)
    old_cases, new_cases = old.pop(CASES, {}), new.pop(CASES, {})
    differing = differing_keys({**old, "the axis": stored.axis}, {**new, "the axis": simulation.axis})
    differing += [f"the case {name!r}" for name, own in new_cases.items() if old_cases.get(name, own) != own]
    if differing:
        raise refusal(checkpoint, differing)
    if old_cases:
        simulation.scenario[CASES] = {**old_cases, **new_cases}
    simulation.settings.update(stored.settings)
    for name, points in stored.curves.items():
        by_value: dict[Value, Point] = {
            each.value: each for each in [*simulation.curves.get(name, []), *points]
        }
        simulation.curves[name] = _in_order(list(by_value.values()))
        for point in points if limits else ():
            point.done = limits is not None and limits.share_done(point) >= 1


def point_at(simulation: Simulation, curve: str, value: Value) -> Point:
    return next(point for point in simulation.curves[curve] if point.value == value)
