"""The samples around a collision's frames, in which other frames' preambles may lie."""

from ..buffer import Capture
from ..single_carrier import reach_before, reach_behind
from ..waveform import Waveform
from .mixture import Mixture


def lead_of(waveform: Waveform) -> int:
    """A preamble may overlap the start of the first frame."""
    return max(waveform.preamble.length, reach_before(waveform))


def _ofdm_margin(waveform: Waveform) -> int:
    return waveform.preamble.length + 2 * waveform.preamble.period


def margin_of(waveform: Waveform) -> int:
    """A preamble may begin under the last frame's last sample."""
    return max(_ofdm_margin(waveform), reach_behind(waveform))


class MixtureWithMargins(Mixture):
    """A single carrier's long margins are mostly silent, so they have no say in the layers' units."""

    def __init__(self, waveform: Waveform, capture: Capture, end: int, zeros: int) -> None:
        """Its frames end at the place ``end``."""
        prefix = waveform.preamble.prefix
        super().__init__(capture, zeros, prefix)
        first = capture.origin + lead_of(waveform) - waveform.preamble.length
        inner = capture.cut(first, end + _ofdm_margin(waveform) - first)
        if 0 < inner.size < capture.samples.size:
            self._units = Mixture(Capture(inner.copy(), first), 0, prefix)._units
