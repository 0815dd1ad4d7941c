"""5G LDPC transport blocks: CRCs and segmentation (3GPP TS 38.212, sections 5.2.2, 7.2.1 and 7.2.2)."""

from functools import cached_property

import numpy as np

from .. import _checks
from .._checks import Array
from .code import Code
from .crc import Crc
from .ldpc_block import LARGEST_BLOCK, LdpcBlock

BLOCK_CRC = Crc("CRC24B")


class LdpcCode(Code):
    """A 5G transport block of k message bits in n sent bits. The standard picks the base graph by default.

    Where the code blocks cannot share the message evenly, which no 5G block size causes, zeros fill the last.
    """

    def __init__(self, n: int, k: int, base_graph: int | None = None) -> None:
        self._set_up(n, k, base_graph, bare=False)

    @classmethod
    def code_block(cls, n: int, k: int, base_graph: int | None = None) -> "LdpcCode":
        """One bare code block, without any CRC."""
        code = cls.__new__(cls)
        code._set_up(n, k, base_graph, bare=True)
        return code

    def _set_up(self, n: int, k: int, base_graph: int | None, bare: bool) -> None:
        super().__init__(n, k)
        if base_graph is None:
            small = self.k <= 292 or (self.k <= 3824 and self.rate <= 0.67) or self.rate <= 0.25
            base_graph = 2 if small and not (bare and self.k > LARGEST_BLOCK[2]) else 1
        self.base_graph = _checks.integer("base_graph", base_graph, 1, 2)
        self._crc = None if bare else Crc("CRC24A" if self.k > 3824 else "CRC16")
        self._payload = self.k + (self._crc.length if self._crc else 0)
        largest = LARGEST_BLOCK[self.base_graph]
        if bare and self.k > largest:
            raise ValueError(
                f"a code block of base graph {self.base_graph} holds at most {largest} bits, "
                f"not k = {self.k}; "
                "LdpcCode(n, k) segments a longer message"
            )
        self._count = 1 if self._payload <= largest else -(-self._payload // (largest - BLOCK_CRC.length))
        self._share = -(-self._payload // self._count)
        self._block_k = self._share + (BLOCK_CRC.length if self._count > 1 else 0)
        # The first two columns are never sent, so decoding cannot start on less than a column of parity.
        lifting = LdpcBlock(self.n, self._block_k, self.base_graph, self._payload).lifting
        least = self._count * (self._block_k + lifting)
        if self.n < least:
            raise ValueError(f"an LDPC code with k = {self.k} needs n of at least {least}, not {self.n}")

    @cached_property
    def _blocks(self) -> list[LdpcBlock]:
        lengths = [(self.n + index) // self._count for index in range(self._count)]
        made = {
            length: LdpcBlock(length, self._block_k, self.base_graph, self._payload)
            for length in set(lengths)
        }
        return [made[length] for length in lengths]

    def _encode(self, messages: Array) -> Array:
        payload = self._crc.attach(messages) if self._crc else messages
        if self._count == 1:
            return self._blocks[0].kernel.encode(payload)
        padded = np.pad(payload, [(0, 0), (0, self._count * self._share - self._payload)])
        shares = np.split(padded, self._count, axis=1)
        return np.hstack(
            [b.kernel.encode(BLOCK_CRC.attach(s)) for b, s in zip(self._blocks, shares, strict=True)]
        )
