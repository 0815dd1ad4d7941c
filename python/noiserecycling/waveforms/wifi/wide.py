"""Wi-Fi on 40 and 80 MHz as the receiver of a wide band needs it described."""

from functools import cache

from ...ofdm.waveform import Payload, Preamble, Waveform
from .data_field import data_field
from .dsss.carrier import Dsss
from .formats import subchannels_of
from .frame import LONG_TRAINING_AT, PREAMBLE, PREFIX, repeated, rotation_of
from .header import Header
from .waveform import WifiWaveform


class _WaveformWithDsss(WifiWaveform):
    single_carrier = Dsss()


class _WideWaveform(WifiWaveform):
    """Headers are read in the subchannels, so only its preamble and what it says of payloads are used."""

    def __init__(self, subchannels: int) -> None:
        self.subchannels, cells = subchannels, repeated(PREAMBLE, subchannels) * rotation_of(subchannels)
        occupancy = 1 - (1 - WifiWaveform.preamble.occupancy) / subchannels
        self.preamble = Preamble.of_pairs(cells, PREFIX * subchannels, occupancy, LONG_TRAINING_AT)

    def of_width(self, subchannels: int) -> Waveform:
        return waveform_of(subchannels)

    def wide_payload(self, header: Header) -> tuple[int, Payload]:
        return subchannels_of(header.format), data_field(header)

    def may_have_copies(self, payload: Payload) -> bool:
        return not payload.context.extension


@cache
def waveform_of(subchannels: int) -> WifiWaveform:
    """Of so many subchannels of 20 MHz."""
    return _WideWaveform(subchannels) if subchannels > 1 else _WaveformWithDsss()
