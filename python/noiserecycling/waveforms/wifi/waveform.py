"""802.11 frames as the OFDM receiver needs them described."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from ..._checks import Array
from ...codes.modulation import modulation_named
from ...ofdm import waveform as ofdm
from ...ofdm.grid import Field
from .frame import HT_TRAINING_AT, LEGACY_GRID, LONG_TRAINING_AT, PREAMBLE, PREFIX, SIZE, SYMBOL, ht_grid
from .header import (
    SIGNAL_BITS,
    Header,
    is_plainly_bpsk,
    may_be_extended,
    read_extended,
    read_signal,
    signal_bits,
)
from .modes import LEGACY, SERVICE_BITS, Mode
from .psdu import descrambled, passes_fcs, split_aggregate
from .sent import ht_runs, legacy_run

_LEGACY_LAG, _SIGNAL_AT = LONG_TRAINING_AT * SYMBOL, LEGACY_GRID.training
_SIGNAL = ofdm.SegmentFormat(LEGACY_GRID, LEGACY[0].modulation, _SIGNAL_AT, LEGACY[0].code)
_SIGNAL_FIELD = Field(LEGACY[0].modulation, LEGACY_GRID.cells_of(_SIGNAL_AT, _SIGNAL_AT + 1), SIZE)
# SIGNAL and the two symbols behind it, with both I and Q, which tell a later format.
_EXTENDED = ofdm.SegmentFormat(LEGACY_GRID, modulation_named("qpsk"), _SIGNAL_AT)


@cache
def _data_format(mode: Mode, is_short_guard: bool, is_smooth: bool) -> tuple[ofdm.SegmentFormat, int]:
    """And the samples from the preamble's start to its grid's."""
    if mode.mcs is None:
        return ofdm.SegmentFormat(LEGACY_GRID, mode.modulation, _SIGNAL_AT + 1, mode.code), _LEGACY_LAG
    grid = ht_grid(is_short_guard, is_smooth)
    # A shorter prefix starts later, and the echoes must lie in its middle.
    lag = HT_TRAINING_AT * SYMBOL + (PREFIX - grid.prefix) * 3 // 2
    return ofdm.SegmentFormat(grid, mode.modulation, grid.training, mode.code), lag


def data_field(header: Header) -> ofdm.Payload:
    mode, length, is_short_guard, _, is_smooth, _ = header
    form, lag = _data_format(mode, is_short_guard, is_smooth)
    return ofdm.Payload(form, lag, form.first + mode.symbols(length), SERVICE_BITS + 8 * length, header)


@lru_cache(4096)  # most frames on a channel have one of a few lengths
def _after_signal(message: bytes) -> ofdm.Step | ofdm.Doubtful:
    legacy = read_signal(message)
    if legacy and not may_be_extended(legacy):
        return data_field(legacy)
    extended = ofdm.Header(_EXTENDED, _LEGACY_LAG, _SIGNAL_AT + 3, context=legacy)
    return extended if legacy else ofdm.Doubtful(extended)  # HT-SIG can stand without SIGNAL


class WifiWaveform:
    """A payload's context is its ``Header``."""

    preamble = ofdm.Preamble.of_pairs(PREAMBLE, PREFIX, 52 / SIZE, settling=LONG_TRAINING_AT)
    first_segment = ofdm.Header(_SIGNAL, _LEGACY_LAG, _SIGNAL_AT + 1, SIGNAL_BITS)
    shortest_frame = 6 * SYMBOL

    def read_header(self, segment: ofdm.Header, decoded: Any) -> ofdm.Step | ofdm.Doubtful | None:
        if segment.format is _SIGNAL:
            return _after_signal(decoded)
        found = read_extended(decoded, segment.context)
        step = data_field(found) if isinstance(found, Header) else found
        has_crc = isinstance(found, Header) and found.mode.mcs is not None
        return step if step is None or has_crc or is_plainly_bpsk(decoded) else ofdm.Doubtful(step)

    def check(self, payload: ofdm.Payload, message: bytes) -> tuple[dict[int, bytes], bool]:
        psdu = descrambled(message)
        if payload.context.is_aggregate:
            return split_aggregate(psdu)
        return ({0: psdu}, True) if passes_fcs(psdu) else ({}, False)

    def sent_runs(self, payload: ofdm.Payload, message: bytes | None) -> list[ofdm.SentRun]:
        header = payload.context
        bits = None if message is None else np.unpackbits(np.frombuffer(message, np.uint8), bitorder="little")
        if header.mode.mcs is None:
            return [legacy_run(header, bits)]
        return ht_runs(header, bits, ofdm.layout_of(payload).grid, payload.lag)

    def known_fields(self, payload: ofdm.Payload) -> list[tuple[Field, Array]]:
        return [(_SIGNAL_FIELD, signal_bits(payload.context))] if payload.context.mode.mcs is None else []
