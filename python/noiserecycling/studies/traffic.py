"""The frames of each waveform that the studies send."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..ofdm.symbols import RMS
from ..recordings.recording import Tuned
from ..waveforms.gnuradio.description import OfdmWaveform
from ..waveforms.link.format import OfdmFormat
from ..waveforms.receiver import OfdmReceiver
from ..waveforms.transmitter import OfdmTransmitter
from ..waveforms.wifi import frame as wifi
from ..waveforms.wifi.dsss.transmitter import RATES as DSSS_RATES
from ..waveforms.wifi.formats import WifiFormat, samples_before_data
from ..waveforms.wifi.header import Header
from ..waveforms.wifi.modes import SUBCHANNEL, legacy_mode
from ..waveforms.wifi.psdu import FCS_BYTES, with_fcs
from ..waveforms.wifi.receiver import WifiReceiver
from ..waveforms.wifi.session import WifiFrame
from ..waveforms.wifi.transmitter import WifiTransmitter
from .delivery import Traffic

WIFI_GAP = 680  # samples at 20 MS/s, which is the 34 µs that a station waits before it sends
DESCRIBED_GAP = 700  # samples, after which GNU Radio's own receiver is ready for the next frame
_MARGIN = 8  # samples at 20 MS/s on each side of a recorded frame, which hold its weaker echoes
_MOST_RECORDED = 1000  # frames that are taken from a recording


class RecordedFrame(NamedTuple):
    psdu: bytes
    samples: Array  # at unit power
    format: WifiFormat


def _preamble_samples(form: WifiFormat) -> int:
    """The later formats have further training behind their headers, so all before their data is spared."""
    return wifi.PREAMBLE_SAMPLES if form.standard == "a" else samples_before_data(form)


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
    def __init__(self, psdus: list[bytes], subchannels: int) -> None:
        self.psdus, self.frames = psdus, len(psdus)
        self.subchannels, self.fft_size = subchannels, wifi.SIZE * subchannels

    def _counts(self, strategy: str, samples: Array) -> Iterator[tuple[int, int]]:
        receiver = WifiReceiver(strategy, len(samples), bandwidth=SUBCHANNEL * self.subchannels)
        sent, arrived = set(self.psdus), 0
        for ended, part in enumerate(self._parts(samples)):
            arrived += sum(frame.psdu in sent for frame in receiver.receive(part))
            yield ended, arrived


class WifiTraffic(_AnyWifiTraffic):
    """``rate_mbps`` and ``form`` are as the transmitter takes them. A frame that is narrower than the
    ``subchannels`` takes the lowest of them.
    """

    def __init__(
        self,
        rate_mbps: float | None,
        frames: int,
        seed: int,
        length: int = 1000,
        gap: int = WIFI_GAP,
        form: WifiFormat | None = None,
        subchannels: int = 1,
    ) -> None:
        transmitter, random = WifiTransmitter(bandwidth=SUBCHANNEL * subchannels), np.random.default_rng(seed)
        super().__init__([with_fcs(random.bytes(length - FCS_BYTES)) for _ in range(frames)], subchannels)
        made = np.array(
            [np.atleast_2d(transmitter.send(psdu, rate_mbps, format=form)) for psdu in self.psdus]
        )
        form = form or WifiFormat("b" if rate_mbps in DSSS_RATES else "a")
        self.header: Header | None = None  # of legacy frames, which the MVDR receiver is told
        if form.standard == "a" and subchannels == 1:
            self.header = Header(legacy_mode(rate_mbps, transmitter.bandwidth), length)
            rms = wifi.RMS
        else:
            rms = float(np.linalg.norm(made)) / (frames * made.shape[2]) ** 0.5
        chains = np.hstack(list(np.pad(made, [(0, 0), (0, 0), (0, gap)]))) / np.float32(rms)
        self.sent, self.second = chains[0], chains[1] if len(chains) > 1 else None
        self.preamble_samples = _preamble_samples(form) * subchannels


class RecordedWifiTraffic(_AnyWifiTraffic):
    """Recorded frames in turn from the one numbered ``first``, with the noise that was recorded with them."""

    def __init__(
        self, recorded: Sequence[RecordedFrame], frames: int, first: int, gap: int, subchannels: int
    ) -> None:
        chosen = [recorded[index % len(recorded)] for index in range(first, first + frames)]
        slot = max(len(samples) for _, samples, _ in recorded) + gap
        super().__init__([frame.psdu for frame in chosen], subchannels)
        self.sent = np.concatenate([np.pad(samples, (0, slot - len(samples))) for _, samples, _ in chosen])
        shortest = min(_preamble_samples(frame.format) for frame in recorded)
        self.preamble_samples = (_MARGIN + shortest) * subchannels


def _is_wanted(frame: WifiFrame, wanted: Mapping[str, object]) -> bool:
    """An 802.11ac or ax frame is always an aggregate, so of those the ones with one MAC frame count."""
    facts = {**vars(frame.format), "rate_mbps": frame.rate_mbps}
    is_plain = not frame.is_aggregated or frame.format.standard != "n"
    return is_plain and all(facts[key] == value for key, value in wanted.items())


def recorded_frames(recording: Tuned, wanted: Mapping[str, object], subchannels: int) -> list[RecordedFrame]:
    """The first that pass their FCS, hold one MAC frame, and have the ``wanted`` rate_mbps and settings."""
    receiver, found = WifiReceiver(bandwidth=SUBCHANNEL * subchannels, log=True), []
    margin = _MARGIN * subchannels
    for block in recording.blocks():
        frames = receiver.receive(block)
        lengths = {record.start: record.samples for record in receiver.log if record.passed}
        parts = Counter(frame.start for frame in frames)
        receiver.log.clear()
        for frame in frames:
            is_alone = parts[frame.start] == 1 and frame.start in lengths
            if frame.start >= margin and is_alone and _is_wanted(frame, wanted):
                samples = recording.read(frame.start - margin, lengths[frame.start] + 2 * margin)
                found.append(RecordedFrame(frame.psdu, samples / np.std(samples), frame.format))
        if len(found) >= _MOST_RECORDED:
            break
    if not found:
        rate = f" at {wanted['rate_mbps']:g} Mb/s" if "rate_mbps" in wanted else ""
        settings = ", ".join(f"{key} = {value!r}" for key, value in wanted.items() if key != "rate_mbps")
        rate += settings and f" with {settings}"
        raise ValueError(f"{recording.path} holds no Wi-Fi frame{rate} that passes its FCS")
    return found[:_MOST_RECORDED]
