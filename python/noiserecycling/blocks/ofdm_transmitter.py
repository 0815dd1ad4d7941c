from collections.abc import Iterable

from .._checks import Array
from ..waveforms.gnuradio.description import OfdmWaveform
from ..waveforms.link.format import OfdmFormat
from ..waveforms.transmitter import OfdmTransmitter
from ._burst_source import BurstSource


class ofdm_transmitter(BurstSource):
    """Input: PDUs of bytes on the ``pdus`` port. Output: OFDM frames with an RMS of 0.2.

    A waveform with two streams has an output for each of two antennas, which share that power.

    When no message waits, it sends ``flush`` zeros and then nothing. A radio that sends only full buffers
    needs that: 131,072 for a HackRF, and 4,096 for a Pluto or a Lime.
    If ``length_tag`` names a key, each frame starts with that tag, as a USRP sink needs for bursts.
    """

    def __init__(
        self, frame_format: OfdmFormat | OfdmWaveform | None = None, length_tag: str = "", *, flush: int = 0
    ) -> None:
        self._transmitter = OfdmTransmitter(frame_format)
        antennas = frame_format.streams if isinstance(frame_format, OfdmWaveform) else 1
        super().__init__(self._transmitter.format.frame_samples, length_tag, flush, antennas)

    def _checked(self, data: bytes) -> bytes:
        return self._transmitter._checked(data)

    def _frames_of(self, data: bytes) -> Iterable[Array]:
        return self._transmitter.frames(data)
