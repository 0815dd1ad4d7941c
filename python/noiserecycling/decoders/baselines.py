"""Textbook guessing decoders, kept to measure ours against."""

from .. import _native
from .._checks import Array
from .grand import _Guessing


class TableOrbgrand(_Guessing):
    """Scalar ORBGRAND on a table of patterns, at one XOR a query."""

    def _make_kernel(self, columns: Array, information: Array, even: bool) -> _native.Decoder:
        return _native.PlainGuessing(columns, information, self.max_queries, False)


class HeapSgrand(_Guessing):
    """SGRANDAB on a binary heap."""

    def _make_kernel(self, columns: Array, information: Array, even: bool) -> _native.Decoder:
        return _native.PlainGuessing(columns, information, self.max_queries, True)
