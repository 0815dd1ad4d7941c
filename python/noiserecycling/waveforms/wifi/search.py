"""Finding preambles, whatever lies between them."""

from functools import cache
from typing import NamedTuple

from ... import _native
from ..._checks import Array
from ...ofdm.stream import Stream
from .frame import PREFIX, SYMBOL, preamble_grid

SHORTEST_FRAME = 6 * SYMBOL
SAME_PLACE = 2 * PREFIX  # two finds that lie closer are of one preamble
_SURE_MATCH = 0.55  # a clean preamble reaches 0.6 to 0.8, and an interferer's chance repeat 0.4


class Preamble(NamedTuple):
    start: int  # in the whole stream, and early enough that the echoes lie in the middle of the prefix
    offset: float  # of the frequency, in subcarriers
    match: float  # the share of the energy that it explains
    delay: int  # of the strongest echo, after the start


@cache
def _kernel() -> _native.Acquisition:
    return _native.Acquisition(preamble_grid().kernel)


@cache
def margins() -> tuple[int, int]:
    """The samples that a search needs before and after the places that it covers."""
    return _kernel().before, _kernel().after


def _window(stream: Stream, start: int, span: int) -> tuple[Array, int]:
    before, after = margins()
    return stream.cut(start - before, before + span + after, span + after), start - before


def _found(samples: Array, first: int, candidates: int) -> list[Preamble]:
    return [Preamble(first + found[0], *found[1:]) for found in _kernel().search(samples, candidates)]


def search(stream: Stream, start: int, span: int) -> list[Preamble]:
    """Under interference too. There may be a frame in every stretch that can hold one, and a false repeat."""
    samples, first = _window(stream, start, span)
    return _found(_kernel().excised(samples), first, 2 * (span // SHORTEST_FRAME + 1))


def behind(end: int) -> int:
    """Where to search after a frame. The next one may follow directly, by a shorter path."""
    return end - SYMBOL // 2


def can_search_plainly(stream: Stream, start: int) -> bool:
    return start + SHORTEST_FRAME + margins()[1] <= stream.end


def search_plainly(stream: Stream, start: int) -> Preamble | None:
    """A clean preamble so soon that no other frame can lie before it. It takes a fraction of the time."""
    found = _found(*_window(stream, start, SHORTEST_FRAME - SAME_PLACE), 1)
    return found[0] if found and found[0].match > _SURE_MATCH else None


def search_again(stream: Stream, preamble: Preamble) -> tuple[Preamble, Array]:
    """The same preamble, found on excised samples; and those samples, from its start on."""
    samples, first = _window(stream, preamble.start - SAME_PLACE, 2 * SAME_PLACE)
    clean = _kernel().excised(samples)
    found = next(iter(_found(clean, first, 1)), preamble)
    return found, clean[found.start - first :]
