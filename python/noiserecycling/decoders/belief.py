"""Layered belief propagation, for 5G LDPC codes and for any parity-check matrix."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from .._lazy import Setting
from ..codes.code import Code, TannerGraph
from ..codes.ldpc import LdpcCode
from ..codes.ldpc_block import LdpcBlock
from .compiled import CompiledDecoder, Kernel, finish_message, run_kernel
from .decoded import Decoded, empty_result, lone_confidence

MAX_ITERATIONS = 1000
_HOPELESS = 0.75  # of the rate: true LLRs that hold less information never decode
_SHORTEST_JUDGED = 32  # bits; fewer say too little of their scale, and are rescaled only if all are faint
_FAINT_BY_SIZE = 0.5  # nats, which the 8-bit decoder resolves into just three steps
_SAME_SCALE = 1.25  # a smaller factor is within the estimate's own error, and not worth another try


def _threshold_information(code: Code) -> float:
    """About the information a bit at which a code starts to decode: its rate, and more the shorter it is.

    Fitted to 5G, WiMAX and CCSDS codes with rates from 0.1 to 0.9, and k from 40 to 8,448.
    """
    return float(code.rate + min(0.3 + 4 / code.k**0.5, 1) * code.rate * (1 - code.rate))


def _scaled(llr: Array, factors: Array) -> Array:
    with np.errstate(over="ignore"):
        scaled: Array = llr * factors.astype(np.float32)[:, None]
    return scaled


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
        return self._decode(llr, threads, soft, self._decode_at_any_scale)

    def _posteriors(self, llr: Array) -> Decoded:
        """For LLRs that are known to be true, whose posteriors must keep their scale."""
        return self._decode(llr, 1, True, self._decode_into)

    def _decode_at_any_scale(self, llr: Array, out: Decoded) -> None:
        """Up to two tries: as given, and rescaled. If both fail, the result is that of the LLRs as given."""
        wanted = _threshold_information(self.code)
        first = _native.llr_scales(llr, wanted, _HOPELESS * self.code.rate)  # 1, unless too faint to try
        is_short = self.code.n < _SHORTEST_JUDGED
        if is_short:
            first[np.abs(llr).max(axis=1) > _FAINT_BY_SIZE] = 1
        self._decode_into(_scaled(llr, first) if (first != 1).any() else llr, out)
        # Values that are far too large act as hard decisions, and may converge on a word that they disown.
        if not (is_doubtful := out.confidence < 0.5).any():
            return
        doubtful = np.flatnonzero(is_doubtful)
        was_faint, has_failed = first[doubtful] != 1, ~out.valid[doubtful]
        second = np.where(was_faint, 1, _native.llr_scales(llr[doubtful], wanted, np.inf))
        differs = np.maximum(second, 1 / second) > np.where(has_failed, _SAME_SCALE, _SAME_SCALE**3)
        worthwhile = (was_faint & has_failed) | (differs & (not is_short))
        if not worthwhile.any():
            return
        rows = doubtful[worthwhile]
        again = empty_result(len(rows), self.code.n, self.code.k, out.soft is not None)
        self._decode_into(_scaled(llr[rows], second[worthwhile]), again)
        kept = again.valid | was_faint[worthwhile]
        for name, values in vars(again).items():
            if values is not None:
                getattr(out, name)[rows[kept]] = values[kept]

    def _sparse(
        self, variables: int, degrees: Array, edges: Array, sent: Array, message: Array, zeros: Array
    ) -> Kernel:
        if len(edges) > _checks.MAX_MATRIX_ONES:
            raise ValueError(
                f"the checks of {self.code!r} have {len(edges)} ones; the limit is {_checks.MAX_MATRIX_ONES}"
            )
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
        checks, sent, message = self._graph.checks, self._graph.sent, self._graph.information.positions
        return [
            self._sparse(checks.shape[1], np.diff(checks.indptr), checks.indices, sent, message, sent[:0])
        ]

    @cached_property
    def _graph(self) -> TannerGraph:
        return self.code._graph

    def _frames_a_call(self) -> int:
        frames = super()._frames_a_call()
        lanes_hold_frames = self.algorithm == "sum-product" or not isinstance(self.code, LdpcCode)
        # A vector has up to 64 lanes, and the last frames of a call leave some idle.
        return max(frames, 512 if self.code.n < 1 << 15 else 64) if lanes_hold_frames else frames

    def _decode_into(self, llr: Array, out: Decoded) -> None:
        if isinstance(self.code, LdpcCode) and self.code._crc is not None:
            self._decode_transport_block(self.code, llr, out)
            return
        run_kernel(self._kernels[0], llr, out)
        if not isinstance(self.code, LdpcCode):
            finish_message(self._graph.information, out)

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
