"""What a waveform says of frames in several subchannels.

Every frame starts with the same preamble and headers in each subchannel that it fills. So each subchannel
has a receiver of its own, to which a wider frame is ``Unsupported``, with its context in ``wider``.
"""

from typing import Any, Protocol, runtime_checkable

from ..buffer import Capture
from ..result import DecodeResult
from ..waveform import Payload, Waveform
from .band import WHOLE, Band

InBand = tuple[Band, Waveform, DecodeResult, Capture]  # a frame in one band, with that band's samples


@runtime_checkable
class WideWaveform(Waveform, Protocol):
    """Its own preamble is that of a frame which fills the whole band."""

    @property
    def subchannels(self) -> int:
        """Two or four."""

    def of_width(self, subchannels: int, /) -> Waveform:
        """For the samples of a band of so many."""

    def wide_payload(self, context: Any, /) -> tuple[int, Payload]:
        """The subchannels that it fills, and the payload at their rate."""

    def may_have_copies(self, payload: Payload, /) -> bool:
        """Whether such a frame of one subchannel may be sent in others too, at the same moment."""


def in_own_bands(waveform: Waveform, result: DecodeResult) -> list[tuple[Band, Waveform, DecodeResult]]:
    """A result at the rate of each band in which it was decoded. Only a frame with copies has several."""
    if not result.in_bands:
        return [(WHOLE, waveform, result)]
    wide: Any = waveform
    return [(band, wide.of_width(band.count), own) for band, own in result.in_bands]
