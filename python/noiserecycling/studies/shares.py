"""The share of the same recent frames that each of several receivers has delivered, and a picture of it."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .plots import COLOURS, literal

# Seconds without a count, after which a receiver is taken to have heard nothing more, and not to be behind.
_QUIET = 1.5
_HISTORY = 60  # seconds
_MOST_COUNTS = 1 << 14  # that are kept of each receiver
_COLOURS = [COLOURS[index] for index in (3, 1, 4, 0, 2, 5, 6, 7)]  # from the last receiver back


class Count(NamedTuple):
    """A receiver's totals."""

    samples: float  # of its input that they cover
    offered: float  # frames
    delivered: float


class Shares:
    """Receivers report at moments of their own, so their counts are interpolated to a place that all have
    passed.
    """

    def __init__(self, receivers: int, window: int) -> None:
        self._window = window
        self._counts = [deque([Count(0, 0, 0)], _MOST_COUNTS) for _ in range(receivers)]
        self._heard_at, self._is_told = [-math.inf] * receivers, [False] * receivers
        self._first = 0.0  # the frames before the last reset

    def add(self, receiver: int, count: Count, is_told: bool, now: float) -> None:
        """It ``is_told`` if the offered frames are those that were sent, and not only those that it saw."""
        counts = self._counts[receiver]
        if count.offered < counts[-1].offered or is_told != self._is_told[receiver]:
            counts.clear()
            counts.append(Count(0, 0, 0))
        counts.append(count)
        self._heard_at[receiver], self._is_told[receiver] = now, is_told

    def _aligned(self, now: float) -> tuple[Array, Array]:
        """The frames that were offered by a run of places, and by receiver those that were delivered."""
        tables = [np.array(list(counts)).T for counts in self._counts]
        column = int(all(self._is_told))  # the frames that were sent are the better measure of a place
        ends = [table[column, -1] for table in tables]
        busy = [end for end, at in zip(ends, self._heard_at, strict=True) if now < at + _QUIET or column]
        last = min(busy, default=max(ends))
        places = np.unique(np.minimum(np.concatenate([table[column] for table in tables]), last))
        offered, delivered = (
            np.array([np.interp(places, t[column], t[row]) for t in tables]) for row in (1, 2)
        )
        return offered.max(axis=0), delivered

    def reset(self, now: float) -> None:
        self._first = float(self._aligned(now)[0][-1])

    def recent(self, now: float) -> tuple[int, Array]:
        """The number of those frames, and each receiver's share of them."""
        offered, delivered = self._aligned(now)
        first = max(offered[-1] - self._window, self._first if self._first <= offered[-1] else 0)
        count = float(offered[-1] - first)
        arrived = np.array([row[-1] - np.interp(first, offered, row) for row in delivered])
        return round(count), np.clip(arrived / count, 0, 1) if count >= 1 else np.full(len(delivered), np.nan)


class SharePlot:
    def __init__(self, figure: Any, labels: list[str]) -> None:
        self._figure, self._labels = figure, labels
        self.history: deque[tuple[float, Array]] = deque()
        self._bars: Any = None

    @property
    def is_drawn(self) -> bool:
        return self._bars is not None

    def _lay_out(self) -> None:
        self._figure.clear()
        self._figure.set_layout_engine("constrained")
        self._now, past = self._figure.subplots(1, 2)
        rows, colours = range(len(self._labels)), _COLOURS[: len(self._labels)][::-1]
        self._bars = self._now.barh(rows, 0, 0.62, color=colours)
        self._texts = [self._now.text(0, row, "", va="center", fontsize=13, weight="bold") for row in rows]
        self._now.set(
            xlim=(0, 116),
            xticks=range(0, 101, 25),
            ylim=(len(rows) - 0.5, -0.5),
            xlabel="Frames delivered (%)",
        )
        self._now.set_yticks(rows, [literal(label) for label in self._labels], fontsize=12)
        self._now.spines[["top", "right"]].set_visible(False)
        self._lines = [past.plot([], [], color=colour, lw=2)[0] for colour in colours]
        past.set(xlim=(-_HISTORY, 0), ylim=(-4, 104), xlabel="Time (s)", ylabel="%")
        past.set_title("History", fontsize=11, pad=16)
        past.grid(True, color="0.9")

    def draw(self, now: float, count: int, shares: Array) -> None:
        if not self.is_drawn:
            self._lay_out()
        self.history.append((now, 100 * shares))
        while self.history[0][0] < now - _HISTORY:
            self.history.popleft()
        times, past = (np.array(part) for part in zip(*self.history, strict=True))
        for bar, text, line, row in zip(self._bars, self._texts, self._lines, past.T, strict=True):
            bar.set_width(width := np.nan_to_num(row[-1]))
            text.set(x=width + 1.5, text=f"{width:.0f}%" if count else "")
            line.set_data(times - now, row)
        which = f"The {'same ' * (len(shares) > 1)}{count} most recent frames"
        self._now.set_title(which if count else "Waiting for frames", fontsize=11, pad=16)
