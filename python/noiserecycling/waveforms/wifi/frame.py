"""The cells of the legacy part, with which every OFDM frame starts."""

from dataclasses import replace

import numpy as np

from ..._checks import Array
from ...ofdm.grid import ResourceGrid
from .psdu import PERIOD, scrambler_bits

SIZE, PREFIX = 64, 16
SYMBOL = SIZE + PREFIX
SCALE = 1 / 8  # of the standard's samples, against a transform that keeps energy
RMS = SCALE * (52 / SIZE) ** 0.5
# Symbols from the frame's start. The short training is left out of every estimate, since a radio's gain
# control settles during it.
LONG_TRAINING_AT = 2
PILOTS = np.array([-21, -7, 7, 21]) % SIZE
ROLLOFF = 2  # that of the standard's example
PILOT_SIGNS = np.array([1, 1, 1, -1])


def cells_of_signs(text: str, step: int = 1, size: int = SIZE) -> Array:
    """By bin, from the signs of subcarriers that lie evenly around the centre."""
    cells = np.zeros(size, np.complex64)
    cells[step * (np.arange(len(text)) - len(text) // 2)] = ["-0+".index(sign) - 1 for sign in text]
    return cells


def delayed(cells: Array, samples: int) -> Array:
    """By a cyclic shift."""
    size = cells.shape[-1]
    return np.array(cells * np.exp(-2j * np.pi * samples * np.arange(size) / size), np.complex64)


def repeated(cells: Array, subchannels: int) -> Array:
    """By bin of a wide frame, the same cells in each of its subchannels."""
    return np.fft.ifftshift(np.tile(np.fft.fftshift(cells, -1), subchannels), -1)


def repeated_bins(bins: Array, subchannels: int) -> Array:
    """Likewise, from the lowest subchannel up."""
    centres = SIZE * np.arange(subchannels) - SIZE * (subchannels - 1) // 2
    subcarriers = (bins + SIZE // 2) % SIZE - SIZE // 2
    return np.array((centres[:, None] + subcarriers).ravel() % (SIZE * subchannels), np.int32)


def rotation_of(subchannels: int) -> Array | None:
    """By bin, the phase with which each subchannel is sent, so that their peaks do not add up."""
    phases = {2: [1, 1j], 4: [1, -1, -1, -1]}.get(subchannels)
    return np.fft.ifftshift(np.repeat(np.array(phases, np.complex64), SIZE)) if phases else None


def _data_bins(outermost: int) -> Array:
    bins = np.r_[-outermost:0, 1 : outermost + 1] % SIZE
    return np.array(bins[~np.isin(bins, PILOTS)], np.int32)


LONG_SIGNS = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
SHORT = cells_of_signs("+-+--+0--++++", 4) * np.complex64((1 + 1j) * (13 / 6) ** 0.5)
_LONG = cells_of_signs(LONG_SIGNS)
# The long training has one prefix of twice the length, which makes its first symbol a delayed copy.
PREAMBLE = np.array([SHORT, SHORT, delayed(_LONG, PREFIX), _LONG], np.complex64)
PREAMBLE_SAMPLES = len(PREAMBLE) * SYMBOL
DATA, HT_DATA = _data_bins(26), _data_bins(28)


def pilot_polarities(first: int, symbols: int) -> Array:
    """As a column. SIGNAL has the first of the sequence, and each further symbol with pilots the next."""
    polarities: Array = 1 - 2.0 * scrambler_bits(PERIOD, first + symbols)[first:, None]
    return polarities


def legacy_pilots(symbols: int, first: int = 0) -> Array:
    cells = np.zeros((symbols, SIZE), np.complex64)
    cells[:, PILOTS] = pilot_polarities(first, symbols) * PILOT_SIGNS
    return cells


# The long training, and the symbols from SIGNAL on.
LEGACY_GRID = ResourceGrid(
    np.concatenate([PREAMBLE[LONG_TRAINING_AT:], legacy_pilots(PERIOD)]),
    PREFIX,
    2,
    DATA,
    PILOTS,
    SHORT,
    is_tapered=True,
    rolloff=ROLLOFF,
)

# In 802.11ax the legacy part has two more subcarriers on either side, which SIGNAL and its repeat train.
HE_EDGES = cells_of_signs(f"--{'0' * 53}-+")
HE_SIGNAL_AT = LEGACY_GRID.training + 2
HE_SIGNAL_GRID = replace(LEGACY_GRID, known=LEGACY_GRID.known[: HE_SIGNAL_AT + 4].copy(), data=HT_DATA)
HE_SIGNAL_GRID.known[LEGACY_GRID.training : HE_SIGNAL_AT] += HE_EDGES
