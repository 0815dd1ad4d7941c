"""802.11 frames as the OFDM receiver needs them described."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..._checks import Array
from ...codes.modulation import modulation_named
from ...ofdm import waveform as ofdm
from ...ofdm.grid import Field
from .data_field import LEGACY_LAG, SIGNAL_AT, data_field
from .frame import HE_SIGNAL_AT, HE_SIGNAL_GRID, LEGACY_GRID, LONG_TRAINING_AT, PREAMBLE, PREFIX, SIZE, SYMBOL
from .header import SIGNAL_BITS, Header, may_be_extended, read_signal, signal_bits
from .later_formats import Repeated, read_behind_repeat, read_extended
from .modes import LEGACY
from .psdu import descrambled, passes_fcs, split_aggregate
from .sent import frame_runs

_SIGNAL_FIELD = Field(LEGACY[0].modulation, LEGACY_GRID.cells_of(SIGNAL_AT, SIGNAL_AT + 1), SIZE)
# SIGNAL and the two symbols behind it, with both I and Q, which tell a later format.
_EXTENDED = ofdm.Header(
    ofdm.SegmentFormat(LEGACY_GRID, modulation_named("qpsk"), SIGNAL_AT), LEGACY_LAG, SIGNAL_AT + 3
)
_FURTHER = 5 * SYMBOL  # the repeat of SIGNAL, and the field of an extended-range frame
# A later format can do without a good reading of SIGNAL, and greenfield has none.
_SIGNAL = ofdm.SegmentFormat(
    LEGACY_GRID,
    LEGACY[0].modulation,
    SIGNAL_AT,
    LEGACY[0].code,
    otherwise=_EXTENDED,
    further_headers=_FURTHER,
)
_BEHIND_REPEAT = ofdm.SegmentFormat(HE_SIGNAL_GRID, modulation_named("qpsk"), HE_SIGNAL_AT)


@lru_cache(4096)  # most frames on a channel have one of a few lengths
def _after_signal(message: bytes) -> ofdm.Step | ofdm.Doubtful:
    legacy = read_signal(message)
    if legacy and not may_be_extended(legacy):
        return data_field(legacy)
    return _EXTENDED._replace(context=legacy) if legacy else ofdm.Doubtful(_EXTENDED)


class WifiWaveform:
    """A payload's context is its ``Header``."""

    preamble = ofdm.Preamble.of_pairs(PREAMBLE, PREFIX, 52 / SIZE, settling=LONG_TRAINING_AT)
    first_segment = ofdm.Header(_SIGNAL, LEGACY_LAG, SIGNAL_AT + 1, SIGNAL_BITS)
    shortest_frame = 6 * SYMBOL

    def read_header(self, segment: ofdm.Header, decoded: Any) -> ofdm.Step | ofdm.Doubtful | None:
        if segment.format is _SIGNAL:
            return _after_signal(decoded)
        found: Header | ofdm.Unsupported | Repeated | None
        if segment.format is _BEHIND_REPEAT:
            found, is_sure = read_behind_repeat(decoded, segment.context)
        else:
            found, is_sure = read_extended(decoded, segment.context)
        if isinstance(found, Repeated):
            return ofdm.Header(_BEHIND_REPEAT, LEGACY_LAG, HE_SIGNAL_AT + found.symbols, context=found)
        step = data_field(found) if isinstance(found, Header) else found
        return step if step is None or is_sure else ofdm.Doubtful(step)

    def check(self, payload: ofdm.Payload, message: bytes) -> tuple[dict[int, bytes], bool]:
        if payload.context.is_aggregate:
            return split_aggregate(payload.context.psdu(message))
        return ({0: psdu}, True) if passes_fcs(psdu := descrambled(message)) else ({}, False)

    def sent_runs(self, payload: ofdm.Payload, message: bytes | None) -> list[ofdm.SentRun]:
        if message is None:
            return frame_runs(payload.context, None)
        bits = np.unpackbits(np.frombuffer(message, np.uint8), count=payload.bits, bitorder="little")
        return frame_runs(payload.context, bits)

    def known_fields(self, payload: ofdm.Payload) -> list[tuple[Field, Array]]:
        return [] if payload.context.extension else [(_SIGNAL_FIELD, signal_bits(payload.context))]
