"""The twelve quasi-cyclic LDPC codes of 802.11n, ac and ax."""

from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks, _native
from .._checks import Array
from .code import Code, InformationSet
from .standard import table

LENGTHS = (648, 1296, 1944)
_BASE_COLUMNS = 24
_MESSAGE_COLUMNS = {"1/2": 12, "2/3": 16, "3/4": 18, "5/6": 20}  # of the base matrix, by rate


class WifiLdpcCode(Code):
    """An LDPC code of IEEE 802.11, without shortening or puncturing. A codeword begins with its message.

    Args:
        n: 648, 1296 or 1944.
        rate: "1/2", "2/3", "3/4" or "5/6".

    Examples:
        >>> code = nr.WifiLdpcCode(1944, "5/6")
        >>> code.n, code.k
        (1944, 1620)
    """

    def __init__(self, n: int, rate: str) -> None:
        if _checks.code_length(n) not in LENGTHS:
            raise ValueError(f"a Wi-Fi LDPC code has n = 648, 1296 or 1944, not {n}")
        self._rate_name = _checks.choice("rate", rate, _MESSAGE_COLUMNS)
        self.lifting = int(n) // _BASE_COLUMNS
        super().__init__(n, _MESSAGE_COLUMNS[self._rate_name] * self.lifting)

    def __repr__(self) -> str:
        return f"WifiLdpcCode({self.n}, {self._rate_name!r})"

    @cached_property
    def _layers(self) -> list[list[tuple[int, int]]]:
        """Each layer's columns and shifts. Row i checks the bit (i + shift) % lifting of a column."""
        lines = table("wifi_ldpc.csv")
        base = lines[(lines[:, 0] == self.n) & (lines[:, 1] == self.k), 2:]
        return [[(column, shift) for column, shift in enumerate(row) if shift >= 0] for row in base.tolist()]

    @cached_property
    def _encoder(self) -> _native.DualDiagonalEncoder:
        columns = self.k // self.lifting
        return _native.DualDiagonalEncoder(self._layers, self.lifting, columns, np.arange(self.n))

    def _encode(self, messages: Array) -> Array:
        return self._encoder.encode(messages)

    @property
    def sparse_parity_check(self) -> Any:
        from scipy import sparse

        rows = np.arange(self.lifting)[:, None]
        edges = [np.array(layer).T for layer in self._layers]
        checks = [columns * self.lifting + (rows + shifts) % self.lifting for columns, shifts in edges]
        variables = np.concatenate([layer.ravel() for layer in checks])
        degrees = np.repeat([len(layer) for layer in self._layers], self.lifting)
        starts = np.concatenate([[0], np.cumsum(degrees)])
        return sparse.csr_matrix(
            (np.ones(len(variables), np.uint8), variables, starts), (len(degrees), self.n)
        )

    @cached_property
    def parity_check(self) -> Array:
        dense: Array = self.sparse_parity_check.toarray()
        return dense

    @property
    def _information(self) -> InformationSet:
        return InformationSet(np.arange(self.k), None)
