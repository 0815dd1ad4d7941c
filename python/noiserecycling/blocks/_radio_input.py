"""What a receiver block learns of the radio before it."""

from collections import defaultdict
from typing import Any

import numpy as np
import pmt

from .._checks import Array
from .._samples import CLIPPING, clipped_count
from ..ofdm.pace import Pace

_KEYS = "rx_time", "rx_rate", "rx_freq"


def seconds_of(value: object) -> float | None:
    """Of an ``rx_time`` tag."""
    if isinstance(value, tuple) and all(isinstance(part, int | float) for part in value):
        return float(sum(value))
    return None


class RadioInput:
    """A mixin. A radio tags its rate and its frequency, and its time if it has one.

    It does so at the start, after a change of setting, and after an overflow.
    """

    overflows = clipped_samples = 0
    get_tags_in_window: Any
    _warn: Any
    _pace: Pace
    _latest: tuple[int, dict[str, Any]] | None = None  # the offset of the last tags, and all that is known

    def _watch_radio(self, samples: Array) -> dict[int, dict[str, Any]]:
        """Gives the tags among these samples, by offset."""
        found: dict[int, dict[str, Any]] = defaultdict(dict)
        for key in _KEYS:
            for tag in self.get_tags_in_window(0, 0, samples.shape[1], pmt.intern(key)):
                found[tag.offset][key] = pmt.to_python(tag.value)
        found = dict(sorted(found.items()))
        for offset, tags in found.items():
            self.overflows += offset > 0 and not self._is_unbroken(offset, tags)
            self._latest = offset, {**(self._latest[1] if self._latest else {}), "rx_time": None, **tags}
        if self._latest and (count := clipped_count(samples)):  # without a radio, nothing is full scale
            if not self.clipped_samples:
                self._warn(CLIPPING)
            self.clipped_samples += count
        return found

    def _is_unbroken(self, offset: int, tags: dict[str, Any]) -> bool:
        if not self._latest:
            return False
        place, known = self._latest
        if any(
            key in known and not np.array_equal(tags.get(key, known[key]), known[key]) for key in _KEYS[1:]
        ):
            return True
        before, now, rate = (
            seconds_of(known["rx_time"]),
            seconds_of(tags.get("rx_time")),
            known.get("rx_rate"),
        )
        if before is None or now is None or not isinstance(rate, int | float):
            return False
        return abs((now - before) * rate - (offset - place)) < 8  # a double holds today's time to 0.25 µs

    def _radio_counts(self) -> dict[str, int]:
        return {
            "overflows": self.overflows,
            "clipped_samples": self.clipped_samples,
            "skipped_frames": self._pace.skipped_frames,
        }
