"""Layered belief propagation, for 5G LDPC codes and for any parity-check matrix."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from .._lazy import Setting
from ..codes.code import Code
from ..codes.ldpc import LdpcCode
from ..codes.ldpc_block import LdpcBlock
from .compiled import CompiledDecoder, Kernel, run_kernel
from .decoded import Decoded, empty_result, lone_confidence

MAX_ITERATIONS = 1000
_MAX_EDGES = 1 << 22


class BeliefPropagation(CompiledDecoder):
    """Belief propagation that stops as soon as every check holds. ``effort`` counts iterations.

    ``algorithm`` is "min-sum", in 8-bit integers with a correction for close inputs, or exact "sum-product".
    Both need LLRs at their true scale. A failed frame returns its hard decisions, which need not be a
    codeword.
    """

    iterations = Setting(lambda _, count: _checks.integer("iterations", count, 1, MAX_ITERATIONS))
    algorithm = Setting(lambda _, name: _checks.choice("algorithm", name, ["min-sum", "sum-product"]))

    def __init__(self, code: Code, iterations: int = 20, algorithm: str = "min-sum") -> None:
        super().__init__(code)
        self.iterations, self.algorithm = iterations, algorithm

    def decode(self, llr: ArrayLike, *, threads: int = 1, soft: bool = False) -> Decoded:
        """Decode LLRs of shape (frames, n). With ``soft``, the result also holds posterior LLRs."""
        return self._decode(llr, threads, soft)

    def _sparse(
        self, variables: int, degrees: Array, edges: Array, sent: Array, message: Array, zeros: Array
    ) -> Kernel:
        if len(edges) > _MAX_EDGES:
            raise ValueError(f"the checks of {self.code!r} have {len(edges)} ones; the limit is {_MAX_EDGES}")
        exact = self.algorithm == "sum-product"
        return _native.SparseDecoder(
            variables, np.cumsum(degrees), edges, sent, message, zeros, self.iterations, exact
        )

    def _block_kernel(self, block: LdpcBlock) -> Kernel:
        if self.algorithm == "min-sum":
            return _native.LiftedMinSum(block.kernel, self.iterations)
        layers = block.checks()
        degrees = np.repeat([layer.shape[1] for layer in layers], block.lifting)
        edges = np.concatenate([layer.ravel() for layer in layers])
        return self._sparse(
            int(edges.max()) + 1, degrees, edges, block.transmitted, np.arange(block.k), block.fillers
        )

    @cached_property
    def _kernels(self) -> list[Kernel]:
        if isinstance(self.code, LdpcCode):
            made = {block: self._block_kernel(block) for block in set(self.code._blocks)}
            return [made[block] for block in self.code._blocks]
        checks, bits = self.code.parity_check, np.arange(self.code.n)
        degrees = np.count_nonzero(checks, axis=1)
        positions = self.code._information.positions
        return [self._sparse(self.code.n, degrees, np.nonzero(checks)[1], bits, positions, bits[:0])]

    def _frames_a_call(self) -> int:
        frames = super()._frames_a_call()
        lanes_hold_frames = self.algorithm == "sum-product" or not isinstance(self.code, LdpcCode)
        return max(frames, 512) if lanes_hold_frames and self.code.n < 1 << 15 else frames

    def _decode_into(self, llr: Array, out: Decoded) -> None:
        if isinstance(self.code, LdpcCode) and self.code._crc is not None:
            self._decode_transport_block(self.code, llr, out)
            return
        run_kernel(self._kernels[0], llr, out)
        if not isinstance(self.code, LdpcCode):
            self._finish_message(out)

    def _decode_transport_block(self, code: LdpcCode, llr: Array, out: Decoded) -> None:
        parts, start = [], 0
        for block, kernel in zip(code._blocks, self._kernels, strict=True):
            part = empty_result(len(llr), block.n, block.k, out.soft is not None)
            span = slice(start, start + block.n)
            run_kernel(kernel, llr[:, span], part)
            out.codeword[:, span] = part.codeword
            if out.soft is not None:
                out.soft[:, span] = part.soft
            parts.append(part)
            start = span.stop
        out.message[:], out.valid[:] = code._reassemble([part.message for part in parts])
        out.effort[:] = np.max([part.effort for part in parts], axis=0)
        converged = np.all([part.valid for part in parts], axis=0)
        confidence = np.prod([part.confidence for part in parts], axis=0)
        # The CRCs can vouch for a message while parity bits are still wrong, but zeros pass them too.
        rescued = np.flatnonzero(out.valid & ~converged)
        if len(rescued):
            words = code.encode(out.message[rescued])
            confidence[rescued] = lone_confidence(llr[rescued], words, code.k)
            out.valid[rescued] = believed = confidence[rescued] > 0.5
            out.codeword[rescued[believed]] = words[believed]
        out.confidence[:] = confidence * out.valid
