"""Going through a stream: where to search next, and which frames still wait for their end.

A header may be false, so nothing is skipped until a frame has passed its check. Several antennas look beneath
that one too, unless it was plainly alone.
"""

import copy
import math
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from functools import partial

from ... import _native
from ..._checks import Array
from ...ofdm.preambles import SURE_MATCH, Preamble
from ...ofdm.receptions import earlier_count
from ...ofdm.stream import Incomplete, Stream
from .frame import PREAMBLE_SAMPLES, PREFIX, SYMBOL
from .header import Header
from .payload import data_field
from .read_ahead import ReadAhead
from .reader import Look, Reading, open_frame
from .search import (
    SAME_PLACE,
    SHORTEST_FRAME,
    behind,
    can_search_nearby,
    margins,
    search,
    search_beneath,
    search_nearby,
)
from .steps import SharedSteps, Steps

# Places that one search covers. Its margins are searched twice, and the frame that it finds in vain.
_SPAN = 4096
_OVERLAP = SYMBOL  # of two searches
_REACH = 8 * SAME_PLACE  # what a second look at a preamble may need before it, besides the search's margin
_REMEMBERED = 64  # preambles, which is more than one search finds
_RISE = 1.6  # noise alone seldom gives so much, and a frame that could be decoded gives more
_FORGETTING = 1.02  # in each frame, which follows a change of gain


class Scanner:
    def __init__(self, antennas: int) -> None:
        self._lead = max(margins()[0], earlier_count(antennas)) + _REACH
        self.stream = Stream(antennas, self._lead + _OVERLAP)
        self._cursor = -_OVERLAP  # where the next search starts
        self._is_behind_frame = False
        self._waiting: dict[Preamble, int] = {}  # in order, with the end that the stream must reach
        self._starts: deque[int] = deque(maxlen=_REMEMBERED)
        self._passed: deque[int] = deque(maxlen=_REMEMBERED)  # the starts of frames that were not skipped
        self._ahead: list[Preamble] = []  # found beyond where a search stopped
        self._quietest = math.inf
        self._clear_from = -SHORTEST_FRAME  # frames that passed lie before it
        self.read_ahead: ReadAhead | None = None

    def add(self, samples: Array) -> None:
        first = min([self._cursor, *(preamble.start for preamble in self._waiting)])
        self.stream.add(samples, first - self._lead)

    def readings(self, strategy: str, is_last: bool, threads: int) -> Iterator[Reading]:
        """What the samples so far complete.

        Unless more are sure to come, it searches to their very end, and inside frames that have not ended.
        """
        with closing(SharedSteps(self.stream, strategy, threads)) as steps:
            yield from self._readings(steps, is_last)

    def _scout(self, preamble: Preamble, is_last: bool, steps: Steps, assumed: Reading) -> Iterator[Reading]:
        scout = copy.copy(self)
        scout._waiting, scout._starts, scout._passed = (
            self._waiting.copy(),
            self._starts.copy(),
            self._passed.copy(),
        )
        scout._finished(preamble, assumed)
        return scout._readings(steps, is_last)

    def _readings(self, steps: Steps, is_last: bool) -> Iterator[Reading]:
        while True:
            yield from self._read_waiting(steps, is_last)
            if self._is_behind_frame:
                is_whole = can_search_nearby(self.stream, self._cursor)
            else:
                is_whole = self._cursor + _SPAN + margins()[1] <= self.stream.end
            if not is_last and (self._waiting or not is_whole):
                return
            if self._cursor + SHORTEST_FRAME - PREFIX > self.stream.end:
                return
            if self._is_behind_frame:
                ahead = None if steps.is_scouted else self.read_ahead
                quick = ahead and ahead.quick_reading(self.stream, self._cursor)
                preamble = quick.preamble if quick else steps.take(search_nearby, self._cursor)
                if preamble and self._add([preamble]):
                    if quick and quick.is_whole:
                        yield self._finished(preamble, quick)
                    continue
                self._is_behind_frame = not is_whole
                if is_whole:
                    continue
            found, is_through = self._search(steps)
            is_news = self._add(found)
            if is_whole and is_through:
                self._cursor += _SPAN - _OVERLAP
            elif not is_news:
                return

    def _search(self, steps: Steps) -> tuple[list[Preamble], bool]:
        """And whether it went through the whole span.

        Several antennas stop at a new and sure preamble. Its frame may turn out to be alone, which spares the
        costly search beneath it.
        """
        stream, start = self.stream, self._cursor
        if stream.antennas == 1 or not stream.pace.has_time(start + _SPAN):
            return steps.take(search, start, _SPAN), True
        found = self._ahead if self._first_sure(self._ahead) else steps.take(search, start, _SPAN)
        if not (sure := self._first_sure(found)):
            return steps.take(search_beneath, start, _SPAN, tuple(found), PREAMBLE_SAMPLES), True
        found, self._ahead = found[: found.index(sure) + 1], found[found.index(sure) + 1 :]
        return steps.take(search_beneath, start, sure.start - start - SAME_PLACE, tuple(found), 0), False

    def _first_sure(self, found: list[Preamble]) -> Preamble | None:
        return next((each for each in found if each.match > SURE_MATCH and self._is_new(each)), None)

    def _is_new(self, preamble: Preamble) -> bool:
        """One that is only partly in view may be misplaced, and is found again later."""
        start, latest = preamble.start, self.stream.end - SHORTEST_FRAME + PREFIX
        return self._clear_from <= start <= latest and all(abs(start - s) > SAME_PLACE for s in self._starts)

    def _add(self, found: list[Preamble]) -> bool:
        """Whether any is new."""
        count = len(self._waiting)
        for preamble in filter(self._is_new, found):
            self._starts.append(preamble.start)
            self._waiting[preamble] = preamble.start
        return len(self._waiting) > count

    def _read_waiting(self, steps: Steps, is_last: bool) -> Iterator[Reading]:
        for preamble, end in list(self._waiting.items()):
            if end > self.stream.end or preamble not in self._waiting:
                continue
            try:
                reading = steps.take(open_frame, preamble, is_last)
                if not isinstance(reading, Reading):
                    reading = steps.finish(reading, partial(self._scout, preamble, is_last))
            except Incomplete as incomplete:
                self._waiting[preamble] = incomplete.end
                if is_last:
                    continue
                return
            yield self._finished(preamble, reading)

    def _finished(self, preamble: Preamble, reading: Reading) -> Reading:
        del self._waiting[preamble]
        if not (reading.passed and isinstance(reading.header, Header)):
            return reading
        start = reading.preamble.start
        if any(abs(start - earlier) <= SAME_PLACE for earlier in self._passed):
            return Reading(preamble)
        if self.stream.antennas > 1 and not self._is_alone(reading.look):
            self._passed.append(start)
        else:
            self._skip(preamble.start, start + data_field(reading.header).span)
        return reading

    def _is_alone(self, look: Look | None) -> bool:
        """Whether the antennas heard no more beside this frame than beside the quietest of late."""
        if not isinstance(look, _native.QuickLook):
            return False
        before, self._quietest = self._quietest, min(_FORGETTING * self._quietest, look.disagreement)
        return look.is_steady and look.disagreement <= _RISE * before < math.inf

    def _skip(self, start: int, end: int) -> None:
        """Past a frame that passed. The next often follows directly."""
        end = behind(end)
        self._waiting = {p: needed for p, needed in self._waiting.items() if not start < p.start < end}
        if end > self._clear_from:
            self._cursor = self._clear_from = end
            self._is_behind_frame = True
            self._starts = deque((known for known in self._starts if known > end - SAME_PLACE), _REMEMBERED)
