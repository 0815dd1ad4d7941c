"""The frames of each waveform that the studies send."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._checks import Array
from ..ofdm.symbols import RMS
from ..recordings.recording import Tuned
from ..waveforms.gnuradio.description import OfdmWaveform
from ..waveforms.link.format import OfdmFormat
from ..waveforms.receiver import OfdmReceiver
from ..waveforms.transmitter import OfdmTransmitter
from ..waveforms.wifi import frame as wifi
from ..waveforms.wifi.header import Header
from ..waveforms.wifi.modes import legacy_mode
from ..waveforms.wifi.psdu import FCS_BYTES, with_fcs
from ..waveforms.wifi.receiver import WifiReceiver
from ..waveforms.wifi.transmitter import WifiTransmitter
from .delivery import Traffic

WIFI_GAP = 680  # samples, which is the 34 µs that a station waits before it sends
DESCRIBED_GAP = 700  # samples, after which GNU Radio's own receiver is ready for the next frame
_MARGIN = 8  # samples on each side of a recorded frame, which hold its weaker echoes
_MOST_RECORDED = 1000  # frames that are taken from a recording

RecordedFrame = tuple[bytes, Array]  # its bytes, and its samples at unit power


class _OfdmTraffic(Traffic):
    """What arrives is compared, since frames may have no check, or may come from another station."""

    format: OfdmFormat | OfdmWaveform
    messages: list[bytes]

    def _counts(self, strategy: str, samples: Array) -> Iterator[tuple[int, int]]:
        receiver, sent, arrived = OfdmReceiver(self.format, strategy, len(samples)), set(self.messages), 0
        for ended, part in enumerate(self._parts(samples)):
            arrived += sum(message in sent for message in receiver.receive(part))
            yield ended, min(arrived, self.frames)


class LinkTraffic(_OfdmTraffic):
    """Full frames of our link."""

    def __init__(self, form: OfdmFormat, frames: int, seed: int) -> None:
        transmitter, random = OfdmTransmitter(form), np.random.default_rng(seed)
        self.format, self.frames, self.fft_size = form, frames, form.fft_size
        self.messages = [random.bytes(form.capacity) for _ in range(frames)]
        self.sent = np.concatenate(list(map(transmitter.send, self.messages))) / np.float32(RMS)


class DescribedTraffic(_OfdmTraffic):
    """A user's frames of ``length`` bytes."""

    def __init__(
        self, waveform: OfdmWaveform, length: int, frames: int, seed: int, gap: int = DESCRIBED_GAP
    ) -> None:
        transmitter, random = OfdmTransmitter(waveform), np.random.default_rng(seed)
        self.format, self.frames, self.fft_size = waveform, frames, waveform.fft_len
        self.messages = [random.bytes(length) for _ in range(frames)]
        sent = np.concatenate([np.pad(transmitter.send(message), (0, gap)) for message in self.messages])
        self.sent = sent / np.float32(RMS)


class _AnyWifiTraffic(Traffic):
    fft_size = wifi.SIZE
    psdus: list[bytes]

    def _counts(self, strategy: str, samples: Array) -> Iterator[tuple[int, int]]:
        receiver, sent, arrived = WifiReceiver(strategy, len(samples)), set(self.psdus), 0
        for ended, part in enumerate(self._parts(samples)):
            arrived += sum(frame.psdu in sent for frame in receiver.receive(part))
            yield ended, arrived

    def _spare_preambles(self, length: int) -> None:
        self.preambles = self.sent * (np.arange(len(self.sent)) % (len(self.sent) // self.frames) < length)


class WifiTraffic(_AnyWifiTraffic):
    def __init__(
        self, rate_mbps: float, frames: int, seed: int, length: int = 1000, gap: int = WIFI_GAP
    ) -> None:
        transmitter, random = WifiTransmitter(), np.random.default_rng(seed)
        self.header = Header(legacy_mode(rate_mbps, transmitter.bandwidth), length)
        self.psdus = [with_fcs(random.bytes(length - FCS_BYTES)) for _ in range(frames)]
        sent = np.concatenate([np.pad(transmitter.send(psdu, rate_mbps), (0, gap)) for psdu in self.psdus])
        self.frames, self.sent = frames, sent / np.float32(wifi.RMS)
        self._spare_preambles(wifi.PREAMBLE_SAMPLES)


class RecordedWifiTraffic(_AnyWifiTraffic):
    """Recorded frames in turn from the one numbered ``first``, with the noise that was recorded with them."""

    def __init__(
        self, recorded: Sequence[RecordedFrame], frames: int, first: int, gap: int = WIFI_GAP
    ) -> None:
        chosen = [recorded[index % len(recorded)] for index in range(first, first + frames)]
        slot = max(len(samples) for _, samples in recorded) + gap
        self.frames, self.psdus = frames, [psdu for psdu, _ in chosen]
        self.sent = np.concatenate([np.pad(samples, (0, slot - len(samples))) for _, samples in chosen])
        self._spare_preambles(_MARGIN + wifi.PREAMBLE_SAMPLES)


def recorded_frames(recording: Tuned, rate_mbps: float | None) -> list[RecordedFrame]:
    """The first of those that pass their FCS, have this rate if one is given, and are no aggregate."""
    receiver, found = WifiReceiver(log=True), []
    for block in recording.blocks():
        frames = receiver.receive(block)
        lengths = {record.start: record.samples for record in receiver.log}
        receiver.log.clear()
        for frame in frames:
            if frame.start >= _MARGIN and not frame.is_aggregated and rate_mbps in (None, frame.rate_mbps):
                samples = recording.read(frame.start - _MARGIN, lengths[frame.start] + 2 * _MARGIN)
                found.append((frame.psdu, samples / np.std(samples)))
        if len(found) >= _MOST_RECORDED:
            break
    if not found:
        rate = "" if rate_mbps is None else f" at {rate_mbps:g} Mb/s"
        raise ValueError(f"{recording.path} holds no Wi-Fi frame{rate} that passes its FCS")
    return found[:_MOST_RECORDED]
