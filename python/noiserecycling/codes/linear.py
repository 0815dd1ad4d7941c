"""Linear codes given by a matrix, or drawn at random."""

import hashlib
import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from .._files import PathLike
from .code import Code, InformationSet, TannerGraph, check_matrix_size
from .matrix_files import read_matrix
from .parity import MessagePlace, ParityChecks, sparse_bits


class MatrixCode(Code):
    """A code that encodes by multiplying with ``generator``, which a subclass supplies."""

    @cached_property
    def _packed_generator(self) -> _native.BitMatrix:
        return _native.BitMatrix(self.generator)

    def _encode(self, messages: Array) -> Array:
        return self._packed_generator.multiply(messages)


class LinearCode(MatrixCode):
    """Any binary linear code, from its k x n generator or from a parity-check matrix, dense or SciPy sparse.

    With checks, ``message`` says where the message bits lie in a codeword: as early as the checks allow
    ("first"), as late ("last", which is gr-fec's choice), or at the positions in a list.

    Examples:
        >>> LinearCode([[1, 0, 1], [0, 1, 1]]).encode([[1, 1]]).tolist()
        [[1, 1, 0]]
        >>> LinearCode(parity_check=[[1, 1, 1]], message="last").encode([[1, 1]]).tolist()
        [[0, 1, 1]]
    """

    def __init__(
        self,
        generator: ArrayLike | None = None,
        *,
        parity_check: ArrayLike | None = None,
        message: MessagePlace = "first",
    ) -> None:
        self._checks: ParityChecks | None = None
        self._sent: Array | None = None  # the checks' columns that are sent, if some are punctured
        if generator is not None and parity_check is None:
            if not isinstance(message, str) or message != "first":
                raise ValueError(
                    "message goes with a parity-check matrix; a generator places the message itself"
                )
            rows = sparse_bits("generator", generator)
            check_matrix_size(*rows.shape)
            self._rows: Array = rows.toarray()
            super().__init__(self._rows.shape[1], self._rows.shape[0])
            _ = self._information  # refuses dependent rows
        elif parity_check is not None and generator is None:
            self._checks = ParityChecks(parity_check, message)
            super().__init__(self._checks.matrix.shape[1], len(self._checks.message))
        else:
            raise ValueError("give exactly one of generator and parity_check")

    @classmethod
    def from_parity_check(cls, parity_check: ArrayLike, message: MessagePlace = "first") -> "LinearCode":
        """The code that satisfies these checks. They may be dependent: k is n less their rank."""
        return cls(parity_check=parity_check, message=message)

    @classmethod
    def from_alist(
        cls, path: PathLike, message: MessagePlace = "first", matrix: str = "parity-check"
    ) -> "LinearCode":
        """The code whose "parity-check" or "generator" ``matrix`` is in an alist file, or in a ``.qc`` file.

        It warns if the message bits had to be scattered, since another encoder would place them otherwise.
        """
        is_generator = _checks.choice("matrix", matrix, ["parity-check", "generator"]) == "generator"
        found = read_matrix(path)
        with _checks.within(str(path)):
            if is_generator:
                return cls(
                    found.matrix if found.sent is None else found.matrix[:, found.sent], message=message
                )
            if found.message is not None and isinstance(message, str) and message == "first":
                message = found.message.tolist()
            code = cls(parity_check=found.matrix, message=message)
            if found.sent is not None:
                code._sent, code.n = (
                    found.sent,
                    _checks.integer("the bits sent", len(found.sent), code.k, code.n),
                )
        if code._checks and code._checks.is_scattered:
            other = "last" if _checks.choice("message", message, ["first", "last"]) == "first" else "first"
            warnings.warn(
                f"{path}: the checks do not let the {code.k} message bits come {message}, so they are "
                "scattered "
                "over the codeword, and another encoder's words would decode to the wrong message. "
                f"gr-fec puts the message last. Try message={other!r}, or matrix='generator' if the file "
                "holds one.",
                stacklevel=2,
            )
        return code

    def _encode(self, messages: Array) -> Array:
        if self._checks is None:
            return super()._encode(messages)
        words = self._checks.encode(messages)
        return words if self._sent is None else words.take(self._sent, axis=1)

    @cached_property
    def generator(self) -> Array:
        return self._rows if self._checks is None else super().generator

    @property
    def _given(self) -> ParityChecks | None:
        """The checks that were given, if they cover just the sent bits."""
        return self._checks if self._sent is None else None

    @cached_property
    def parity_check(self) -> Array:
        if self._given is None:
            return super().parity_check
        with _checks.within("use sparse_parity_check for so long a code"):
            check_matrix_size(*self._given.matrix.shape)
        dense: Array = self._given.matrix.toarray()
        return dense

    @property
    def sparse_parity_check(self) -> Any:
        return super().sparse_parity_check if self._given is None else self._given.matrix.copy()

    @property
    def _information(self) -> InformationSet:
        return super()._information if self._given is None else InformationSet(self._given.message, None)

    @property
    def _graph(self) -> TannerGraph:
        if self._checks is None:
            return super()._graph
        sent = np.arange(self.n) if self._sent is None else self._sent
        return TannerGraph(self._checks.matrix, sent, InformationSet(self._checks.message, None))

    def _identity(self) -> bytes:
        """What tells this code from another of its size. Stored results hold a digest of it."""
        checks = self._checks.matrix if self._checks else None
        if checks is None or (self._sent is None and np.prod(checks.shape) <= _checks.MAX_MATRIX_ENTRIES):
            return self.parity_check.tobytes()
        return bytes(np.concatenate([checks.indptr, checks.indices, self._graph.sent]).astype("<i8"))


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
