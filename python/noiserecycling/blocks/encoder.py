import numpy as np

from .._checks import Array
from ..codes.code import Encoder, checked_code
from ._frame_block import FrameBlock, Port


class encoder(FrameBlock):
    """Input: unpacked message bits, k a frame. Output: codeword bits, n a frame."""

    def __init__(self, code: Encoder, length_tag: str = "") -> None:
        self._code = checked_code(code)
        super().__init__([Port(np.uint8, code.k)], [Port(np.uint8, code.n)], length_tag=length_tag)

    def _process(self, frames: list[Array]) -> list[Array]:
        return [self._code.encode(frames[0])]
