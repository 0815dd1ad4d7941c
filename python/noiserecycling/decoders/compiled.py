"""The frame of every built-in decoder: checks its input, shares out the batch and calls a kernel."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from .._lazy import Lazy, Setting
from .._threads import over_frames
from ..codes.code import Code
from .decoded import Decoded, empty_result

_LLRS_A_CALL = 1 << 19
_FLOAT = np.dtype(np.float32)


def checked_llr(llr: ArrayLike, n: int) -> Array:
    if type(llr) is np.ndarray and llr.dtype is _FLOAT and llr.ndim in (1, 2) and llr.shape[-1] == n:
        return llr if llr.ndim == 2 else llr[None]
    array = _checks.numeric("llr", llr)
    if array.ndim not in (1, 2) or array.shape[-1] != n or np.iscomplexobj(array):
        raise ValueError(
            f"llr must be real with shape (frames, {n}), not {array.dtype} with shape {array.shape}"
        )
    with np.errstate(over="ignore"):
        return array.reshape(-1, n).astype(np.float32, copy=False)


def _decoded_in_parts(kernel: _native.Decoder, llr: Array, out: Decoded, most: int, threads: int) -> Decoded:
    def work(part: slice) -> None:
        kernel.decode_into(
            llr[part], *(None if field is None else field[part] for field in vars(out).values())
        )

    over_frames(work, len(llr), most, threads)
    return out


class CompiledDecoder(Lazy):
    """A subclass supplies ``_kernel``. Decoders keep no state, so blocks and threads may share one.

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
        return self._decode(self._kernel, llr, threads, False)

    def _decode(self, kernel: _native.Decoder, llr: ArrayLike, threads: int, soft: bool) -> Decoded:
        n, most, inverse = self._sizes
        values = checked_llr(llr, n)
        if len(values) <= most and type(threads) is int and threads == 1:
            out = Decoded(*kernel.decode(values, soft))
        else:
            out = _decoded_in_parts(
                kernel, values, empty_result(len(values), n, self.code.k, soft), most, threads
            )
        if inverse is not None:
            out.message = inverse.multiply(out.message)
        return out

    @cached_property
    def _sizes(self) -> tuple[int, int, _native.BitMatrix | None]:
        """What every call looks up."""
        return self.code.n, max(1, self._frames_a_call()), self._message_matrix()

    @cached_property
    def _kernel(self) -> _native.Decoder:
        raise NotImplementedError

    @property
    def _reduced_budget(self) -> "CompiledDecoder":
        """A twin that gives up early, for a first try."""
        return self

    def _frames_a_call(self) -> int:
        return _LLRS_A_CALL // self.code.n

    def _message_matrix(self) -> _native.BitMatrix | None:
        """From the bits that the kernel finds to the message, unless they are it."""
        return None
