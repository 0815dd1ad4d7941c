"""Linear codes given by a matrix, or drawn at random."""

import hashlib
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from .._files import PathLike
from .alist import read_alist
from .code import Code, InformationSet, check_matrix_size, null_space


def _bit_matrix(name: str, matrix: ArrayLike) -> Array:
    array = _checks.numeric(name, matrix)
    if array.ndim != 2 or array.shape[1] == 0:
        raise ValueError(f"{name} must be a matrix, but has shape {array.shape}")
    check_matrix_size(*array.shape)
    return _checks.bits(name, array).copy()


class MatrixCode(Code):
    """A code that encodes by multiplying with ``generator``, which a subclass supplies."""

    @cached_property
    def _packed_generator(self) -> _native.BitMatrix:
        return _native.BitMatrix(self.generator)

    def _encode(self, messages: Array) -> Array:
        return self._packed_generator.multiply(messages)


class LinearCode(MatrixCode):
    """Any binary linear code, from its k x n generator or from a parity-check matrix.

    >>> LinearCode([[1, 0, 1], [0, 1, 1]]).encode([[1, 1]]).tolist()
    [[1, 1, 0]]
    """

    def __init__(self, generator: ArrayLike | None = None, *, parity_check: ArrayLike | None = None) -> None:
        self._checks: Array | None = None
        if generator is not None and parity_check is None:
            self._rows = _bit_matrix("generator", generator)
            super().__init__(self._rows.shape[1], self._rows.shape[0])
            _ = self._information  # refuses dependent rows
        elif parity_check is not None and generator is None:
            self._checks = _bit_matrix("parity_check", parity_check)
            n = self._checks.shape[1]
            matrix = _native.BitMatrix(self._checks)
            pivots = matrix.reduce(np.arange(n)[::-1])  # parity goes last, so the message leads where it can
            if len(pivots) == n:
                raise ValueError(
                    f"parity_check has rank {n}, which leaves none of its {n} bits for a message"
                )
            self._rows, self._free = null_space(matrix.unpack(), pivots)
            super().__init__(n, n - len(pivots))
        else:
            raise ValueError("give exactly one of generator and parity_check")

    @classmethod
    def from_parity_check(cls, parity_check: ArrayLike) -> "LinearCode":
        """The code that satisfies these checks. They may be dependent: k is n less their rank."""
        return cls(parity_check=parity_check)

    @classmethod
    def from_alist(cls, path: PathLike) -> "LinearCode":
        """The code whose parity-check matrix is in an alist file."""
        return cls(parity_check=read_alist(path))

    @cached_property
    def generator(self) -> Array:
        return self._rows

    @cached_property
    def _information(self) -> InformationSet:
        if self._checks is None:
            return super()._information
        return InformationSet(self._free, None, self._checks)


class RandomLinearCode(MatrixCode):
    """A systematic code whose parity part is drawn at random.

    A seed means the same code everywhere, for good.
    """

    def __init__(self, n: int, k: int, seed: int = 0) -> None:
        super().__init__(n, k)
        check_matrix_size(self.k, self.n)
        self.seed = _checks.integer("seed", seed, 0, 2**64 - 1)

    def __repr__(self) -> str:
        return f"RandomLinearCode({self.n}, {self.k}, seed={self.seed})"

    @cached_property
    def generator(self) -> Array:
        # Stored seeds depend on every byte of this recipe.
        label = f"gr-noiserecycling random linear code 1 {self.n} {self.k} {self.seed}"
        count = self.k * (self.n - self.k)
        stream = np.frombuffer(hashlib.shake_256(label.encode("ascii")).digest(count // 8 + 1), np.uint8)
        parity = np.unpackbits(stream)[:count].reshape(self.k, self.n - self.k)
        return np.hstack([np.eye(self.k, dtype=np.uint8), parity])
