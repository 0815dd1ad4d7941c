"""Telling a frame's format from the symbols behind SIGNAL, and decoding the signal field that they hold.

802.11n turns both of those symbols by 90°, and 802.11ac the second. Greenfield has no SIGNAL, and starts with
two turned ones. 802.11ax and be repeat SIGNAL. LLRs come here as those of QPSK, so that they show both axes.
"""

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


def _axes(llr: Array, symbols: int) -> tuple[Array, Array, list[float], list[float]]:
    """By symbol, the LLRs along I and along Q, and the energy of each."""
    along, across = llr.reshape(symbols, -1, 2).astype(np.float64).transpose(2, 0, 1)
    on_i, on_q = (np.einsum("ij,ij->i", part, part).tolist() for part in (along, across))
    return along, across, on_i, on_q


def is_plainly_bpsk(llr: Array) -> bool:
    """Whether each of the three symbols from SIGNAL on lies clearly along one axis, as a clean header's
    do.
    """
    energies = np.square(llr.reshape(3, -1, 2), dtype=np.float64).sum(axis=1)
    return bool(np.all(energies.max(axis=1) > _CLEARLY * energies.min(axis=1)))


def _checked(code: SymbolCode, field: BitFields, llr: Array) -> int | None:
    value = int.from_bytes(code.packed(llr.ravel(), field.bits), "little")
    return value if field.passes(value) else None


def _repeated(along: Array, on_i: list[float], legacy: Header | None) -> Repeated | None:
    """Where SIGNAL alone could not be read, it may be with its repeat."""
    if not along[0] @ along[1] > _MAYBE_REPEATED * (on_i[0] * on_i[1]) ** 0.5:
        return None
    legacy = legacy or read_signal(_CODE.packed(along[0] + along[1], SIGNAL_BITS))
    if not (legacy and may_be_extended(legacy)):
        return None
    sums = (along[:2] @ (2.0 * signal_bits(legacy) - 1)).tolist()
    low, high = sorted(
        total / (energy * along.shape[1]) ** 0.5 for total, energy in zip(sums, on_i, strict=False)
    )
    if not low > max(_LEAST_MATCH, _ALIKE * high):
        return None
    return Repeated(legacy.length, read_signal(_CODE.packed(along[1], SIGNAL_BITS)) == legacy)


def read_extended(llr: Array, legacy: Header | None) -> Header | Unsupported | Repeated | None:
    """From SIGNAL and the two symbols behind it. ``legacy`` is what SIGNAL said."""
    along, across, on_i, on_q = _axes(llr, 3)
    length = legacy.length if legacy else 0
    first, second, third = (q - i for i, q in zip(on_i, on_q, strict=True))
    # How much more energy each format explains than the legacy one does. A CRC of eight bits often passes by
    # chance, so the likeliest goes first. Greenfield's third symbol may hold any points.
    gains = {"n": second + third, "greenfield": first + second + third / 2, "ac": third}
    for kind in sorted((kind for kind, gain in gains.items() if gain > 0), key=lambda kind: -gains[kind]):
        if kind == "n" and (value := _checked(_CODE, HT_SIGNAL, across[1:])):
            return read_ht(value, length, False)
        if kind == "greenfield" and (value := _checked(_CODE, HT_SIGNAL, across[:2])):
            return read_ht(value, 0, True)
        is_vht = kind == "ac" and legacy and length % 3 == 0
        if is_vht and (value := _checked(_CODE, VHT_SIGNAL, np.concatenate([along[1], across[2]]))):
            return read_vht(value, length)
    if repeated := _repeated(along, on_i, legacy):
        return repeated
    return None if length % 3 == 0 and on_q[2] > _TURNED * on_i[2] else legacy


def read_behind_repeat(llr: Array, repeated: Repeated) -> tuple[Header | Unsupported | None, bool]:
    """And whether that is sure. Extended range turns its second symbol, and interleaves no repeat."""
    along, across, on_i, on_q = _axes(llr, repeated.symbols)
    is_extended_range, field = len(along) > 2 and on_q[1] > on_i[1], along[:2]
    if is_extended_range:
        field = along[::2].copy()
        field[:, HE_CODE.places] += [across[1], along[3]]
    if (value := _checked(HE_CODE, HE_SIGNAL, field)) is None:
        return None if repeated.is_exact else Header(LEGACY[0], repeated.legacy_length), False
    agreements = np.where(encoded(HE_CODE, value, HE_SIGNAL.bits), field.ravel(), -field.ravel())
    return read_he(value, repeated.legacy_length, is_extended_range), _native.codeword_misfit(
        agreements
    ) < _SURE
