"""Counting the frames that never arrived, from the gaps in each transmitter's numbers."""

from dataclasses import dataclass

from .header import NUMBERS, Header

_DROPPED = 256  # frames that an overflow may cut from the stream, and so from the time that has passed
_SEQUENCES = 32  # that are followed at once


@dataclass(eq=False)
class _Sequence:
    header: Header  # the latest
    time: float
    confirmed: bool  # not while it may be a late copy of another sequence's frame

    def step_to(self, header: Header) -> int:
        return (header.number - self.header.number) % NUMBERS


class Sequences:
    """A number further ahead than a transmitter could have got belongs to another one, or to a restart."""

    def __init__(self) -> None:
        self._known: list[_Sequence] = []  # the one heard last comes first

    def skipped_before(self, header: Header, time: float) -> int:
        """How many numbers this frame's transmitter skipped. ``time`` counts frame lengths."""
        reached = [
            known
            for known in self._known
            if 0 < known.step_to(header) <= (time - known.time + _DROPPED if known.confirmed else 1)
        ]
        nearest = min(reached, key=lambda known: known.step_to(header), default=None)
        skipped = nearest.step_to(header) - 1 if nearest else 0
        if (skipped or not nearest) and any(known.header == header for known in self._known):
            return 0
        is_behind = any(NUMBERS - known.step_to(header) <= _DROPPED for known in self._known)
        others = [known for known in self._known if known is not nearest]
        self._known = [_Sequence(header, time, bool(nearest) or not is_behind), *others[: _SEQUENCES - 1]]
        return skipped
