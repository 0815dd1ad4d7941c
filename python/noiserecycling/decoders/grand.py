"""Guessing random additive noise decoding: decoders for any linear code of modest redundancy."""

import copy
import hashlib
import warnings
from functools import cached_property

import numpy as np

from .. import _checks, _native
from .._checks import Array
from .._lazy import Setting
from ..codes.code import Code, check_matrix_size
from ..codes.ldpc import LdpcCode
from ..codes.polar import PolarCode
from .compiled import CompiledDecoder

MAX_QUERIES = 10**8
MAX_GUESSING_LENGTH = 16384
USEFUL_REDUNDANCY = 32
# A reduced budget stops at 2^-6 of the queries that find some codeword by chance, so its words are 98% right.
_SPARED_BITS, _FEWEST_QUERIES = 6, 256
# A list goes on to so many times the first codeword's queries; eight times as far finds 3% more. It stops at
# twice the queries that find a codeword by chance, or at the most that are worth a second look.
_LIST_REACH, _MOST_LIST_QUERIES = 4, 10**6


def _packed_columns(checks: Array) -> Array:
    """Each column in 64 bits. Further checks are hashed in, so a wrong word passes them with chance 2^-64."""
    if len(checks) > 64:
        mixing = np.frombuffer(hashlib.shake_128(b"syndrome").digest(8 * len(checks)), np.uint8)
        checks = _native.BitMatrix(np.unpackbits(mixing).reshape(-1, 64)).multiply(checks.T).T
    weights = np.uint64(1) << np.arange(len(checks), dtype=np.uint64)
    columns: Array = (checks * weights[:, None]).sum(axis=0, dtype=np.uint64)
    return columns


class _Guessing(CompiledDecoder):
    max_queries = Setting(lambda _, limit: _checks.integer("max_queries", limit, 1, MAX_QUERIES))

    def __init__(self, code: Code, max_queries: int = 10**6) -> None:
        super().__init__(code)
        self.max_queries = max_queries

    def _checked_code(self, code: Code) -> Code:
        super()._checked_code(code)
        _checks.integer("n of a code for guessing", code.n, 1, MAX_GUESSING_LENGTH)
        check_matrix_size(code.k, code.n)
        if code.n - code.k > USEFUL_REDUNDANCY:
            better = {PolarCode: "CaScl", LdpcCode: "BeliefPropagation"}.get(
                type(code), "BeliefPropagation, if its checks are sparse, or else CaScl with a PolarCode"
            )
            warnings.warn(
                f"{code!r} has {code.n - code.k} redundant bits, "
                "and guessing gives up long before it can use "
                f"more than about {USEFUL_REDUNDANCY}; use {better}",
                stacklevel=7,
            )
        return code

    @cached_property
    def _packed_code(self) -> tuple[Array, Array, bool]:
        even = not np.any(np.bitwise_xor.reduce(self.code.generator, axis=1))
        return _packed_columns(self.code.parity_check), self.code._information.positions, even

    @cached_property
    def _kernel(self) -> _native.Decoder:
        return self._make_kernel(*self._packed_code)

    @cached_property
    def _list_kernel(self) -> _native.Orbgrand:
        chance = 2 ** (self.code.n - self.code.k + 1)
        return _native.Orbgrand(*self._packed_code, min(self.max_queries, chance, _MOST_LIST_QUERIES), True)

    def _listed(self, llr: Array, most: int) -> tuple[Array, Array]:
        """Up to so many likely codewords for each row of ``llr``: their rows, and the words."""
        return self._list_kernel.list(llr, _LIST_REACH, most)

    def _make_kernel(self, columns: Array, information: Array, even: bool) -> _native.Decoder:
        raise NotImplementedError

    @cached_property
    def _reduced_budget(self) -> "_Guessing":
        twin = copy.copy(self)
        twin.max_queries = min(
            self.max_queries, max(_FEWEST_QUERIES, 2 ** (self.code.n - self.code.k - _SPARED_BITS))
        )
        return twin

    def _frames_a_call(self) -> int:
        # Even if every frame runs to the limit, a call then ends within seconds, and Ctrl-C is heard.
        return min(super()._frames_a_call(), max(8, 2 * 10**9 // self.max_queries))

    def _message_matrix(self) -> _native.BitMatrix | None:
        return self.code._information.inverse


class Orbgrand(_Guessing):
    """Ordered reliability bits GRAND. It guesses by the ranks of the reliabilities, up to ``max_queries``.

    ``variant="1-line"`` also fits their offset, which brings it closer to maximum likelihood at high SNR.
    ``effort`` counts the patterns up to the first hit. A frame that is given up returns its hard decisions.

    Examples:
        >>> code = nr.BchCode(15, 7)
        >>> llr = 8.0 * code.encode(np.ones((1, code.k), int)) - 4
        >>> llr[0, 3] *= -0.5  # one error
        >>> bool(nr.Orbgrand(code).decode(llr).message.all())
        True
    """

    variant = Setting(lambda _, name: _checks.choice("variant", name, ["basic", "1-line"]))

    def __init__(self, code: Code, max_queries: int = 10**6, variant: str = "basic") -> None:
        super().__init__(code, max_queries)
        self.variant = variant

    def _make_kernel(self, columns: Array, information: Array, even: bool) -> _native.Decoder:
        return _native.Orbgrand(columns, information, even, self.max_queries, self.variant == "1-line")


class Sgrand(_Guessing):
    """SGRANDAB: maximum-likelihood decoding, given up after ``max_queries`` patterns. Memory is O(n).

    ``effort`` is the place of the chosen noise pattern in order of likelihood.
    """

    def __init__(self, code: Code, max_queries: int = 10**6) -> None:
        super().__init__(code, max_queries)

    def _make_kernel(self, columns: Array, information: Array, even: bool) -> _native.Decoder:
        return _native.Sgrand(columns, information, even, self.max_queries)
