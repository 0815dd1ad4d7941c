"""What a receiver block learns of the radio before it."""

from collections import defaultdict
from typing import Any

import numpy as np
import pmt

from .._checks import Array
from .._samples import CLIPPING, clipped_count
from ._sample_clock import SampleClock, radio_time

_KEYS = "rx_time", "rx_rate", "rx_freq"
_SYMBOLS = {key: pmt.intern(key) for key in _KEYS}
RECORDING = pmt.intern("recording")  # the source of a recording's tags, which tell of no radio's faults


class RadioInput:
    """A mixin. A radio tags its rate and its frequency, and its time if it has one.

    It does so at the start, after a change of setting, and after an overflow.
    """

    overflows = clipped_samples = 0
    get_tags_in_window: Any
    nitems_read: Any
    _warn: Any
    _clock: SampleClock | None = None  # of a block that dates its output
    _latest: tuple[int, dict[str, Any]] | None = None  # the place of the last tags, and all that is known
    _has_radio = False  # without one, nothing is full scale

    def expect_radio(self) -> None:
        """For a caller who knows that there is one, though it may send no tags."""
        self._has_radio = True
        if self._clock:
            self._clock.is_live = True

    def _watch_radio(self, rows: list[Array], index: int, first: int, waiting: int) -> None:
        """Takes note of each antenna's next samples, which are the first of so many that are waiting.

        They start at ``index`` in this call's input, and at the place ``first`` in all that has been
        received.
        """
        zero, overflows = first - index - self.nitems_read(0), set()
        found: dict[int, dict[str, Any]] = defaultdict(dict)
        for key, symbol in _SYMBOLS.items():
            for tag in self.get_tags_in_window(0, index, index + len(rows[0]), symbol):
                found[zero + tag.offset][key] = pmt.to_python(tag.value)
                self._has_radio = self._has_radio or not pmt.eq(tag.srcid, RECORDING)
        found = dict(sorted(found.items()))
        for place, tags in found.items():
            is_start = place == zero
            if self._has_radio and not is_start and not self._is_unbroken(place, tags):
                overflows.add(place)
            self._latest = place, {**(self._latest[1] if self._latest else {}), "rx_time": None, **tags}
        self.overflows += len(overflows)
        if self._clock:
            self._clock.advance(first + waiting, found, overflows)
        if self._has_radio and (count := sum(map(clipped_count, rows))):
            if not self.clipped_samples:
                self._warn(CLIPPING)
            self.clipped_samples += count

    def _is_unbroken(self, offset: int, tags: dict[str, Any]) -> bool:
        if not self._latest:
            return False
        place, known = self._latest
        if any(
            key in known and not np.array_equal(tags.get(key, known[key]), known[key]) for key in _KEYS[1:]
        ):
            return True
        before, now, rate = (
            radio_time(known["rx_time"]),
            radio_time(tags.get("rx_time")),
            known.get("rx_rate"),
        )
        if before is None or now is None or not isinstance(rate, int | float):
            return False
        return (
            abs((now[0] - before[0]) * rate - (offset - place)) < 8
        )  # a double holds today's time to 0.25 µs
