"""A frame's data field as the OFDM receiver needs it described, and the MAC frames that pass in it."""

from dataclasses import dataclass
from functools import lru_cache

from ...ofdm.waveform import Field, Grid
from .frame import HT_TRAINING_AT, LONG_TRAINING_AT, PREFIX, SYMBOL, field_in, ht_grid, legacy_grid
from .header import Header
from .modes import SERVICE_BITS, FieldCode, FieldDecoder
from .psdu import descrambled, passes_fcs, split_aggregate

_REMEMBERED = 8  # kinds of frame; the longest takes 10 MB


@dataclass(frozen=True)
class DataField:
    header: Header
    grid: Grid
    field: Field
    decoder: FieldDecoder
    lag: int  # samples from the preamble's start to the grid's

    @property
    def span(self) -> int:
        """Samples from the preamble's start to the frame's end, but for the echoes."""
        return self.lag + len(self.grid.known) * self.grid.period

    def passing(self, message: bytes) -> tuple[dict[int, bytes], bool]:
        """From the decoder's bytes: the MAC frames that pass, by their place; and whether all do."""
        psdu = descrambled(message)
        if self.header.is_aggregate:
            return split_aggregate(psdu)
        return ({0: psdu}, True) if passes_fcs(psdu) else ({}, False)


@lru_cache(_REMEMBERED)
def data_field(header: Header) -> DataField:
    mode, symbols = header.mode, header.mode.symbols(header.length)
    if mode.mcs is None:
        grid, lag = legacy_grid(1 + symbols), LONG_TRAINING_AT * SYMBOL
    else:
        grid = ht_grid(symbols, header.is_short_guard, header.is_smooth)
        # A shorter prefix starts later, and the echoes must lie in its middle.
        lag = HT_TRAINING_AT * SYMBOL + (PREFIX - grid.prefix) * 3 // 2
    field = field_in(grid, mode.modulation, len(grid.known) - symbols)
    return DataField(
        header, grid, field, FieldDecoder(FieldCode(mode, SERVICE_BITS + 8 * header.length)), lag
    )
