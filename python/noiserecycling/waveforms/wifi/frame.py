"""A frame's cells: the training symbols, the pilots, and where each field lies."""

from functools import cache

import numpy as np

from ..._checks import Array
from ...codes.modulation import Modulation
from ...ofdm.waveform import Field, Grid
from .psdu import PERIOD, scrambler_bits

SIZE, PREFIX, SHORT_PREFIX = 64, 16, 8
SYMBOL = SIZE + PREFIX
SCALE = 1 / 8  # of the standard's samples, against a transform that keeps energy
RMS = SCALE * (52 / SIZE) ** 0.5
# Symbols from the frame's start. The short training is left out of every estimate, since a radio's gain
# control settles during it.
LONG_TRAINING_AT, HT_TRAINING_AT = 2, 8
PILOTS = np.array([-21, -7, 7, 21]) % SIZE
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


@cache
def _pilot_cycle(is_ht: bool) -> Array:
    """The pilots of successive symbols, until they repeat. In an HT frame their pattern rotates too."""
    symbols = np.arange(PERIOD * len(PILOTS))[:, None]
    polarity = 1 - 2.0 * scrambler_bits(PERIOD, PERIOD)[(symbols + _HT_PILOT_LEAD * is_ht) % PERIOD]
    cells = np.zeros((len(symbols), SIZE), np.complex64)
    cells[:, PILOTS] = polarity * _PILOT_SIGNS[(np.arange(len(PILOTS)) + symbols * is_ht) % len(PILOTS)]
    return cells


def _known(training: Array, is_ht: bool, symbols: int) -> Array:
    pilots = _pilot_cycle(is_ht).take(np.arange(symbols), axis=0, mode="wrap")
    return np.concatenate([training, pilots], dtype=np.complex64)


def preamble_grid() -> Grid:
    return Grid(_known(PREAMBLE, False, 1), PREFIX, len(PREAMBLE), DATA, PILOTS)


def legacy_grid(symbols: int) -> Grid:
    """The long training, and so many symbols from SIGNAL on."""
    return Grid(_known(PREAMBLE[LONG_TRAINING_AT:], False, symbols), PREFIX, 2, DATA, PILOTS, _SHORT, True)


def ht_grid(symbols: int, is_short_guard: bool, is_smooth: bool) -> Grid:
    """The HT long training, and so many symbols of data.

    It stands apart from the legacy part, which several antennas may have sent with other delays. With a short
    guard, the first half of the training's prefix counts as the end of a symbol before it.
    """
    known = _known(_HT_LONG[None], True, symbols)
    if is_short_guard:
        return Grid(
            known, SHORT_PREFIX, 1, HT_DATA, PILOTS, _delayed(_HT_LONG, SHORT_PREFIX), True, is_smooth
        )
    return Grid(known, PREFIX, 1, HT_DATA, PILOTS, _SHORT, True, is_smooth)


def field_in(grid: Grid, modulation: Modulation, first: int, end: int | None = None) -> Field:
    """The data subcarriers of these symbols, from the lowest to the highest."""
    starts = np.arange(first * SIZE, (end or len(grid.known)) * SIZE, SIZE, dtype=np.int32)
    return Field(modulation, (starts[:, None] + grid.data).ravel())
