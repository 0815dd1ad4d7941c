"""Running a flowgraph for each value of its variables, until each point has enough errors."""

import itertools
import math
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._files import PathLike, typed
from ..studies.curve_plots import shown
from ..studies.delivery import NINE_IN_TEN
from ..studies.measuring import Limits, measure, point_at, resume
from ..studies.results import Point, Simulation, Value
from ..studies.scenario import MAX_POINTS, values_of
from .companion import Flowgraph
from .sweep_batch import Batch, Order, Tally

# A batch takes about a second to start, so they grow quickly from a size at which easy points end at once.
# Stored results resume from a batch's number, so these are part of their format.
_FIRST_WORDS, _FIRST_FRAMES, _GROWTH, _GROWING = 500, 50, 3, 5
_TARGET_BLER = 1e-3  # for error counters
_MOST_WORDS, _MOST_FRAMES = 500_000, 1000  # unless the user says


def parsed_values(name: str, text: str, current: object) -> list[Value]:
    """From a list with commas, in which START:STOP:STEP is a range. Nothing in it is evaluated."""
    words = [word.strip() for word in text.split(",")]
    if isinstance(current, str):
        return list(dict.fromkeys(words))
    values: list[Any] = []
    for word in words:
        parts = typed(word.split(":"))
        if len(parts) == 1 or any(isinstance(part, str) for part in parts):
            values.append(typed(word))
        elif len(parts) == 3 and 0 < parts[2] <= parts[1] - parts[0]:
            values += values_of(name, dict(zip(("start", "stop", "step"), parts, strict=True)))
        else:
            raise ValueError(f"a range is START:STOP:STEP with a step that fits, unlike {word!r} for {name}")
    if isinstance(current, int | float | complex) and (
        texts := [each for each in values if isinstance(each, str)]
    ):
        raise ValueError(f"{name} is a number, unlike {_checks.quoted(texts[0])}; values are never evaluated")
    is_whole = isinstance(current, int) and all(isinstance(v, int | float) and v % 1 == 0 for v in values)
    return values_of(name, [int(v) if is_whole and isinstance(v, float) else v for v in values])


def parsed_settings(flowgraph: Flowgraph, assignments: list[str]) -> dict[str, list[Value]]:
    settings: dict[str, list[Value]] = {}
    for assignment in assignments:
        name, _, text = map(str.strip, assignment.partition("="))
        if not text:
            raise ValueError(
                f"--set takes NAME=VALUES, as in ebn0_db=3,4,5, not {_checks.quoted(assignment)}"
            )
        if name not in flowgraph.variables:
            hint = _checks.suggestion(name, flowgraph.variables)
            raise ValueError(
                f"{flowgraph.path.name} has no variable {name!r}{hint} "
                f"that can be set; those are {', '.join(flowgraph.variables) or 'none'}"
            )
        if name in settings:
            raise ValueError(f"{name} is set twice; list all its values in one --set")
        settings[name] = parsed_values(name, text, flowgraph.variables[name])
    _checks.integer("the number of points", math.prod(map(len, settings.values())), 1, MAX_POINTS)
    return settings


class _Counts(NamedTuple):
    """A future of a batch's counts by block. Without a batch, nothing more is counted."""

    sweep: "Sweep"
    batch: Batch | None

    def result(self) -> dict[str, Point]:
        tallies = self.batch.result() if self.batch else {}
        remarks = [*(self.batch.warnings if self.batch else [])] + [
            f"no transmitter's tags reach {name}, so frames whose preamble it misses are not counted"
            for name, tally in tallies.items()
            if not tally.is_exact
        ]
        for remark in remarks:
            if remark not in self.sweep.remarks:
                self.sweep.remarks.add(remark)
                warnings.warn(remark, stacklevel=1)
        return {name: tallies[name].point if name in tallies else Point(0) for name in self.sweep.labels}

    def cancel(self) -> None:
        if self.batch:
            self.batch.cancel()


