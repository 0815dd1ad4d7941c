import numpy as np

from .. import _checks
from .._checks import Array
from ..codes.modulation import modulation_named
from ._frame_block import FrameBlock, Port, sample_type


class noise_estimator(FrameBlock):
    """Inputs: a channel's original samples, and its decoded codewords of ``n`` bits. Output: its noise."""

    def __init__(
        self, n: int, modulation: str = "bpsk", complex_samples: bool = False, length_tag: str = ""
    ) -> None:
        self._scheme, n = modulation_named(modulation), _checks.code_length(n)
        samples = Port(sample_type(self._scheme.is_complex or complex_samples), self._scheme.symbols(n))
        super().__init__([samples, Port(np.uint8, n)], [samples], length_tag=length_tag)

    def _process(self, frames: list[Array]) -> list[Array]:
        return [frames[0] - self._scheme.modulate(_checks.bits("the codeword input", frames[1]))]
