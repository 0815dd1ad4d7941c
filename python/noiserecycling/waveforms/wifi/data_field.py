"""A frame's data field as a segment for the receiver, and the points that it holds."""

from functools import cache, lru_cache

import numpy as np

from ..._checks import Array
from ...ofdm.bit_stream import StreamFormat
from ...ofdm.symbol_code import FieldCode, SymbolCode
from ...ofdm.waveform import Payload, SegmentFormat, layout_of
from .formats import WifiFormat
from .frame import LEGACY_GRID, LONG_TRAINING_AT, SYMBOL
from .grids import data_grid
from .header import Header
from .modes import SERVICE_BITS, TAIL_BITS, Mode, stream_code
from .psdu import PERIOD, scrambler_bits
from .sizes import sizes_of

LEGACY_LAG, SIGNAL_AT = LONG_TRAINING_AT * SYMBOL, LEGACY_GRID.training
_REGISTER = 7  # bits of the scrambler's


@cache
def _legacy_format(mode: Mode) -> SegmentFormat:
    return SegmentFormat(LEGACY_GRID, mode.modulation, SIGNAL_AT + 1, mode.code)


@lru_cache(512)
def _stream_format(form: WifiFormat, has_extra: bool | None) -> tuple[StreamFormat, int]:
    """And the samples from the preamble's start to its grid's."""
    mode = (sizes := sizes_of(form, has_extra)).mode
    grid, lag = data_grid(form, mode.modulation.bits)
    code = None if form.ldpc else stream_code(mode.puncturing, sizes.encoders)
    return StreamFormat(grid, mode.modulation, grid.training, code, order=mode.order(form), sizes=sizes), lag


@lru_cache(4096)  # most frames on a channel have one of a few lengths
def data_field(header: Header) -> Payload:
    if not header.extension:
        legacy, bits = _legacy_format(header.mode), SERVICE_BITS + 8 * header.length
        return Payload(legacy, LEGACY_LAG, legacy.first + header.mode.symbols(header.length), bits, header)
    bits, has_extra, *_ = header.extension
    (form, lag), sizes = _stream_format(header.format, has_extra), sizes_of(header.format, has_extra)
    return Payload(form, lag, form.first + sizes.symbols(sizes.sent_steps(bits)), bits, header)


def _convolved(code: SymbolCode, bits: Array, coded_bits: int) -> Array:
    """A row for each encoder. The tails follow the bits, and the scrambler's sequence fills any room left."""
    # SERVICE starts with zeros, so its first bits are the scrambler's register from then on.
    seed = int(bits[:_REGISTER] @ (1 << np.arange(_REGISTER)[::-1]))
    room = coded_bits // code.coded_bits * code.data_bits
    padded = scrambler_bits(seed, room + PERIOD)[PERIOD - _REGISTER : -_REGISTER]
    tails = TAIL_BITS * code.encoders
    padded[: len(bits) + tails] = np.pad(bits, (0, tails))
    return FieldCode(code, room // code.encoders, terminated=False).encode(
        padded.reshape(-1, code.encoders).T
    )


def data_points(header: Header, bits: Array, pads: bool) -> Array:
    """By symbol and in the order of its grid's columns, from the scrambled message.

    802.11ax may pad its coded bits with anything. If it ``pads``, that is a pseudorandom sequence. Otherwise
    the points that hold such bits are unknown, and so are zeros.
    """
    payload, scheme = data_field(header), header.mode.modulation
    form, symbols = payload.format, payload.symbols - payload.format.first
    if not isinstance(form, StreamFormat):
        coded = _convolved(header.mode.code, bits, symbols * header.mode.coded_bits)
        return scheme.modulate(coded[0]).reshape(symbols, -1)
    if isinstance(form.code, SymbolCode):
        coded = _convolved(form.code, bits, form.sizes.sent_bits(len(bits)))
    else:
        coded = form.words(len(bits)).encode(bits)[None]
    signs = layout_of(payload).field.joined(2 * coded.astype(np.float32) - 1)
    is_padding = signs == 0
    points = scheme.modulate(np.where(is_padding, scrambler_bits(PERIOD, len(signs)), signs > 0))
    if not pads:
        points[is_padding.reshape(len(points), -1).any(axis=1)] = 0
    return points.reshape(symbols, -1)
