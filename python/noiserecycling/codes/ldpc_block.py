"""One 5G LDPC code block with its rate matching (3GPP TS 38.212, sections 5.3.2 and 5.4.2)."""

from functools import cached_property

import numpy as np

from .. import _native
from .._checks import Array
from .._lazy import Lazy
from .standard import table

LARGEST_BLOCK = {1: 8448, 2: 3840}
_LIFTING_SETS = {
    base << shift: index for index, base in enumerate([2, 3, 5, 7, 9, 11, 13, 15]) for shift in range(8)
}


class LdpcBlock(Lazy):
    """Sends ``n`` bits for ``k``, from redundancy version 0 of a full circular buffer, without interleaving.

    ``payload`` is the size of the whole transport block with its CRC, on which the lifting size depends.
    """

    def __init__(self, n: int, k: int, base_graph: int, payload: int) -> None:
        self.n, self.k, self.base_graph = n, k, base_graph
        self.systematic_columns = 22 if base_graph == 1 else 10
        used = (
            22
            if base_graph == 1
            else 10
            if payload > 640
            else 9
            if payload > 560
            else 8
            if payload > 192
            else 6
        )
        self.lifting = min(size for size in _LIFTING_SETS if size * used >= k)

    @property
    def fillers(self) -> Array:
        return np.arange(self.k, self.systematic_columns * self.lifting)

    @cached_property
    def transmitted(self) -> Array:
        """Each sent bit's variable. The first two columns and the fillers are never sent."""
        columns = 68 if self.base_graph == 1 else 52
        return np.resize(
            np.setdiff1d(np.arange(2 * self.lifting, columns * self.lifting), self.fillers), self.n
        )

    @cached_property
    def layers(self) -> list[list[tuple[int, int]]]:
        """Each layer's columns and shifts. Layers whose parity is not sent say nothing, and are left out."""
        graph = table(f"ldpc_bg{self.base_graph}.csv")
        shifts = graph[:, 2 + _LIFTING_SETS[self.lifting]] % self.lifting
        count = max(4, int(self.transmitted.max()) // self.lifting + 1 - self.systematic_columns)
        return [
            [(int(graph[edge, 1]), int(shifts[edge])) for edge in np.flatnonzero(graph[:, 0] == layer)]
            for layer in range(count)
        ]

    @cached_property
    def kernel(self) -> _native.LiftedCode:
        return _native.LiftedCode(
            self.layers, self.lifting, self.systematic_columns, self.k, self.transmitted
        )

    def checks(self) -> list[Array]:
        """For each layer, the variables of its lifted checks: one check a row."""
        rows = np.arange(self.lifting)[:, None]
        edges = [np.array(layer).T for layer in self.layers]
        return [columns * self.lifting + (rows + shifts) % self.lifting for columns, shifts in edges]
