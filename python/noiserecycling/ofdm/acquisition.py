"""Cutting a stream into frames of one length."""

from functools import cached_property

from .. import _native
from .._checks import Array
from .._lazy import Lazy
from .preambles import SURE_MATCH, Preamble, preambles_in, with_hidden
from .receptions import Detection, earlier_count
from .stream import Incomplete, Stream
from .waveform import Grid

_LONGEST_SEARCH = 128  # symbols
_CANDIDATES = 3  # the frame, a false repeat before it, and one to spare


class Acquisition(Lazy):
    """What it finds does not depend on the chunking.

    Frames that follow directly are ``spacing`` samples apart.
    """

    def __init__(self, grid: Grid, spacing: int, antennas: int) -> None:
        self._grid, self._spacing, self._length = grid, spacing, grid.kernel.length
        self._earlier = earlier_count(antennas)
        self._lead = max(self._kernel.before, self._earlier + grid.period)
        self.stream = Stream(antennas, self._lead + grid.period)
        self._needed = 0  # the end that the stream must reach for the next step
        self._cursor = -grid.period  # frames that start before it are dealt with
        self._expected: int | None = None  # where a frame would start if it followed the last one directly
        self._found: Preamble | None = None  # of a frame that is not whole yet

    @cached_property
    def _kernel(self) -> _native.Acquisition:
        return _native.Acquisition(self._grid.kernel)

    def take(self, samples: Array) -> list[Detection]:
        """The frames that these samples complete. Those that are not finite count as zeros."""
        self.stream.add(samples, self._cursor - self._lead)
        frames: list[Detection] = []
        while self.stream.end >= self._needed:
            try:
                frames.append(self._next_frame())
            except Incomplete as incomplete:
                self._needed = incomplete.end
        return frames

    def _next_frame(self) -> Detection:
        self._found = found = self._found or self._next_preamble()
        start, cut = found.start, self.stream.cut
        samples, earlier = cut(start, self._length).copy(), cut(start - self._earlier, self._earlier).copy()
        self._cursor, self._expected, self._found = start + self._kernel.length, start + self._spacing, None
        return Detection(samples, earlier, found)

    def _search(self, start: int, span: int) -> Preamble | None:
        kernel, first = self._kernel, start - self._kernel.before
        samples = self.stream.cut(first, kernel.before + span + kernel.after)
        found = preambles_in(kernel, kernel.excised(samples), first, _CANDIDATES)
        if (
            len(samples) > 1
            and not (found and found[0].match > SURE_MATCH)
            and self.stream.pace.has_time(start + span)
            and _native.is_correlated(samples[:, kernel.before + self._grid.period :])  # past the last frame
        ):
            found = with_hidden(found, kernel, samples, first, _CANDIDATES, kernel.length)
        return found[0] if found else None

    def _next_preamble(self) -> Preamble:
        """Looks just behind the last frame, then inside it too, since samples may have been dropped."""
        period = self._grid.period
        if self._expected is not None:
            found, self._expected = self._search(self._expected - period, 2 * period), None
            if found:
                return found
        # It ends before a frame does.
        span = min(self._length - self._kernel.after - 2 * period, _LONGEST_SEARCH * period)
        while not (found := self._search(self._cursor, span)):
            self._cursor += span - period
        return found
