"""A convolutional code that is punctured and interleaved alike in every OFDM symbol, as Wi-Fi's is."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._checks import Array
from ..codes.convolutional import STANDARD_POLYNOMIALS, ConvolutionalCode
from ..decoders.decoded import Decoded
from ..decoders.trellis import Bcjr

_USUAL_BITS, MOST_BITS = 1 << 15, 500_000  # the latter is what a code of half rate can hold, with its tail


def most_bits(bits: int) -> int:
    """A decoder is made for messages of up to this many bits, and serves every shorter one."""
    return _USUAL_BITS if bits <= _USUAL_BITS else min(1 << (bits - 1).bit_length(), MOST_BITS)


@dataclass(frozen=True, eq=False)
class SymbolCode:
    """It serves messages of any length, and the fast path can decode it."""

    # For each of the encoder's outputs in one symbol, its place among the bits of that symbol's points; or -1
    # if it is punctured.
    places: Array
    polynomials: tuple[int, ...] = STANDARD_POLYNOMIALS
    # They take the message's bits in turn, and each makes a codeword. Only a StreamFormat can have several.
    encoders: int = 1

    @cached_property
    def data_bits(self) -> int:
        """In a symbol."""
        return len(self.places) // len(self.polynomials)

    @cached_property
    def coded_bits(self) -> int:
        """In a symbol."""
        return int(np.count_nonzero(self.places >= 0))

    def packed(self, llr: Array, bits: int) -> bytes:
        """Viterbi's message of so many bits, with the first bit lowest."""
        return self.kernel(bits).packed_message(llr, bits)

    def packed_words(self, llr: Array, bits: int) -> bytes:
        """The same from a row of LLRs for each encoder."""
        if self.encoders == 1:
            return self.packed(llr[0], bits)
        each = bits // self.encoders
        packed = np.array([np.frombuffer(self.packed(row, each), np.uint8) for row in llr])
        return np.packbits(np.unpackbits(packed, 1, each, "little").T, bitorder="little").tobytes()

    def kernel(self, bits: int) -> _native.TrellisDecoder:
        """One that serves messages of so many bits."""
        return _shared_decoder(self, most_bits(bits))._kernel


class FieldCode(ConvolutionalCode):
    """From ``k`` bits to the bits of whole symbols' points. Any padding after the tail is left out of it."""

    def __init__(self, code: SymbolCode, k: int, terminated: bool = True) -> None:
        super().__init__(k, code.polynomials, terminated=terminated)
        self._symbol_code = code
        self.n = -(-(k + self._tail) // code.data_bits) * code.coded_bits

    @cached_property
    def _places(self) -> Array:
        own = self._symbol_code.places
        starts = np.arange(0, self.n, self._symbol_code.coded_bits, dtype=np.int32)[:, None]
        places: Array = (starts * (own >= 0) + own).ravel()[: len(self.polynomials) * (self.k + self._tail)]
        return places

    def native_arguments(self) -> tuple[list[int], int, Array, int]:
        """For ``FastPath.set_code``."""
        return self._taps, self._tail, self._symbol_code.places, self.k


class FieldDecoder(Bcjr):
    """Only a frame's own check can say that it is right, so no word is ``valid``."""

    def decode(self, llr: ArrayLike, *, threads: int = 1, soft: bool = True) -> Decoded:
        out = super().decode(llr, threads=threads, soft=soft)
        out.valid[:] = False
        return out


@lru_cache(32)
def _shared_decoder(code: SymbolCode, bits: int) -> FieldDecoder:
    return FieldDecoder(FieldCode(code, bits))
