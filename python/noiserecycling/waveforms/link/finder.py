"""The receiver's first stage: from samples to frames whose header has been read."""

from ..._checks import Array
from ...decoders.decoded import Decoder, check_decoder
from ...decoders.default import default_decoder
from ...ofdm.acquisition import Acquisition
from ...ofdm.frame import Frame, open_frame
from ...ofdm.receptions import Detection
from .format import OfdmFormat
from .header import Header
from .waveform import LinkWaveform

Found = list[Frame[Header] | None]  # None where the header failed


class FrameFinder:
    def __init__(self, form: OfdmFormat, decoder: Decoder | None = None, antennas: int = 1) -> None:
        decoder = decoder or default_decoder(form.code)
        check_decoder("decoder", decoder)
        if (decoder.code.n, decoder.code.k) != (form.code.n, form.code.k):
            raise ValueError(f"the decoder is for {decoder.code!r}, but the frame format has {form.code!r}")
        self.waveform = LinkWaveform(form, decoder)
        self.acquisition = Acquisition(self.waveform.grid, form.frame_samples, antennas)

    def detect(self, samples: Array) -> list[Detection]:
        """The frames that these samples complete. They have a row for each antenna."""
        return self.acquisition.take(samples)

    def open(self, detection: Detection) -> Frame[Header] | None:
        """It keeps no state, so any thread may call it."""
        return open_frame(self.waveform, detection, self.acquisition.stream.pace)

    def find(self, samples: Array) -> Found:
        return [self.open(detection) for detection in self.detect(samples)]
