"""Keeping up with a live radio, by spending less on hard frames."""

import time
from collections import deque

MOST_DELAY = 0.1  # seconds. One frame's every round fits into it, and a person does not notice it.
# Hard work starts only within this, so that it can be finished. Cutting every frame short saved half as many.
_LATEST_START = MOST_DELAY / 2
_SWAMPED, _CAUGHT_UP = 1.2 * MOST_DELAY, _LATEST_START / 2  # hard frames alone never cause the former
_REMEMBERED = 64  # frames, which is more than are ever in hand


class Pace:
    """A frame's delay is the time since its last sample arrived. Places count from the stream's first sample.

    With no ``sample_rate`` the input is not live, and everything is allowed.
    """

    def __init__(self, sample_rate: float | None = None) -> None:
        self._rate, self.taken = sample_rate, 0
        self._origin = 0.0  # when the first sample would have arrived, had none been dropped since
        self._skipped: deque[int] = deque(maxlen=_REMEMBERED)
        self.skipped_frames = 0
        self.is_swamped = False  # skipping hard frames was not enough; it lasts until the input is caught up

    @property
    def room(self) -> int:
        """The samples that a buffer must hold for it."""
        return round(2 * MOST_DELAY * self._rate) if self._rate else 0

    def take(self, count: int, waiting: int) -> None:
        """So many of the samples that are waiting go to the receiver now."""
        if self._rate:
            self._origin = time.monotonic() - (self.taken + waiting) / self._rate
            self.is_swamped = waiting / self._rate > (_CAUGHT_UP if self.is_swamped else _SWAMPED)
        self.taken += count

    def has_time(self, place: int, rounds: int = 0) -> bool:
        """For work on what ended here, after which it will have had so many rounds."""
        if not self._rate:
            return True
        return time.monotonic() - self._origin - place / self._rate < (
            MOST_DELAY if rounds else _LATEST_START
        )

    def allows(self, start: int, end: int, rounds: int = 0) -> bool:
        """The same for a frame, which is counted once if it is refused."""
        if self.has_time(end, rounds):
            return True
        if start not in self._skipped:
            self._skipped.append(start)
            self.skipped_frames += 1
        return False
