"""The date and the frequency of each sample that reaches a receiver block."""

import time
from typing import Any

from ..recordings.timeline import BILLION, EARLIEST_DATE, Moment, Timeline

_KEPT_MARKS = 4096  # a frame that still waits is never older than so many tags
# Seconds by which a live stream may be late before samples are taken to be lost. Drivers and the scheduler
# hold samples back for a few tens of milliseconds.
_MOST_LAG = 0.1
_LEAST_STEP = 0.005  # seconds; below this, being early is only the scheduler's jitter


def radio_time(value: object) -> tuple[float, int] | None:
    """An ``rx_time`` tag in seconds, and in nanoseconds, of which a float would lose some."""
    match value:
        case (int() | float() as whole, int() | float() as fraction) if abs(whole) + abs(fraction) < 2**40:
            return whole + fraction, round(whole * BILLION) + round(fraction * BILLION)
    return None


class SampleClock:
    """It goes by the radio's ``rx_time`` tags. Without them it counts samples, and the computer's clock says
    how long an overflow lasted. Places count from the first sample.

    ``is_live`` says that samples come at their own pace, so that a stream which falls behind has lost some.
    """

    def __init__(self, sample_rate: float, is_live: bool) -> None:
        self._timeline, self.is_live = Timeline(sample_rate, []), is_live
        self._arrived, self._now_ns = 0, 0  # the samples that have reached the block's buffer, and when
        self._is_timed = False  # by the radio
        self.first_frequency: float | None = None

    def _mark(self, place: int, moment: Moment) -> None:
        marks = self._timeline.marks
        while marks and marks[-1][0] >= place:
            marks.pop()
        marks.append((place, moment))
        del marks[:-_KEPT_MARKS]

    def _catch_up(self, place: int, least_ns: float) -> None:
        """Puts a gap before this place, if the newest sample has come at least so late.

        If it is early, a former gap was partly samples that the driver had only held back.
        """
        newest = self._timeline.at(self._arrived)
        gaps_ns = round((newest.seconds - self._arrived / self._timeline.sample_rate) * BILLION)
        lag_ns = max(self._now_ns - newest.date_ns, -gaps_ns)
        if lag_ns > least_ns or lag_ns < -_LEAST_STEP * BILLION:
            seconds, date_ns, frequency = self._timeline.at(place)
            self._mark(place, Moment(seconds + lag_ns / BILLION, date_ns + lag_ns, frequency))

    def advance(self, arrived: int, tags: dict[int, dict[str, Any]], overflows: set[int]) -> None:
        """So many samples have arrived by now. The tags are those of the next ones to be taken, by place."""
        before, self._arrived, self._now_ns = self._arrived, arrived, time.time_ns()
        if not self._timeline.marks:
            self._mark(
                0, Moment(0, self._now_ns - round(arrived / self._timeline.sample_rate * BILLION), None)
            )
        for place, known in tags.items():
            self._follow(place, known)
            if place in overflows and not self._is_timed:
                self._catch_up(place, 0)
        if self.is_live and not self._is_timed:
            self._catch_up(max(before, self._timeline.marks[-1][0]), _MOST_LAG * BILLION)

    def _follow(self, place: int, tags: dict[str, Any]) -> None:
        expected = moment = self._timeline.at(place)
        if isinstance(frequency := tags.get("rx_freq"), int | float):
            self.first_frequency = frequency if self.first_frequency is None else self.first_frequency
            moment = moment._replace(frequency=frequency)
        if told := radio_time(tags.get("rx_time")):
            seconds, date_ns = told
            if seconds < EARLIEST_DATE:  # it counts from when the radio came on, or from when it was last set
                lost = max(seconds - expected.seconds, 0) if self._is_timed else 0
                date_ns = expected.date_ns + round(lost * BILLION)
            moment, self._is_timed = Moment(seconds, date_ns, moment.frequency), True
        # A gap that the clock showed further on may be this very overflow, and is measured again.
        self._mark(place, moment)

    def at(self, place: int, reach: int) -> Moment:
        """As for a ``Timeline``."""
        return self._timeline.at(place, reach)
