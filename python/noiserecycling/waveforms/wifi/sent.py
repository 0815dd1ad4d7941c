"""The cells of a whole frame, for the transmitter and for rebuilding a frame that was decoded.

The bits are those of the SERVICE field and the PSDU, after the scrambler. Without them, the data cells are
zeros.
"""

from dataclasses import replace

import numpy as np

from ..._checks import Array
from ...ofdm.grid import ResourceGrid
from ...ofdm.symbol_code import FieldCode
from ...ofdm.waveform import SentRun
from .frame import DATA, HT_DATA, HT_TRAINING_AT, LEGACY_GRID, LONG_TRAINING_AT, PREAMBLE, SYMBOL, ht_grid
from .header import Header, ht_signal_bits, signal_bits
from .modes import LEGACY, TAIL_BITS
from .psdu import PERIOD, scrambler_bits

_BPSK = LEGACY[0].modulation
_REGISTER = 7  # bits of the scrambler's


def _data_points(header: Header, bits: Array | None) -> Array:
    """By symbol. The tail follows the bits, and then the scrambler's sequence fills the last symbol."""
    mode, symbols = header.mode, header.mode.symbols(header.length)
    if bits is None:
        return np.zeros((symbols, len(DATA if mode.mcs is None else HT_DATA)), np.complex64)
    # SERVICE starts with zeros, so its first bits are the scrambler's register from then on.
    seed = int(bits[:_REGISTER] @ (1 << np.arange(_REGISTER)[::-1]))
    padded = scrambler_bits(seed, symbols * mode.data_bits + PERIOD)[PERIOD - _REGISTER : -_REGISTER]
    padded[: len(bits) + TAIL_BITS] = np.pad(bits, (0, TAIL_BITS))
    coded = FieldCode(mode.code, len(padded), terminated=False).encode(padded)
    return mode.modulation.modulate(coded).reshape(symbols, -1)


def _behind_preamble(points: Array) -> SentRun:
    """The whole legacy preamble, and then symbols with these points."""
    grid = LEGACY_GRID.with_symbols(LEGACY_GRID.training + len(points))
    known = np.concatenate([PREAMBLE[:LONG_TRAINING_AT], grid.known])
    cells = known.copy()
    cells[len(PREAMBLE) :, DATA] = points
    return SentRun(replace(grid, known=known, training=len(PREAMBLE), lead_in=None), 0, cells)


def legacy_run(header: Header, bits: Array | None) -> SentRun:
    return _behind_preamble(np.vstack([_BPSK.modulate(signal_bits(header)), _data_points(header, bits)]))


def ht_runs(header: Header, bits: Array | None, grid: ResourceGrid, lag: int) -> list[SentRun]:
    """The legacy part, the HT training and the data, which may differ in their channel or their prefix."""
    length = header.extension[1]
    signal = _BPSK.modulate(signal_bits(Header(LEGACY[0], length))) if length else np.zeros(len(DATA))
    headers = np.vstack([signal, 1j * _BPSK.modulate(ht_signal_bits(header)).reshape(2, -1)])
    full = ht_grid(False, header.is_smooth)
    training = np.array([PREAMBLE[0], full.known[0]])
    cells = grid.known.copy()
    cells[grid.training :, grid.data] = _data_points(header, bits)
    return [
        _behind_preamble(headers),
        SentRun(
            replace(full, known=training, training=2, lead_in=None), (HT_TRAINING_AT - 1) * SYMBOL, training
        ),
        SentRun(replace(grid, lead_in=None), lag, cells, grid.training),
    ]
