"""Layered belief propagation, for 5G LDPC codes and for any parity-check matrix."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from .._lazy import Setting
from ..codes.code import Code, TannerGraph
from ..codes.ldpc import BLOCK_CRC, LdpcCode
from ..codes.ldpc_block import LdpcBlock
from .compiled import CompiledDecoder
from .decoded import Decoded

MAX_ITERATIONS = 1000


class BeliefPropagation(CompiledDecoder):
    """Belief propagation that stops as soon as every check holds. ``effort`` counts iterations.

    ``algorithm`` is "min-sum", in 8-bit integers with a correction for close inputs, or exact "sum-product".
    A failed frame returns its hard decisions, which need not be a codeword.

    Soft values may have any scale, such as ±1 or ±127: a frame that does not decode as true LLRs is tried at
    the scale that suits the code. Only true LLRs make ``confidence`` a probability.

    Examples:
        >>> code = nr.LdpcCode(200, 80)
        >>> llr = 8.0 * code.encode(np.ones((1, code.k), int)) - 4
        >>> llr[0, 3] *= -0.5  # one error
        >>> bool(nr.BeliefPropagation(code).decode(llr).message.all())
        True
    """

    iterations = Setting(lambda _, count: _checks.integer("iterations", count, 1, MAX_ITERATIONS))
    algorithm = Setting(lambda _, name: _checks.choice("algorithm", name, ["min-sum", "sum-product"]))

    def __init__(self, code: Code, iterations: int = 20, algorithm: str = "min-sum") -> None:
        super().__init__(code)
        self.iterations, self.algorithm = iterations, algorithm

    def decode(self, llr: ArrayLike, *, threads: int = 1, soft: bool = False) -> Decoded:
        """Decode LLRs of shape (frames, n). With ``soft``, the result also holds posterior LLRs."""
        return self._decode(self._kernel, llr, threads, bool(soft))

    def _posteriors(self, llr: Array) -> Decoded:
        """For LLRs that are known to be true, whose posteriors must keep their scale."""
        return self._decode(self._plain_kernel, llr, 1, True)

    def _sparse(
        self, variables: int, degrees: Array, edges: Array, sent: Array, message: Array, zeros: Array
    ) -> _native.Decoder:
        if len(edges) > _checks.MAX_MATRIX_ONES:
            raise ValueError(
                f"the checks of {self.code!r} have {len(edges)} ones; the limit is {_checks.MAX_MATRIX_ONES}"
            )
        exact = self.algorithm == "sum-product"
        return _native.SparseDecoder(
            variables, np.cumsum(degrees), edges, sent, message, zeros, self.iterations, exact
        )

    def _block_kernel(self, block: LdpcBlock) -> _native.Decoder:
        if self.algorithm == "min-sum":
            return _native.LiftedMinSum(block.kernel, self.iterations)
        layers = block.checks()
        degrees = np.repeat([layer.shape[1] for layer in layers], block.lifting)
        edges = np.concatenate([layer.ravel() for layer in layers])
        return self._sparse(
            int(edges.max()) + 1, degrees, edges, block.transmitted, np.arange(block.k), block.fillers
        )

    @cached_property
    def _kernel(self) -> _native.Decoder:
        return _native.AnyScale(self._plain_kernel)

    @cached_property
    def _plain_kernel(self) -> _native.Decoder:
        code = self.code
        if not isinstance(code, LdpcCode):
            checks, sent, message = self._graph.checks, self._graph.sent, self._graph.information.positions
            return self._sparse(
                checks.shape[1], np.diff(checks.indptr), checks.indices, sent, message, sent[:0]
            )
        made = {block: self._block_kernel(block) for block in set(code._blocks)}
        if code._crc is None:
            return made[code._blocks[0]]
        blocks = [(block.kernel, made[block]) for block in code._blocks]
        return _native.TransportBlockDecoder(blocks, code.k, code._crc._kernel, BLOCK_CRC._kernel)

    @cached_property
    def _graph(self) -> TannerGraph:
        return self.code._graph

    def _frames_a_call(self) -> int:
        frames = super()._frames_a_call()
        lanes_hold_frames = self.algorithm == "sum-product" or not isinstance(self.code, LdpcCode)
        # A vector has up to 64 lanes, and the last frames of a call leave some idle.
        return max(frames, 512 if self.code.n < 1 << 15 else 64) if lanes_hold_frames else frames

    def _message_matrix(self) -> _native.BitMatrix | None:
        return None if isinstance(self.code, LdpcCode) else self._graph.information.inverse
