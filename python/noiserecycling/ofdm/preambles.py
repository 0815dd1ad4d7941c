"""Searching a window for preambles. ``lib/ofdm/acquisition.h`` says how one is found."""

from typing import NamedTuple

from .. import _native
from .._checks import Array

SURE_MATCH = 0.55  # a clean preamble reaches 0.6 to 0.8, and an interferer's chance repeat 0.4


class Preamble(NamedTuple):
    start: int  # in the whole stream, and early enough that the echoes lie in the middle of the prefix
    offset: float  # of the frequency, in subcarriers
    match: float  # the share of the energy that it explains
    delay: int  # of the strongest echo, after the start
    is_hidden: bool = False  # it shows best once the antennas cancel each other's interference


def preambles_in(kernel: _native.Acquisition, samples: Array, first: int, candidates: int) -> list[Preamble]:
    """``first`` is the place of the samples in the whole stream."""
    return [Preamble(first + found[0], *found[1:]) for found in kernel.search(samples, candidates)]


def _merit(preamble: Preamble) -> float:
    """Whitening smears the echoes, so a find without it has the better timing unless it is far less sure."""
    return min(preamble.match * (0.75 if preamble.is_hidden else 1), SURE_MATCH)


def with_hidden(
    found: list[Preamble], kernel: _native.Acquisition, samples: Array, first: int, candidates: int, near: int
) -> list[Preamble]:
    """Adds those that lie under wideband interference. Two finds as ``near`` as this are of one preamble."""
    hidden = [
        Preamble(first + each[0], *each[1:], True) for each in kernel.search_whitened(samples, candidates)
    ]
    kept: list[Preamble] = []
    for preamble in sorted(found + hidden, key=_merit, reverse=True):
        if all(abs(preamble.start - other.start) > near for other in kept):
            kept.append(preamble)
    return sorted(kept)
