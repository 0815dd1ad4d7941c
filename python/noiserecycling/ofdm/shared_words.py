"""A long message that several words of one code share. ``lib/decoders/shared_words.h`` says how."""

from functools import cached_property

import numpy as np

from .. import _native
from .._checks import Array
from ..codes.code import Code
from ..decoders.belief import BeliefPropagation


class SharedWords(Code):
    """``k`` message bits in ``n`` sent bits. The inner decoder's code must have its message first."""

    def __init__(self, inner: BeliefPropagation, words: int, k: int, n: int) -> None:
        super().__init__(n, k)
        self._inner, self._words = inner, words

    @cached_property
    def kernel(self) -> _native.SharedWords:
        return _native.SharedWords(self._inner._plain_kernel, self._words, self.k, self.n)

    def _encode(self, messages: Array) -> Array:
        code, sizes = self._inner.code, np.array(self.kernel.word_sizes())
        filled = np.zeros((len(messages), self._words, code.k), np.uint8)
        filled[:, np.arange(code.k) < sizes[:, :1]] = messages
        codewords = code.encode(filled.reshape(-1, code.k)).reshape(len(messages), self._words, code.n)
        sent = [
            codewords[:, word, np.resize(np.r_[:message, code.k : code.k + parity], count)]
            for word, (message, parity, count) in enumerate(sizes.tolist())
        ]
        return np.hstack(sent)


class SharedWordsDecoder(BeliefPropagation):
    """To a bank, all the words are one. It needs true LLRs."""

    @cached_property
    def _plain_kernel(self) -> _native.Decoder:
        assert isinstance(self.code, SharedWords)
        return self.code.kernel

    @cached_property
    def _kernel(self) -> _native.Decoder:
        return self._plain_kernel

    def _frames_a_call(self) -> int:
        return 1

    def _message_matrix(self) -> None:
        return None
