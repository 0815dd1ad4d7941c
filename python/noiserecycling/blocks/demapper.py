import numpy as np

from .. import _checks
from .._checks import Array
from ..codes.modulation import modulation_named
from ._frame_block import FrameBlock, Port, sample_type


class demapper(FrameBlock):
    """Input: the samples of codewords of ``n`` bits, with noise of this variance.

    Output: LLRs, positive for 1.
    """

    def __init__(
        self,
        n: int,
        variance: float,
        modulation: str = "bpsk",
        complex_samples: bool = False,
        length_tag: str = "",
    ) -> None:
        self._scheme, self._n = modulation_named(modulation), _checks.code_length(n)
        samples = Port(sample_type(self._scheme.is_complex or complex_samples), self._scheme.symbols(self._n))
        super().__init__([samples], [Port(np.float32, self._n)], length_tag=length_tag)
        self.set_variance(variance)

    def set_variance(self, variance: float) -> None:
        self._variance = _checks.positive("variance", variance)

    def _process(self, frames: list[Array]) -> list[Array]:
        return [self._scheme.llr(frames[0], self._variance)[:, : self._n]]
