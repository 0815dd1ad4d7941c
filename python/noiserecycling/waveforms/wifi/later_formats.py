"""Telling a frame's format from the symbols behind SIGNAL, and decoding the signal field that they hold.

802.11n turns both of those symbols by 90°, and 802.11ac the second. Greenfield has no SIGNAL, and starts with
two turned ones. 802.11ax and be repeat SIGNAL. LLRs come here as those of QPSK, so that they show both axes.
"""

import math
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._checks import Array
from ...ofdm.symbol_code import SymbolCode
from ...ofdm.waveform import Unsupported
from .header import SIGNAL_BITS, Header, encoded, may_be_extended, read_signal, signal_bits
from .modes import HT, LEGACY
from .signal_fields import (
    HE_EXTENDED_REMAINDER,
    HE_SIGNAL,
    HT_SIGNAL,
    VHT_SIGNAL,
    BitFields,
    read_he,
    read_ht,
    read_vht,
)

_CODE, HE_CODE = LEGACY[0].code, HT[0].code
_TURNED = 2  # of the energy on Q over that on I. Noise alone reaches it in one symbol of a hundred.
_CLEARLY = 5  # of the energy on one axis over that on the other, which needs an SNR of about 4 dB
# The correlation of SIGNAL and its repeat with their codeword: the least of either, and the least of one over
# the other. An unrelated symbol has a standard deviation of 0.14, and another codeword reaches at most 0.6.
_LEAST_MATCH, _ALIKE = 0.45, 0.7
_MAYBE_REPEATED = 0.2  # the correlation of the two symbols themselves, which spares most frames that test
_SURE = 0.05  # a codeword's misfit, below which the four bits of HE-SIG-A's CRC are check enough


class Repeated(NamedTuple):
    """SIGNAL was repeated, so the field of 802.11ax or be comes next."""

    legacy_length: int
    is_exact: bool  # the repeat alone reads alike; if not, it may be a legacy frame's data after all

    @property
    def symbols(self) -> int:
        """Extended range repeats each symbol of that field too."""
        return 4 if self.legacy_length % 3 == HE_EXTENDED_REMAINDER else 2


class _Symbols:
    """By symbol, the LLRs along I and along Q, and the energy of each."""

    def __init__(self, llr: Array, count: int) -> None:
        self.along, self.across = llr.reshape(count, -1, 2).transpose(2, 0, 1)
        self.on_i, self.on_q, self._product = _native.axis_energies(llr, count)

    @property
    def likeness(self) -> float:
        """The correlation of the first two along I."""
        return self._product / (math.sqrt(self.on_i[0] * self.on_i[1]) or math.inf)

    @property
    def are_plainly_bpsk(self) -> bool:
        """Whether each lies clearly along one axis, as a clean header's do."""
        return all(max(pair) > _CLEARLY * min(pair) for pair in zip(self.on_i, self.on_q, strict=True))


def _checked(code: SymbolCode, field: BitFields, llr: Array) -> int | None:
    value = int.from_bytes(code.packed(llr.ravel(), field.bits), "little")
    return value if field.passes(value) else None


def _signal_in(llr: Array) -> Header | None:
    return read_signal(_CODE.packed(llr, SIGNAL_BITS))


def _repeated(symbols: _Symbols, legacy: Header | None) -> Repeated | None:
    """Where SIGNAL alone could not be read, it may be with its repeat."""
    if not symbols.likeness > _MAYBE_REPEATED:
        return None
    along = symbols.along
    if not ((legacy := legacy or _signal_in(along[0] + along[1])) and may_be_extended(legacy)):
        return None
    repeated = Repeated(legacy.length, _signal_in(along[1]) == legacy)
    if repeated.is_exact and symbols.likeness > _ALIKE:
        return repeated
    scales = np.sqrt(np.multiply(symbols.on_i[:2], along.shape[1]))
    low, high = sorted(along[:2] @ (2.0 * signal_bits(legacy) - 1) / scales)
    return repeated if low > max(_LEAST_MATCH, _ALIKE * high) else None


def read_extended(llr: Array, legacy: Header | None) -> tuple[Header | Unsupported | Repeated | None, bool]:
    """From SIGNAL and the two symbols behind it, and whether that is sure. ``legacy`` is what SIGNAL said."""
    symbols, length = _Symbols(llr, 3), legacy.length if legacy else 0
    along, across = symbols.along, symbols.across
    first, second, third = (q - i for i, q in zip(symbols.on_i, symbols.on_q, strict=True))
    # How much more energy each format explains than the legacy one does. A CRC of eight bits often passes by
    # chance, so the likeliest goes first. Greenfield's third symbol may hold any points.
    gains = [(second + third, "n"), (first + second + third / 2, "greenfield"), (third, "ac")]
    for _, kind in sorted((each for each in gains if each[0] > 0), reverse=True):
        is_vht = kind == "ac" and legacy and length % 3 == 0
        if kind == "n" and (value := _checked(_CODE, HT_SIGNAL, across[1:])):
            found = read_ht(value, length, False)
        elif kind == "greenfield" and (value := _checked(_CODE, HT_SIGNAL, across[:2])):
            found = read_ht(value, 0, True)
        elif is_vht and (value := _checked(_CODE, VHT_SIGNAL, np.concatenate([along[1], across[2]]))):
            found = read_vht(value, length)
        else:
            continue
        has_payload = isinstance(found, Header) or bool(found and found.wider)
        return found, has_payload or symbols.are_plainly_bpsk
    if repeated := _repeated(symbols, legacy):
        return repeated, True
    is_turned = length % 3 == 0 and symbols.on_q[2] > _TURNED * symbols.on_i[2]
    return None if is_turned else legacy, symbols.are_plainly_bpsk


def read_behind_repeat(llr: Array, repeated: Repeated) -> tuple[Header | Unsupported | None, bool]:
    """With whether that is sure. Extended range turns its second symbol, and interleaves no repeat."""
    symbols = _Symbols(llr, repeated.symbols)
    is_extended_range, field = repeated.symbols > 2 and symbols.on_q[1] > symbols.on_i[1], symbols.along[:2]
    if is_extended_range:
        field = symbols.along[::2].copy()
        field[:, HE_CODE.places] += [symbols.across[1], symbols.along[3]]
    if (value := _checked(HE_CODE, HE_SIGNAL, field)) is None:
        return None if repeated.is_exact else Header(LEGACY[0], repeated.legacy_length), False
    found = read_he(value, repeated.legacy_length, is_extended_range)
    if repeated.is_exact and symbols.are_plainly_bpsk:
        return found, True
    agreements = np.where(encoded(HE_CODE, value, HE_SIGNAL.bits), field.ravel(), -field.ravel())
    is_sure = _native.codeword_misfit(agreements) < _SURE
    # No FCS would show that the name of a format which is not decoded had come by chance.
    return found if is_sure or isinstance(found, Header) else None, is_sure
