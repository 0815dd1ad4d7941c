"""The frame of every built-in decoder: checks its input, shares out the batch and calls a kernel."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._lazy import Lazy, Setting
from .._threads import over_frames
from ..codes.code import Code, InformationSet
from .decoded import Decoded, empty_result

_LLRS_A_CALL = 1 << 19


class Kernel(Protocol):
    def decode(
        self,
        llr: Array,
        message: Array,
        codeword: Array,
        valid: Array,
        confidence: Array,
        effort: Array,
        soft: Array | None,
    ) -> None: ...


def run_kernel(kernel: Kernel, llr: Array, out: Decoded) -> None:
    kernel.decode(llr, out.message, out.codeword, out.valid, out.confidence, out.effort, out.soft)


def checked_llr(llr: ArrayLike, n: int) -> Array:
    array = _checks.numeric("llr", llr)
    if array.ndim not in (1, 2) or array.shape[-1] != n or np.iscomplexobj(array):
        raise ValueError(
            f"llr must be real with shape (frames, {n}), not {array.dtype} with shape {array.shape}"
        )
    if array.dtype == np.float32:
        return array.reshape(-1, n)
    with np.errstate(over="ignore"):
        return array.reshape(-1, n).astype(np.float32)


class CompiledDecoder(Lazy):
    """A subclass supplies ``_decode_into``. Decoders keep no state, so blocks and threads may share one.

    Each of the constructor's arguments is an attribute too, and setting one takes effect at the next call.
    """

    code = Setting[Code](lambda self, code: self._checked_code(code))

    def __init__(self, code: Code) -> None:
        self.code = code

    def _checked_code(self, code: Code) -> Code:
        if not isinstance(code, Code):
            raise ValueError(
                f"code must be a code such as RandomLinearCode(128, 110), not {_checks.quoted(code)}"
            )
        return code

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.code!r})"

    def decode(self, llr: ArrayLike, *, threads: int = 1) -> Decoded:
        """Decode LLRs of shape (frames, n). Positive means 1; NaN counts as 0."""
        return self._decode(llr, threads, False, self._decode_into)

    def _decode(
        self, llr: ArrayLike, threads: int, soft: bool, decode_into: Callable[[Array, Decoded], None]
    ) -> Decoded:
        values = checked_llr(llr, self.code.n)
        out = empty_result(len(values), self.code.n, self.code.k, soft)

        def work(part: slice) -> None:
            fields = [out.message, out.codeword, out.valid, out.confidence, out.effort]
            view = Decoded(*(field[part] for field in fields))
            view.soft = None if out.soft is None else out.soft[part]
            decode_into(values[part], view)

        over_frames(work, len(values), self._frames_a_call(), threads)
        return out

    @property
    def _reduced_budget(self) -> "CompiledDecoder":
        """A twin that gives up early, for a first try."""
        return self

    def _frames_a_call(self) -> int:
        return _LLRS_A_CALL // self.code.n

    def _decode_into(self, llr: Array, out: Decoded) -> None:
        raise NotImplementedError


def finish_message(information: InformationSet, out: Decoded) -> None:
    """Turn the bits at an information set into the message."""
    if information.inverse is not None:
        out.message[:] = information.inverse.multiply(out.message)
