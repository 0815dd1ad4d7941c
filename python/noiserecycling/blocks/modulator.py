import numpy as np

from .. import _checks
from .._checks import Array
from ..codes.modulation import modulation_named
from ._frame_block import FrameBlock, Port, channel_ports


class modulator(FrameBlock):
    """Input: codewords of ``n`` bits. Output: their symbols, float for BPSK unless ``complex_samples``.

    With several ``channels``, that many codewords in a row go out side by side, as vectors.
    """

    def __init__(
        self,
        n: int,
        modulation: str = "bpsk",
        channels: int = 1,
        complex_samples: bool = False,
        length_tag: str = "",
    ) -> None:
        self._scheme, n = modulation_named(modulation), _checks.code_length(n)
        self._channels = _checks.channels(channels)
        outputs = channel_ports(
            self._channels, self._scheme.is_complex or complex_samples, True, self._scheme.symbols(n)
        )
        super().__init__([Port(np.uint8, n * self._channels)], outputs, length_tag=length_tag)

    def _process(self, frames: list[Array]) -> list[Array]:
        words = _checks.bits("the input", frames[0]).reshape(len(frames[0]), self._channels, -1)
        return [self._scheme.modulate(words).transpose(0, 2, 1)]
