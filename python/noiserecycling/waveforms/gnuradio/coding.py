"""How a payload's bits are divided among codewords, and interleaved."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Array
from ..._lazy import Lazy
from ...decoders.compiled import CompiledDecoder
from ...decoders.decoded import Decoded, Decoder, check_decoder
from ...decoders.gr_fec import GrFecDecoder
from ...decoders.trellis import Bcjr, Viterbi
from ...ofdm.symbol_code import FieldDecoder
from ...recycling.bank import Bank

UNCODED, BY_SUBCARRIER = "uncoded", "subcarrier"
_PROBE = 1 << 10  # bits, for which a function is asked what kind of decoder it makes
_KEPT = 64  # lengths whose decoders and places are remembered


@dataclass(frozen=True)
class _Plain:
    """No code, and its decoder. A bit's own LLR is all that is known of it."""

    n: int

    @property
    def k(self) -> int:
        return self.n

    @property
    def code(self) -> "_Plain":
        return self

    def encode(self, bits: Any, /) -> Array:
        return np.asarray(bits, np.uint8)

    def decode(self, llr: Array, /) -> Decoded:
        bits, rows = (llr > 0).astype(np.uint8), len(llr)
        return Decoded(bits, bits, np.zeros(rows, bool), np.zeros(rows), np.ones(rows, np.int64))


def checked_decoder(name: str, decoder: Any) -> Decoder:
    """gr-fec's decoder comes with its encoder, since recycling sends each decoded word again."""
    if isinstance(decoder, tuple | list) and len(decoder) == 2:
        return GrFecDecoder(*decoder)
    if hasattr(decoder, "get_input_conversion"):
        raise ValueError(
            f"{name} is one of gr-fec's objects alone. Give the pair (encoder, decoder), since recycling "
            "encodes each decoded word again."
        )
    check_decoder(name, decoder)
    checked: Decoder = decoder
    return checked


def _checked_interleaver(interleaver: Any) -> Array | str | None:
    if interleaver is None:
        return None
    if isinstance(interleaver, str):
        return _checks.choice("interleaver", interleaver, [BY_SUBCARRIER])
    listed = getattr(interleaver, "INTER", None)  # gr-trellis's
    order = _checks.numeric("interleaver", listed() if callable(listed) else interleaver)
    if order.ndim != 1 or not len(order) or not np.array_equal(np.sort(order), np.arange(len(order))):
        raise ValueError(
            "interleaver must list each number from 0 up to its length once: for each bit that is sent, its "
            "place before interleaving"
        )
    return order.real.astype(np.int32)


class PayloadCoding(Lazy):
    """Codewords follow each other bit by bit. Bits that fill no whole word are zeros.

    ``carriers`` is the number of data subcarriers, and each has points of ``point_bits`` bits.
    """

    def __init__(
        self, decoder: Any, interleaver: Any, carriers: int, point_bits: int, has_check: bool
    ) -> None:
        if isinstance(decoder, str):
            decoder = _checks.choice("decoder", decoder, [UNCODED])
        self.is_coded = decoder is not None and not isinstance(decoder, str)
        self.gives_llr, self.interleaver = decoder is None, _checked_interleaver(interleaver)
        self._carriers, self._point_bits, self._has_check = carriers, point_bits, has_check
        self._maker: Callable[[int], Any] | None = None
        self.decoder: Decoder | None = None  # unless it depends on the length
        if callable(decoder) and not hasattr(decoder, "decode"):
            self._maker = decoder
        elif self.is_coded:
            self.decoder = checked_decoder("decoder", decoder)

    @property
    def is_foreign(self) -> bool:
        """A user's decoder may keep state, so it must stay on one thread."""
        is_probed = self._maker and self.fits(_PROBE)
        first = self.bank(_PROBE).decoders[0] if is_probed else self.decoder
        return self.is_coded and not isinstance(first, CompiledDecoder)

    def _decoder(self, bits: int) -> Decoder:
        if self._maker:
            return checked_decoder("what the decoder's function returns", self._maker(bits))
        return self.decoder or _Plain(bits)

    def _made(self, bits: int) -> tuple[Bank, Array | None] | None:
        decoder = self._decoder(bits)
        n = decoder.code.n
        if not (words := bits // n):
            return None
        if type(decoder) in (Viterbi, Bcjr):  # recycling needs each bit's LLR
            assert isinstance(decoder, Viterbi)
            decoder = (FieldDecoder if self._has_check else Bcjr)(decoder.code)
        places = np.arange(words * n, dtype=np.int32)
        if isinstance(self.interleaver, str):
            places = subcarrier_places(self._carriers, n, self._point_bits)
        elif self.interleaver is not None:
            length = len(self.interleaver)
            whole = places[: len(places) // length * length].reshape(-1, length)
            whole[:] = whole[:, np.argsort(self.interleaver)]
        elif words == 1 and n == bits:
            return Bank([decoder]), None
        return Bank([decoder] * words), places.reshape(words, n)

    @cached_property
    def _by_length(self) -> dict[int, tuple[Bank, Array | None] | None]:
        return {}

    def _of(self, bits: int) -> tuple[Bank, Array | None] | None:
        known = self._by_length
        try:
            return known[bits]
        except KeyError:
            if len(known) >= _KEPT:
                known.clear()
            made = known[bits] = self._made(bits)
            return made

    def fits(self, bits: int) -> bool:
        """Whether a payload of so many bits holds a codeword. A function refuses a length by raising."""
        try:
            return not self.is_coded or self._of(bits) is not None
        except (ValueError, LookupError):
            return False

    def bank(self, bits: int) -> Bank:
        made = self._of(bits)
        assert made
        return made[0]

    def places(self, bits: int) -> Array | None:
        if not self.is_coded and self.interleaver is None:
            return None
        made = self._of(bits)
        assert made
        return made[1]

    def message_bits(self, bits: int) -> int:
        if not self.is_coded:
            return bits
        return len((bank := self.bank(bits)).decoders) * bank.k if self.fits(bits) else 0


def subcarrier_places(carriers: int, n: int, point_bits: int) -> Array:
    """Those of one codeword on each subcarrier."""
    symbol, bit = np.divmod(np.arange(n, dtype=np.int32), point_bits)
    places: Array = (symbol * carriers + np.arange(carriers, dtype=np.int32)[:, None]) * point_bits + bit
    return places
