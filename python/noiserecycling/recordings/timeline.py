"""When, and at which frequency, each sample of a stream was taken."""

import bisect
import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone
from typing import NamedTuple

from .contents import Segment

BILLION = 10**9
EARLIEST_DATE = 10**9  # seconds, which is in 2001. A clock that shows less has not been set.
_DATE = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:[.,](\d+))? ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


class Moment(NamedTuple):
    seconds: float  # since the stream began, with the time for which samples were lost
    date_ns: int  # since 1970
    frequency: float | None  # to which the radio was tuned, in hertz


class Timeline:
    """Some samples' moments, in order. Time runs on from each of them at the sample rate."""

    def __init__(self, sample_rate: float, marks: Iterable[tuple[int, Moment]]) -> None:
        self.sample_rate, self.marks = sample_rate, list(marks)

    def at(self, place: float, reach: float = 0) -> Moment:
        """A frame's start may be placed a little early, so it goes by the mark ``reach`` samples later."""
        known, moment = self.marks[-1]
        if known > place + reach:
            index = bisect.bisect(self.marks, place + reach, key=lambda mark: mark[0])
            known, moment = self.marks[max(index - 1, 0)]
        later = (place - known) / self.sample_rate
        return Moment(moment.seconds + later, moment.date_ns + round(later * BILLION), moment.frequency)


def utc_ns(*fields: int) -> int | None:
    """From the year down to the second. It is None if they are no date from 1970 on."""
    try:
        year, month, day, hour, minute, second = fields
        seconds = datetime(year, month, day, hour, minute, tzinfo=timezone.utc).timestamp()
    except ValueError:
        return None
    return (int(seconds) + second) * BILLION if seconds >= 0 and second <= 60 else None


def parse_date(text: object) -> int | None:
    """ISO 8601 as nanoseconds since 1970, or None. A time that names no zone is in UTC."""
    match = _DATE.fullmatch(str(text).strip())
    if not match or (whole := utc_ns(*map(int, match.groups()[:6]))) is None:
        return None
    fraction, sign, hours, minutes = match.groups(default="0")[6:]
    ahead = (60 * int(hours) + int(minutes)) * (-60 if sign == "-" else 60)
    return whole + int(fraction[:9].ljust(9, "0")) - ahead * BILLION


def segment_moments(segments: Sequence[Segment], width: int, rate: float, ended_ns: int) -> list[Moment]:
    """Each segment's first moment. A sample takes ``width`` bytes.

    An index is exact, so it counts before a date that agrees with it to a second. If no segment has a date,
    the recording is taken to end at ``ended_ns``.
    """
    times, following, origin, zero = [], 0.0, None, None  # the last two are the date and the index at time 0
    for segment in segments:
        by_index = by_date = None
        if segment.index is not None:
            zero = segment.index - following * rate if zero is None else zero
            by_index = (segment.index - zero) / rate
        if segment.date_ns is not None:
            if origin is None:
                origin = segment.date_ns - round((following if by_index is None else by_index) * BILLION)
            by_date = (segment.date_ns - origin) / BILLION
        if by_index is not None and (by_date is None or abs(by_date - by_index) < 1):
            time = max(by_index, following)
        else:  # some recorders give every capture the date of the first
            time = following if by_date is None else max(by_date, following)
        zero = zero if segment.index is None else segment.index - time * rate
        times.append(time)
        following = time + segment.size // width / rate
    origin = max(ended_ns - round(following * BILLION), 0) if origin is None else origin
    return [
        Moment(time, origin + round(time * BILLION), segment.frequency)
        for time, segment in zip(times, segments, strict=True)
    ]
