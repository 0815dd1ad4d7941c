"""Telling where a frame has nothing but noise, as it does behind a false header or before an overflow."""

from .. import _native
from .buffer import Capture
from .detector import Detection
from .waveform import Waveform

# A stretch is silent if it has less than this share of the preamble's own power. A fade is seldom so deep.
_SILENT = 0.1


def sounding_stretches(
    waveform: Waveform, detection: Detection, capture: Capture, lag: int, stretch: int, count: int
) -> int:
    """How many are not silent, of ``count`` stretches that begin ``lag`` samples behind the frame's start."""
    half, start = waveform.preamble.length // 2, detection.start - capture.origin
    heard, first = (capture.samples, start) if detection.excised is None else (detection.excised, 0)
    level = _SILENT * detection.match * _native.powers(heard, first + half, half, 1)[0]
    return sum(power > level for power in _native.powers(capture.samples, start + lag, stretch, count))
