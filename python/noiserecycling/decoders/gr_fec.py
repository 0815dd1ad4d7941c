"""Adapters that let gr-fec's encoder and decoder objects serve as a code and a decoder."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from .._lazy import Setting
from ..codes.code import Code
from ..codes.linear import RandomLinearCode
from .compiled import checked_llr
from .decoded import Decoded
from .gr_fec_codec import Codec


class GrFecCode(Code):
    """A gr-fec encoder as a code. Its frames must stand alone: streaming convolutional codes do not.

    ``n`` and ``k`` count bits, whether or not the encoder packs them.
    """

    def __init__(self, encoder: Any) -> None:
        self._codec: Codec | None = Codec("encoder", encoder)
        self._words: tuple[Array, Array] | None = (
            None  # in a pickle's place: the words of zero and of each bit
        )
        made = self._codec.object
        self._packs = made.get_input_conversion() == "pack", made.get_output_conversion() == "packed_bits"
        sizes = made.get_input_size(), made.get_output_size()
        k, n = (size * (8 if packed else 1) for size, packed in zip(sizes, self._packs, strict=True))
        super().__init__(n, k)
        probe = np.zeros((3, self.k), np.uint8)
        probe[1] = 1
        words = self._encode(probe)
        if np.any(words[0] != words[2]):
            raise ValueError(
                "this gr-fec encoder carries state from frame to frame; use a terminated or tail-biting one"
            )

    def __getstate__(self) -> dict[str, Any]:
        """Every gr-fec encoder is affine, so its matrix can stand in for it in another process."""
        state = super().__getstate__()
        if self._codec and not self._codec.maker and self.k * self.n <= _checks.MAX_MATRIX_ENTRIES:
            zero = self._encode(np.zeros((1, self.k), np.uint8))
            state.update(_codec=None, _words=(zero, self.generator ^ zero))
        return state

    def __copy__(self) -> "GrFecCode":
        twin = object.__new__(type(self))
        vars(twin).update(super().__getstate__())
        return twin

    def __deepcopy__(self, memo: object) -> "GrFecCode":
        return copy.copy(self)

    @cached_property
    def _matrix(self) -> _native.BitMatrix:
        assert self._words is not None
        return _native.BitMatrix(self._words[1])

    def _encode(self, messages: Array) -> Array:
        if self._codec is None:
            assert self._words is not None
            words: Array = self._matrix.multiply(messages) ^ self._words[0]
            return words
        given = np.packbits(messages, axis=1) if self._packs[0] else messages
        if self._packs[1]:
            return np.unpackbits(self._codec.each_frame(given, self.n // 8), axis=1)
        return self._codec.each_frame(given, self.n) & 1


class GrFecDecoder:
    """A gr-fec decoder, with the encoder that it undoes. It is given the LLRs times ``llr_scale``.

    gr-fec's decoders cannot report failure, so a frame is ``valid`` if its codeword is likelier right than
    wrong. To pickle it for another process, give a module-level function that makes the decoder.
    """

    llr_scale = Setting(lambda _, scale: _checks.positive("llr_scale", scale))

    def __init__(self, encoder: Any, decoder: Any, llr_scale: float = 1.0) -> None:
        self.code = encoder if isinstance(encoder, Code) else GrFecCode(encoder)
        self._codec, self.llr_scale = Codec("decoder", decoder), llr_scale
        made, n, k = self._codec.object, self.code.n, self.code.k
        takes = {n, -(-n // 8)} if made.get_input_conversion() == "packed_bits" else {n}
        gives = {k, -(-k // 8)} if made.get_output_conversion() == "unpack" else {k}
        if made.get_input_size() not in takes or made.get_output_size() not in gives or made.get_history():
            raise ValueError(
                f"the gr-fec decoder must map frames of {n} values to {k} bits with no history, but maps "
                f"{made.get_input_size()} to {made.get_output_size()} with a history of {made.get_history()}"
            )

    @classmethod
    def _while_editing(cls, encoder: Any, decoder: Any, llr_scale: float) -> "GrFecDecoder":
        """For Companion, in which gr-fec's LDPC and TPC variables hold a word until the flowgraph runs."""
        if not isinstance(encoder, str) and not isinstance(decoder, str):
            return cls(encoder, decoder, llr_scale)
        draft = object.__new__(cls)
        draft.llr_scale = llr_scale
        if isinstance(encoder, str):
            draft.code = RandomLinearCode(256, 128)  # any code that every block and frame format accepts
        else:
            draft.code = encoder if isinstance(encoder, Code) else GrFecCode(encoder)
        return draft

    def decode(self, llr: ArrayLike) -> Decoded:
        values, codec, k = checked_llr(llr, self.code.n), self._codec.object, self.code.k
        given: Array = np.clip(np.nan_to_num(values), -30, 30) * np.float32(self.llr_scale)
        conversion = codec.get_input_conversion()
        if conversion == "uchar":  # eight steps a nat fill the byte without clipping typical frames
            given = np.clip(np.rint(8 * given + codec.get_shift()), 0, 255).astype(np.uint8)
        elif conversion == "packed_bits":
            given = np.packbits(given > 0, axis=1)
        else:
            given += np.float32(codec.get_shift())
        if codec.get_output_conversion() == "unpack":
            message: Array = np.unpackbits(self._codec.each_frame(given, -(-k // 8)), axis=1)[:, :k]
        else:
            message = self._codec.each_frame(given, k) & 1
        out = Decoded.from_message(self.code, values, message)
        out.valid = out.confidence > 0.5
        return out
