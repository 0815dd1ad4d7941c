"""A frame's cells: the training symbols, the pilots, and where each field lies."""

from functools import cache

import numpy as np

from ..._checks import Array
from ...ofdm.grid import ResourceGrid
from .psdu import PERIOD, scrambler_bits

SIZE, PREFIX, SHORT_PREFIX = 64, 16, 8
SYMBOL = SIZE + PREFIX
SCALE = 1 / 8  # of the standard's samples, against a transform that keeps energy
RMS = SCALE * (52 / SIZE) ** 0.5
# Symbols from the frame's start. The short training is left out of every estimate, since a radio's gain
# control settles during it.
LONG_TRAINING_AT, HT_TRAINING_AT = 2, 8
PILOTS = np.array([-21, -7, 7, 21]) % SIZE
_ROLLOFF = 2  # that of the standard's example
_PILOT_SIGNS = np.array([1, 1, 1, -1])
_HT_PILOT_LEAD = 3  # symbols that use the pilots' sequence before an HT frame's data


def _signs(text: str, step: int = 1) -> Array:
    """By bin, from the signs of subcarriers that lie evenly around the centre."""
    cells = np.zeros(SIZE, np.complex64)
    cells[step * (np.arange(len(text)) - len(text) // 2)] = ["-0+".index(sign) - 1 for sign in text]
    return cells


def _delayed(cells: Array, samples: int) -> Array:
    turned: Array = cells * np.exp(-2j * np.pi * samples * np.arange(SIZE) / SIZE)
    return turned


def _data_bins(outermost: int) -> Array:
    bins = np.r_[-outermost:0, 1 : outermost + 1] % SIZE
    return np.array(bins[~np.isin(bins, PILOTS)], np.int32)


_LONG_SIGNS = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
_SHORT = _signs("+-+--+0--++++", 4) * np.complex64((1 + 1j) * (13 / 6) ** 0.5)
_LONG, _HT_LONG = _signs(_LONG_SIGNS), _signs(f"++{_LONG_SIGNS}--")
# The long training has one prefix of twice the length, which makes its first symbol a delayed copy.
PREAMBLE = np.array([_SHORT, _SHORT, _delayed(_LONG, PREFIX), _LONG], np.complex64)
PREAMBLE_SAMPLES = len(PREAMBLE) * SYMBOL
DATA, HT_DATA = _data_bins(26), _data_bins(28)


def _pilot_cycle(is_ht: bool) -> Array:
    """The pilots of successive symbols, until they repeat. In an HT frame their pattern rotates too."""
    symbols = np.arange(PERIOD * len(PILOTS))[:, None]
    polarity = 1 - 2.0 * scrambler_bits(PERIOD, PERIOD)[(symbols + _HT_PILOT_LEAD * is_ht) % PERIOD]
    cells = np.zeros((len(symbols), SIZE), np.complex64)
    cells[:, PILOTS] = polarity * _PILOT_SIGNS[(np.arange(len(PILOTS)) + symbols * is_ht) % len(PILOTS)]
    return cells


# The long training, and the symbols from SIGNAL on.
LEGACY_GRID = ResourceGrid(
    np.concatenate([PREAMBLE[LONG_TRAINING_AT:], _pilot_cycle(False)[:PERIOD]]),
    PREFIX,
    2,
    DATA,
    PILOTS,
    _SHORT,
    is_tapered=True,
    rolloff=_ROLLOFF,
)


@cache
def ht_grid(is_short_guard: bool, is_smooth: bool) -> ResourceGrid:
    """The HT long training, and the data.

    It stands apart from the legacy part, which several antennas may have sent with other delays. With a short
    guard, the first half of the training's prefix counts as the end of a symbol before it.
    """
    known = np.concatenate([_HT_LONG[None], _pilot_cycle(True)])
    prefix, lead_in = (SHORT_PREFIX, _delayed(_HT_LONG, SHORT_PREFIX)) if is_short_guard else (PREFIX, _SHORT)
    return ResourceGrid(known, prefix, 1, HT_DATA, PILOTS, lead_in, True, is_smooth, _ROLLOFF)