class Sweep:
    """The axis is the first variable with several values. Further ones give each block a curve for each
    value.
    """

    def __init__(
        self,
        flowgraph: Flowgraph,
        settings: dict[str, list[Value]],
        seed: int,
        warm_up: int | None,
        patience: float,
    ) -> None:
        self._warm_up = warm_up if flowgraph.learns else warm_up or 0
        self._flowgraph, self._settings, self._seed, self._patience = flowgraph, settings, seed, patience
        self.axis = next((name for name, values in settings.items() if len(values) > 1), next(iter(settings)))
        others = {name: values for name, values in settings.items() if name != self.axis}
        self._families = [
            dict(zip(others, each, strict=True)) for each in itertools.product(*others.values())
        ]
        self._folder, self.remarks = tempfile.TemporaryDirectory(), set[str]()
        self._scripts = {
            (index, value): flowgraph.compiled(
                {**family, self.axis: value}, Path(tempfile.mkdtemp(dir=self._folder.name))
            )
            for index, family in enumerate(self._families)
            for value in settings[self.axis]
        }
        tallies = Batch(self._order(next(iter(self._scripts.values())), 0, 0, None)).result()
        if not tallies:
            raise ValueError(
                f"{flowgraph.path.name} has no Error Counter, and none of our OFDM or Wi-Fi receivers"
            )
        self._has_receivers = any(tally.is_receiver for tally in tallies.values())
        self.labels = _labels(tallies)
        self.usual_frames = _MOST_FRAMES if self._has_receivers else _MOST_WORDS

    def _order(self, script: Path, batch: int, frames: int, errors: int | None) -> Order:
        """Every point has the same seeds, which makes a curve smoother than its intervals."""
        seed = int(np.random.PCG64([self._seed, batch]).random_raw() >> 34)
        return Order(
            str(script), str(self._flowgraph.path.parent), seed, frames, errors, self._warm_up, self._patience
        )

    def _curve(self, block: str, family: dict[str, Value]) -> str:
        return ", ".join(
            [self.labels[block], *(f"{name} = {shown(value)}" for name, value in family.items())]
        )

    def start(self, checkpoint: PathLike, limits: Limits) -> Simulation:
        identity = {
            "flowgraph": self._flowgraph.digest(list(self._settings)),
            "variables": sorted(self._settings),
        }
        target = NINE_IN_TEN if self._has_receivers else _TARGET_BLER
        simulation = Simulation(
            self._flowgraph.title,
            target,
            [],
            None,
            {**identity, "seed": self._seed, "warm_up": self._warm_up},
            {},
            self.axis,
        )
        for family, block in itertools.product(self._families, self.labels):
            name = self._curve(block, family)
            simulation.curves[name] = [Point(value) for value in self._settings[self.axis]]
            simulation.settings[name] = dict(family)
        resume(simulation, checkpoint, limits)
        return simulation

    def steps(self, simulation: Simulation, limits: Limits, workers: int) -> Iterator[tuple[Any, float]]:
        """After each batch, its value of the axis and the share of that point which is done.

        A flowgraph without a seed may give the same noise again, so it runs only once for each point.
        """
        is_seeded = self._flowgraph.is_seeded

        def frames_in(batch: int) -> int:
            first = _FIRST_FRAMES if self._has_receivers else _FIRST_WORDS
            return int(first * _GROWTH ** min(batch, _GROWING)) if is_seeded else limits.max_frames

        def start(script: Path, batch: int, frames: int, _: object) -> _Counts:
            order = self._order(script, batch, frames, None if is_seeded else limits.errors)
            return _Counts(self, Batch(order) if is_seeded or not batch else None)

        for (index, value), script in self._scripts.items():
            family = self._families[index]
            points = {block: point_at(simulation, self._curve(block, family), value) for block in self.labels}
            label = ", ".join([shown(value), *(f"{name} = {shown(own)}" for name, own in family.items())])
            with _checks.within(f"at {self.axis} = {label}"):
                for share in measure(points, limits, frames_in, partial(start, script), lambda: workers):
                    yield label if family else value, share

    def close(self) -> None:
        self._folder.cleanup()


def _labels(tallies: dict[str, Tally]) -> dict[str, str]:
    """By block, its curve's name: a counter's label unless another has it too, and otherwise the block's."""
    wanted = [tally.label or name for name, tally in tallies.items()]
    return {
        name: label if wanted.count(label) == 1 else name for name, label in zip(tallies, wanted, strict=True)
    }
