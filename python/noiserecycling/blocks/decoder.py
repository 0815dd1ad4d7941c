import numpy as np
import pmt

from .. import _checks
from .._checks import Array
from ..decoders.compiled import CompiledDecoder
from ..decoders.decoded import Decoded, Decoder, check_decoder, check_result
from ._frame_block import FrameBlock, Port

_VALID, _CONFIDENCE = pmt.intern("valid"), pmt.intern("confidence")


def tag_outcome(block: FrameBlock, port: int, out: Decoded, place: int = 0) -> None:
    """Tag the item at ``place`` in each frame with ``valid`` and ``confidence``."""
    offset, step = block.nitems_written(port) + place, block._outputs[port].frame
    for valid, confidence in zip(out.valid.tolist(), out.confidence.tolist(), strict=True):
        block.add_item_tag(port, offset, _VALID, pmt.PMT_T if valid else pmt.PMT_F)
        block.add_item_tag(port, offset, _CONFIDENCE, pmt.from_double(confidence))
        offset += step


class decoder(FrameBlock):
    """Input: LLRs, n a frame. Outputs: message bits, and on an optional port the codeword.

    With ``tags``, each message's first bit carries ``valid`` and ``confidence``.
    """

    def __init__(self, decoder: Decoder, tags: bool = True, threads: int = 1, length_tag: str = "") -> None:
        check_decoder("decoder", decoder)
        self._decoder, self._tags, self._threads = decoder, bool(tags), _checks.threads(threads)
        n, k = decoder.code.n, decoder.code.k
        super().__init__(
            [Port(np.float32, n)], [Port(np.uint8, k), Port(np.uint8, n)], optional=1, length_tag=length_tag
        )

    def _process(self, frames: list[Array]) -> list[Array]:
        if isinstance(self._decoder, CompiledDecoder):
            out = self._decoder.decode(frames[0], threads=self._threads)
        else:
            out = check_result(self._decoder, self._decoder.decode(frames[0].copy()), len(frames[0]))
        if self._tags:
            tag_outcome(self, 0, out)
        return [out.message, out.codeword]
