"""The frames of each waveform that the studies send."""

from collections.abc import Iterator

import numpy as np

from .._checks import Array
from ..ofdm.symbols import RMS
from ..waveforms.link.format import OfdmFormat
from ..waveforms.receiver import OfdmReceiver
from ..waveforms.transmitter import OfdmTransmitter
from ..waveforms.wifi import frame as wifi
from ..waveforms.wifi.psdu import FCS_BYTES, with_fcs
from ..waveforms.wifi.receiver import WifiReceiver
from ..waveforms.wifi.transmitter import WifiTransmitter
from .delivery import Traffic

_WIFI_GAP = 680  # samples, which is the 34 µs that a station waits before it sends


class LinkTraffic(Traffic):
    """Full frames of our link."""

    def __init__(self, form: OfdmFormat, frames: int, seed: int) -> None:
        transmitter, random = OfdmTransmitter(form), np.random.default_rng(seed)
        self.format, self.frames, self.fft_size = form, frames, form.fft_size
        sent = np.concatenate([transmitter.send(random.bytes(form.capacity)) for _ in range(frames)])
        self.sent = sent / np.float32(RMS)

    def _counts(self, strategy: str, samples: Array) -> Iterator[tuple[int, int]]:
        receiver = OfdmReceiver(self.format, strategy, len(samples))
        for ended, part in enumerate(self._parts(samples)):
            receiver.receive(part)
            yield ended, receiver.status.frames


class WifiTraffic(Traffic):
    fft_size = wifi.SIZE

    def __init__(
        self, rate_mbps: float, frames: int, seed: int, length: int = 1000, gap: int = _WIFI_GAP
    ) -> None:
        transmitter, random = WifiTransmitter(), np.random.default_rng(seed)
        self.psdus = [with_fcs(random.bytes(length - FCS_BYTES)) for _ in range(frames)]
        sent = np.concatenate([np.pad(transmitter.send(psdu, rate_mbps), (0, gap)) for psdu in self.psdus])
        self.frames, self.sent = frames, sent / np.float32(wifi.RMS)
        self.preambles = self.sent * (np.arange(len(sent)) % (len(sent) // frames) < wifi.PREAMBLE_SAMPLES)

    def _counts(self, strategy: str, samples: Array) -> Iterator[tuple[int, int]]:
        receiver, arrived = WifiReceiver(strategy, len(samples)), 0
        for ended, part in enumerate(self._parts(samples)):
            arrived += sum(frame.psdu in self.psdus for frame in receiver.receive(part))
            yield ended, arrived
