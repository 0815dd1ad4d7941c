"""A code that sparse parity checks define: where its message lies, and how it is encoded."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .. import _checks, _native
from .._checks import Array
from .._lazy import Lazy
from .code import check_matrix_size

_MAX_DENSE_BITS = 1 << 29  # that the encoder may have to eliminate, which takes up to half a minute

MessagePlace = str | Sequence[int]


def sparse_bits(name: str, matrix: Any) -> Any:
    """A copy of a dense or SciPy sparse matrix of zeros and ones, as CSR."""
    if not sparse.issparse(matrix):
        matrix = _checks.numeric(name, matrix)
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    if not sparse.issparse(matrix):
        check_matrix_size(*matrix.shape)
        return sparse.csr_matrix(_checks.bits(name, matrix))
    _checks.integer(f"each dimension of {name}", max(matrix.shape), 1, _checks.MAX_CODE_LENGTH)
    rows = sparse.csr_matrix(matrix, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return sparse.csr_matrix((_checks.bits(name, rows.data), rows.indices, rows.indptr), rows.shape)


class ParityChecks(Lazy):
    """``message`` puts the message as early or as late as the checks allow, or lists its columns."""

    def __init__(self, matrix: Any, message: MessagePlace) -> None:
        self.matrix = sparse_bits("parity_check", matrix)
        columns = np.arange(self.matrix.shape[1])
        if isinstance(message, str):
            self._order = columns[
                :: 1 if _checks.choice("message", message, ["first", "last"]) == "first" else -1
            ]
            self.message = np.array(self._encoder.message, int)
            self.is_scattered = not np.array_equal(self.message, np.sort(self._order[: len(self.message)]))
        else:
            self.message, self.is_scattered = self._checked_columns(message), False
            self._order = np.concatenate([self.message, np.setdiff1d(columns, self.message)])
            if self._encoder.message != sorted(self.message.tolist()):
                raise ValueError(
                    f"the {len(self.message)} message positions must be free of the checks and determine the "
                    f"other bits; this code has k = {len(self._encoder.message)}"
                )
        if not len(self.message):
            raise ValueError(
                f"parity_check has rank {len(columns)}, which leaves none of its {len(columns)} bits for a "
                "message"
            )

    def _checked_columns(self, message: Sequence[int]) -> Array:
        listed, n = _checks.numeric("message", message), self.matrix.shape[1]
        if (
            listed.ndim != 1
            or listed.dtype.kind not in "iu"
            or len(np.intersect1d(listed, np.arange(n))) < len(listed)
        ):
            raise ValueError(
                f"message must be 'first', 'last' or distinct positions from 0 to {n - 1}, not "
                f"{_checks.quoted(message)}"
            )
        return listed.astype(int)

    @cached_property
    def _encoder(self) -> _native.CheckEncoder:
        with _checks.within(
            "the message's place does not suit these checks (is its parity at the other end?)"
        ):
            return _native.CheckEncoder(
                self.matrix.indptr[1:], self.matrix.indices, self._order, _MAX_DENSE_BITS
            )

    @cached_property
    def _rising(self) -> Array | slice:
        """The message bits in the order of their columns."""
        return slice(None) if np.all(np.diff(self.message) > 0) else np.argsort(self.message)

    def encode(self, messages: Array) -> Array:
        return self._encoder.encode(messages[:, self._rising])
