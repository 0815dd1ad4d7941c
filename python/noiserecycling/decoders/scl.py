"""CRC-aided successive-cancellation list decoding of polar codes."""

from functools import cached_property

import numpy as np

from .. import _checks, _native
from .._lazy import Setting
from ..codes.code import Code
from ..codes.polar import PolarCode
from .compiled import CompiledDecoder

LIST_SIZES = (1, 2, 4, 8, 16, 32)


def _rounded_up(list_size: int) -> int:
    wanted = _checks.integer("list_size", list_size, 1, LIST_SIZES[-1])
    return min(size for size in LIST_SIZES if size >= wanted)


class CaScl(CompiledDecoder):
    """CA-SCL with a list of 1 to 32 paths, rounded up to a power of two. ``effort`` is the list size used.

    If ``adaptive``, it tries one path first and grows the list only while the CRC fails.

    Examples:
        >>> code = nr.PolarCode(64, 30)
        >>> llr = 8.0 * code.encode(np.ones((1, code.k), int)) - 4
        >>> llr[0, 3] *= -0.5  # one error
        >>> bool(nr.CaScl(code).decode(llr).message.all())
        True
    """

    list_size = Setting(lambda _, size: _rounded_up(size))
    adaptive = Setting(lambda _, flag: bool(flag))

    def __init__(self, code: PolarCode, list_size: int = 32, adaptive: bool = True) -> None:
        super().__init__(code)
        self.list_size, self.adaptive = list_size, adaptive

    def _checked_code(self, code: Code) -> Code:
        if not isinstance(code, PolarCode):
            raise ValueError(
                f"CaScl decodes a PolarCode, not {_checks.quoted(code)}; Orbgrand takes any code"
            )
        return code

    @cached_property
    def _kernel(self) -> _native.PolarList:
        assert isinstance(self.code, PolarCode)
        layout, k = self.code._layout, self.code.k
        frozen = np.ones(layout.size, np.uint8)
        frozen[layout.inputs] = 0
        parity = self.code._outer_generator[:, k:]
        masks = 1 << np.arange(parity.shape[1])
        checks = np.zeros(layout.size, np.uint32)
        checks[layout.inputs] = np.concatenate([parity @ masks, masks])
        shorter = [size for size in (1, 4) if size < self.list_size] if self.adaptive and len(masks) else []
        return _native.PolarList(
            frozen,
            checks,
            layout.inputs[:k],
            layout.transmitted,
            layout.shortened,
            [*shorter, self.list_size],
        )
