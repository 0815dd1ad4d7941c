import copy
import math
import os
import threading
import time
from collections.abc import Sequence
from typing import Any

import pmt

from .. import _checks
from .._files import PathLike
from ..studies.curve_plots import draw_simulation
from ..studies.results import Point, Simulation
from ._display import Display, add_reset_button, checked_labels, numbered_ports, waiting_canvas
from ._sent_frames import offered_frames

_TARGET_BLER = 1e-3  # it only places a line in the plot


def _totals(message: Any) -> tuple[int, int, int, int]:
    """The frames, the block errors, the sum of their squares by frame, and the channels."""
    if not isinstance(counts := pmt.to_python(message), dict) or "frames" not in counts:
        raise ValueError("it takes an error counter's counts, or a receiver's status")
    if "squared_block_errors" in counts:
        return counts["frames"], counts["block_errors"], counts["squared_block_errors"], counts["channels"]
    lost = offered_frames(counts) - counts["frames"]
    return offered_frames(counts), lost, lost, 1


class curve_display(Display):
    """Draws error rates against a variable as they are counted, with 95% intervals.

    Each label has an input, ``in0`` and so on, for an error counter's ``counts`` or a receiver's ``status``.
    What they count goes to the point at ``value``, so each move of a slider starts a point, or goes on with
    one. For ``settling`` seconds after a move nothing counts, since older samples are still on their way.

    With no labels it shows the file of ``results`` instead, which a sweep or a simulation may still be
    writing.
    """

    def __init__(
        self,
        labels: Sequence[str] = ("BLER",),
        value: float | str = 0.0,
        axis: str = "ebn0_db",
        *,
        settling: float = 1.0,
        results: PathLike = "",
        interval: float = 0.5,
    ) -> None:
        self._labels, self._axis, self._path = checked_labels(labels), str(axis), results
        if bool(self._labels) == bool(results):
            raise ValueError("give either labels for its inputs, or a file of results")
        self._settling, self._changed_ns = _checks.real("settling", settling, 0, 3600), 0
        self._before = dict.fromkeys(range(len(self._labels)), (0, 0, 0, 0))  # each input's totals
        self._unsettled: set[int] = set()  # inputs whose next message only sets their totals
        self._lock = threading.Lock()
        self.set_value(value)
        self._settled_at = -math.inf
        self._unsettled.clear()
        self.reset()
        canvas = waiting_canvas("Waiting for counts")
        super().__init__(numbered_ports(len(self._labels)), canvas, interval)
        if self._labels:
            add_reset_button(canvas, self.reset)

    def reset(self) -> None:
        """``simulation`` holds the points, and can save them."""
        self.simulation = Simulation(
            "", _TARGET_BLER, [], None, {}, {label: [] for label in self._labels}, self._axis
        )

    def set_value(self, value: float | str) -> None:
        with self._lock:
            self._value = value if isinstance(value, str) else round(_checks.real("value", value), 9)
            self._settled_at, self._unsettled = time.monotonic() + self._settling, set(self._before)

    def _count(self, index: int, totals: tuple[int, int, int, int]) -> None:
        before, self._before[index] = self._before[index], totals
        frames, errors, squares = (new - old for new, old in zip(totals[:3], before, strict=False))
        if index in self._unsettled:
            self._unsettled -= {index} if time.monotonic() >= self._settled_at else set()
        elif frames > 0:
            points = self.simulation.curves[self._labels[index]]
            if not (point := next((each for each in points if each.value == self._value), None)):
                points.append(point := Point(self._value))
                points.sort(key=lambda each: 0 if isinstance(each.value, str) else each.value)
            errors = min(max(errors, -point.errors()), frames * totals[3])  # a late frame may undo a loss
            # Only the sum over the channels is known, so each is given a like share of it.
            by_channel = [(errors + channel) // totals[3] for channel in range(totals[3])]
            point.add(Point(self._value, by_channel, frames=frames, squares=[squares]))

    def _has_read_anew(self) -> bool:
        changed_ns = os.stat(self._path).st_mtime_ns if os.path.isfile(self._path) else 0
        if is_new := changed_ns not in (0, self._changed_ns):
            self._changed_ns = changed_ns
            self.simulation = Simulation.load(self._path)
        return is_new

    def _on_message(self, index: int, message: Any) -> None:
        """Each is counted as it comes, since a slider may move several times between two drawings."""
        try:
            with self._lock:
                self._count(index, _totals(message))
        except (ValueError, TypeError, KeyError) as error:
            self._warn(f"not counting a message: {error}")
        super()._on_message(index, message)

    def _show(self, messages: dict[int, Any]) -> None:
        is_new = messages or (self._path and self._has_read_anew())
        with self._lock:
            simulation = copy.deepcopy(self.simulation) if is_new else None
        if simulation and simulation.rows():
            figure = self._widget.figure
            figure.clear()
            figure.set_layout_engine("constrained")
            axes = figure.subplots()
            axes.grid(True, color="0.9")
            draw_simulation(simulation, axes)
            axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
            self._widget.draw()
