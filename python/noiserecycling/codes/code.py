"""What every code offers, and the matrices that follow from its encoder."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from .._lazy import Lazy


class Encoder(Protocol):
    """All that receivers and blocks need of a code."""

    @property
    def n(self) -> int: ...
    @property
    def k(self) -> int: ...
    def encode(self, bits: ArrayLike, /) -> Array: ...


def checked_code(code: Encoder) -> Encoder:
    if not (callable(getattr(code, "encode", None)) and hasattr(code, "n") and hasattr(code, "k")):
        raise ValueError(
            f"code must be a code such as RandomLinearCode(128, 110), not {_checks.quoted(code)}"
        )
    return code


@dataclass(frozen=True)
class InformationSet:
    """Positions that determine the message, and the matrix that maps them to it (None if they are it)."""

    positions: Array
    inverse: _native.BitMatrix | None


@dataclass(frozen=True)
class TannerGraph:
    """What belief propagation works on. Its variables may include bits that are not sent."""

    checks: Any  # a SciPy CSR matrix
    sent: Array  # each sent bit's variable
    information: InformationSet  # among the variables


def check_matrix_size(rows: int, columns: int) -> None:
    if rows * columns > _checks.MAX_MATRIX_ENTRIES:
        raise ValueError(
            f"a {rows} x {columns} matrix exceeds the limit of {_checks.MAX_MATRIX_ENTRIES} entries"
        )


def null_space(reduced: Array, pivots: list[int]) -> tuple[Array, Array]:
    """A basis of the null space of a reduced matrix, and the free columns on which it is the identity."""
    free = np.setdiff1d(np.arange(reduced.shape[1]), pivots)
    check_matrix_size(len(free), reduced.shape[1])
    basis = np.zeros((len(free), reduced.shape[1]), np.uint8)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = reduced[: len(pivots)][:, free].T
    return basis, free


class Code(Lazy):
    """A binary linear code of ``n`` sent bits and ``k`` message bits. A subclass supplies ``_encode``."""

    def __init__(self, n: int, k: int) -> None:
        self.n = _checks.code_length(n)
        self.k = _checks.integer(f"k (arguments are ordered n, k, and n is {self.n})", k, 1, self.n)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n}, {self.k})"

    @property
    def rate(self) -> float:
        return self.k / self.n

    def encode(self, bits: ArrayLike) -> Array:
        """Map messages of shape (..., k) to codewords of shape (..., n)."""
        messages = _checks.bits("bits", bits)
        if messages.shape[-1:] != (self.k,):
            raise ValueError(f"bits must have shape (frames, {self.k}), not {messages.shape}")
        return self._encode(messages.reshape(-1, self.k)).reshape(*messages.shape[:-1], self.n)

    def _encode(self, messages: Array) -> Array:
        raise NotImplementedError

    @cached_property
    def generator(self) -> Array:
        """The k x n generator matrix."""
        check_matrix_size(self.k, self.n)
        return self._encode(np.eye(self.k, dtype=np.uint8))

    @property
    def parity_check(self) -> Array:
        """A parity-check matrix over the sent bits. It covers any CRC too."""
        return self._reduced[1]

    @property
    def sparse_parity_check(self) -> Any:
        """The same as a SciPy CSR matrix, which a long code can afford."""
        from scipy import sparse

        return sparse.csr_matrix(self.parity_check)

    @property
    def _information(self) -> InformationSet:
        return self._reduced[0]

    @property
    def _graph(self) -> TannerGraph:
        return TannerGraph(self.sparse_parity_check, np.arange(self.n), self._information)

    @cached_property
    def _reduced(self) -> tuple[InformationSet, Array]:
        """An information set and a parity-check matrix, from the generator."""
        generator = self.generator
        matrix = _native.BitMatrix(np.hstack([generator, np.eye(self.k, dtype=np.uint8)]))
        pivots = matrix.reduce(np.arange(self.n))
        if len(pivots) < self.k:
            raise ValueError(f"the generator's {self.k} rows are dependent: its rank is {len(pivots)}")
        reduced = matrix.unpack()
        inverse = reduced[:, self.n :]
        systematic = np.count_nonzero(inverse) == self.k == np.count_nonzero(inverse.diagonal())
        checks, _ = null_space(reduced[:, : self.n], pivots)
        return InformationSet(np.array(pivots), None if systematic else _native.BitMatrix(inverse)), checks
