"""The Viterbi and BCJR decoders of convolutional codes."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from ..codes.code import Code
from ..codes.convolutional import ConvolutionalCode
from .compiled import CompiledDecoder, checked_llr
from .decoded import Decoded


class Viterbi(CompiledDecoder):
    """The likeliest codeword, from soft values of any scale.

    The code has no check, so every frame is ``valid``. ``confidence`` comes from the margins by which the
    path beat its rivals, and needs true LLRs.

    Examples:
        >>> code = nr.ConvolutionalCode(100)
        >>> llr = 8.0 * code.encode(np.ones((1, code.k), int)) - 4
        >>> llr[0, 50:53] *= -1  # three errors
        >>> bool(nr.Viterbi(code).decode(llr).message.all())
        True
    """

    def _checked_code(self, code: Code) -> Code:
        if not isinstance(code, ConvolutionalCode):
            raise ValueError(f"{type(self).__name__} decodes a ConvolutionalCode, not {_checks.quoted(code)}")
        return code

    @cached_property
    def _kernel(self) -> _native.TrellisDecoder:
        code = self.code
        assert isinstance(code, ConvolutionalCode)
        return _native.TrellisDecoder(np.array(code._taps), code._tail, code.n, code._places)

    def messages(self, llr: ArrayLike) -> Array:
        """Only ``decode(llr).message``, which takes from half to two thirds of the time."""
        packed = b"".join(map(self._kernel.packed_message, rows := checked_llr(llr, self.code.n)))
        octets = np.frombuffer(packed, np.uint8).reshape(len(rows), -(-self.code.k // 8))
        return np.unpackbits(octets, axis=1, count=self.code.k, bitorder="little")


class Bcjr(Viterbi):
    """Viterbi's codeword, with its exact ``confidence``, and each sent bit's posterior LLR in ``soft``.

    It lets soft recycling use the right parts of a wrong word. The usual codes, with two outputs and a
    constraint length of 7, take about five times as long as Viterbi.
    """

    def decode(self, llr: ArrayLike, *, threads: int = 1, soft: bool = True) -> Decoded:
        """Decode true LLRs of shape (frames, n). Without ``soft``, only Viterbi runs."""
        return self._decode(self._kernel, llr, threads, bool(soft))
