"""Finding preambles, whatever lies between them."""

from functools import cache

from ... import _native
from ..._checks import Array
from ...ofdm.preambles import SURE_MATCH, Preamble, preambles_in, with_hidden
from ...ofdm.stream import Stream
from .frame import PREFIX, SYMBOL, preamble_grid

SHORTEST_FRAME = 6 * SYMBOL
SAME_PLACE = 2 * PREFIX  # two finds that lie closer are of one preamble
_SOON = SHORTEST_FRAME - SAME_PLACE
_NEAR = 1024  # places; they cover the 34 µs that a station waits, and a slot or two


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


def _candidates(span: int) -> int:
    """There may be a frame in every stretch that can hold one, and a false repeat."""
    return 2 * (span // SHORTEST_FRAME + 1)


def search(stream: Stream, start: int, span: int) -> list[Preamble]:
    """Under narrowband interference and impulses too, unless there is no time for such frames anyway."""
    samples, first = _window(stream, start, span)
    clean = samples if stream.pace.is_swamped else _kernel().excised(samples)
    return preambles_in(_kernel(), clean, first, _candidates(span))


def search_beneath(
    stream: Stream, start: int, span: int, found: tuple[Preamble, ...], reach: int
) -> list[Preamble]:
    """Adds those under wideband interference, if there is any up to ``reach`` samples beyond the span."""
    count = span + reach - SYMBOL  # a search starts inside the frame before
    if min(span, count) <= 0 or not _native.is_correlated(stream.cut(start + SYMBOL, count, count)):
        return list(found)
    return with_hidden(list(found), _kernel(), *_window(stream, start, span), _candidates(span), SAME_PLACE)


def behind(end: int) -> int:
    """Where to search after a frame. The next one may follow directly, by a shorter path."""
    return end - SYMBOL // 2


def _near(stream: Stream) -> int:
    """Beneath a frame's worth of places, several antennas might find a hidden one."""
    return _SOON if stream.antennas > 1 else _NEAR


def can_search_nearby(stream: Stream, start: int) -> bool:
    return start + _near(stream) + SAME_PLACE + margins()[1] <= stream.end


def search_plainly(stream: Stream, start: int) -> Preamble | None:
    """A clean preamble so soon that no other frame can lie before it. It takes a fraction of the time."""
    found = preambles_in(_kernel(), *_window(stream, start, _SOON), 1)
    return found[0] if found and found[0].match > SURE_MATCH else None


def search_nearby(stream: Stream, start: int) -> Preamble | None:
    """The next preamble, if it is sure and follows about as closely as on a busy channel."""
    if plain := search_plainly(stream, start):
        return plain
    first = min(search(stream, start, _near(stream)), default=None)
    return first if first and first.match > SURE_MATCH else None


def search_again(stream: Stream, preamble: Preamble) -> tuple[Preamble, Array]:
    """The same preamble, found on excised samples; and those samples, from its start on."""
    samples, first = _window(stream, preamble.start - SAME_PLACE, 2 * SAME_PLACE)
    clean = _kernel().excised(samples)
    found = preamble if preamble.is_hidden else next(iter(preambles_in(_kernel(), clean, first, 1)), preamble)
    return found, clean[:, found.start - first :]
