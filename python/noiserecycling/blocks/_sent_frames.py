"""Counting the frames that a transmitter in the same flowgraph has sent, from the tags on their samples.

A receiver cannot count a frame whose preamble it has missed, so only these give its true share.
"""

from collections import deque
from collections.abc import Mapping
from typing import Any

import pmt

from ._length_tags import packet_length

SENT = pmt.intern("tx_frame")  # our transmitters put it on each frame's first sample, with its length
_MOST_WAITING = 1 << 20


class SentFrames:
    """Until one of our tags has come, the length tags of GNU Radio's own transmitters count."""

    def __init__(self) -> None:
        self.count, self._has_ours = 0, False
        self._waiting: deque[tuple[int, int]] = deque(maxlen=_MOST_WAITING)  # each one's start and end
        self._middles: dict[str, int] = {}  # of each transmitter's latest frame

    def note(self, tags: list[tuple[int, Any]]) -> None:
        """Each with its place. Echoes that are wired by hand repeat a tag a little later."""
        for place, tag in sorted(tags, key=lambda each: each[0]):
            is_ours = pmt.eq(tag.key, SENT) and pmt.is_integer(tag.value)
            if is_ours and not self._has_ours:
                self._has_ours, self._middles = True, {}
                self._waiting.clear()
            length = pmt.to_long(tag.value) if is_ours else None if self._has_ours else packet_length(tag, "")
            if length and place >= self._middles.get(source := pmt.write_string(tag.srcid), place):
                self._middles[source] = place + length // 2
                self._waiting.append((place, place + length))

    def settle(self, first_open: float, end: int) -> None:
        """Counts those that are whole by ``end`` and start before ``first_open``, so their fate is known."""
        while self._waiting and self._waiting[0][0] < first_open and self._waiting[0][1] <= end:
            self._waiting.popleft()
            self.count += 1


def offered_frames(status: Mapping[str, Any]) -> int:
    """From a receiver's status: those that were sent, or without tags those of its kind that it has seen."""
    if status.get("sent_frames"):
        return int(max(status["sent_frames"], status["frames"]))
    foreign = status.get("foreign_frames", 0) + sum((status.get("unsupported") or {}).values())
    return int(max(status["frames"] + status.get("lost_frames", 0), status.get("detections", 0) - foreign))
