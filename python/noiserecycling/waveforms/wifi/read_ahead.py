"""A second thread for runs of clean frames.

It assumes that each frame will pass, and goes on to the next while the thread decodes. The scanner takes a
result only if it arrives at the same place, so the output is the same with or without it.
"""

from collections import deque
from typing import NamedTuple

from ... import _native
from ...ofdm.preambles import Preamble
from ...ofdm.stream import Stream
from ...ofdm.turbo import PLAIN
from .header import Header
from .payload import DataField, data_field
from .reader import Reading, quick_header
from .search import behind, can_search_nearby, search_plainly

_DEPTH = 4  # frames; more would only be wasted when one fails


class _Guess(NamedTuple):
    cursor: int
    preamble: Preamble
    data: DataField
    job: _native.Job


class ReadAhead:
    def __init__(self) -> None:
        self._worker = _native.Worker()
        self._guesses: deque[_Guess] = deque()
        self._cursor: int | None = None  # of the next guess

    def quick_reading(self, stream: Stream, cursor: int) -> Reading | None:
        """Of the frame that a plain search finds from here, if it is whole and we decode its kind."""
        if not self._guesses or self._guesses[0].cursor != cursor:
            self._guesses.clear()
            self._cursor = cursor
        while self._cursor is not None and len(self._guesses) < _DEPTH:
            self._cursor = self._guess(stream, self._cursor)
        if not self._guesses:
            return None
        _, preamble, data, job = self._guesses.popleft()
        look, message = job.result()
        reading = Reading(preamble, data.header, look)
        reading.harvest(data, message, PLAIN)
        return reading

    def _guess(self, stream: Stream, cursor: int) -> int | None:
        """Gives where to search next."""
        preamble = search_plainly(stream, cursor) if can_search_nearby(stream, cursor) else None
        if not preamble or not isinstance(header := quick_header(stream, preamble), Header):
            return None
        data = data_field(header)
        layout, first = data.grid.kernel, preamble.start + data.lag
        if first + layout.length > stream.end:
            return None
        samples, decoder = stream.cut(first, layout.length), data.decoder._kernel
        job = self._worker.decode(layout, samples, preamble.offset, data.field.kernel, decoder)
        self._guesses.append(_Guess(cursor, preamble, data, job))
        return behind(preamble.start + data.span)
