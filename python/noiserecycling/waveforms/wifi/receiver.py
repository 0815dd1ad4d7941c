"""Samples in, MAC frames out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks, _native
from ..._checks import Array
from ..._lazy import Stateful
from ..._samples import checked_antennas, checked_streams
from ...ofdm.stream import Stream
from ...ofdm.turbo import LINEAR, PLAIN
from .frame import PREFIX, SCALE, SIZE
from .header import Header, Unsupported
from .modes import checked_bandwidth
from .payload import data_field
from .reader import STRATEGIES, Look, Reading, view_of
from .scanner import Scanner

_SAMPLES_A_BATCH = 1 << 18  # it bounds the copy that is kept
_SURE = 0.999  # the decoder's confidence. Frames that were lost to noise stay far below it.
_MOST_CONTRADICTION = 15  # a true LLR of this size is wrong once in three million bits
_SILENCE, _SILENCE_GAP = 128, 32  # samples before a preamble that show the noise, and those between them
_QUIETER = 0.6  # of the noise in a frame; by chance, so many samples do not fall this far below it
_UPWARDS = np.fft.fftshift(np.arange(SIZE))


@dataclass(frozen=True, eq=False)
class WifiFrame:
    """A MAC frame whose FCS passes. Those of one aggregate differ only in ``psdu`` and ``rounds``."""

    psdu: bytes  # with its FCS
    rate_mbps: float
    start: int  # the sample at which the strongest echo of the preamble begins, counted from the first
    snr_db: float  # the signal's power over the white noise's in the whole band, summed over the antennas
    frequency_offset: float  # in subcarriers, which are a 64th of the bandwidth apart
    # On subcarriers -32 to 31; all ones straight from our transmitter, and 0 where unused. Several antennas
    # have a row each.
    channel: Array
    rounds: int  # of recycling; 0 if it needed none
    mcs: int | None  # of an 802.11n frame
    is_short_guard: bool
    is_aggregated: bool
    # In decibels over a full scale of 1, on the antenna with the best SNR.
    power_dbfs: float = math.nan
    noise_dbfs: float = math.nan  # in the whole band, without narrowband interference


@dataclass
class WifiStatus:
    """Running counts, and measurements of the latest frame whose header was read."""

    detections: int = 0  # preambles
    failed_headers: int = 0
    unsupported: dict[str, int] = field(default_factory=dict)  # by what we lack
    lost_frames: int = 0  # that failed their FCS; an aggregate counts once
    frames: int = 0  # that passed, which is the sum of the next three
    plain_frames: int = 0  # with nothing cancelled
    linear_frames: int = 0  # after excision or the linear round
    recycled_frames: int = 0
    frequency_offset: float = 0.0  # in subcarriers
    snr_db: float = 0.0
    rate_mbps: float = 0.0
    frames_without_fcs: int = 0  # lost frames whose bits were beyond doubt, so that they were sent like that


@cache
def _aligning(delay: int, is_ht: bool) -> Array:
    """By subcarrier, from a response to the channel that a frame reports."""
    subcarriers = np.arange(SIZE) - SIZE // 2
    is_used = (subcarriers != 0) & (abs(subcarriers) <= (28 if is_ht else 26))
    return np.array(is_used * np.exp(2j * np.pi * subcarriers * delay / SIZE) / SCALE, np.complex64)


def _channel(look: Look, header: Header, delay: int) -> Array:
    response = look.channel() if isinstance(look, _native.QuickLook) else look.response()[:, 0]
    late = (PREFIX - data_field(header).grid.prefix) // 2
    channel: Array = response[:, _UPWARDS] * _aligning(delay - late, header.mode.mcs is not None)
    return channel


def _decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


def _noise_floor(stream: Stream, start: int, antenna: int, in_frame: float) -> float:
    """The noise in a frame includes its transmitter's distortion, which the silence before it lacks."""
    silence = stream.cut(start - _SILENCE_GAP - _SILENCE, _SILENCE)[antenna]
    power = (float(np.vdot(silence, silence).real) - abs(complex(silence.sum())) ** 2 / _SILENCE) / _SILENCE
    return power if 0 < power < _QUIETER * in_frame and silence[0] != 0 else in_frame


def _is_beyond_doubt(look: Look, header: Header) -> bool:
    """The decoder's confidence needs true LLRs. After a burst or a dropout, sure ones contradict its word."""
    data = data_field(header)
    decoded = data.decoder.decode(llr := look.llr(data.field.kernel), soft=False)
    # The last symbol is left out, since its padding is not part of the word.
    contradiction = np.where(decoded.codeword[0], -llr, llr)[: -header.mode.coded_bits].max(initial=0)
    if decoded.confidence[0] < _SURE or contradiction > _MOST_CONTRADICTION:
        return False
    return bool(data.decoder.decode(llr).confidence[0] > _SURE)  # the exact one, which takes far longer


class WifiReceiver(Stateful):
    """Receives 802.11a, g and p, and 802.11n with one stream on 20 MHz, under interference.

    Args:
        strategy: "soft" subtracts what the decoder believes, finds the interference in the rest, and decodes
            again. "linear" is its first round alone. "independent" only weighs each subcarrier by its noise.
        antennas: 1 to 8, which share a clock and a frequency. "soft" and "linear" cancel wideband
            interference between them, such as another station. "independent" uses maximum-ratio combining.
        bandwidth: the channel's, which must be the sample rate too: 20e6, 10e6 or 5e6. It scales the rates.

    ``status`` counts what each stage did. A frame comes out of the call that gives its last sample.

    Examples:
        >>> import zlib
        >>> psdu = bytes(500) + zlib.crc32(bytes(500)).to_bytes(4, "little")
        >>> samples = nr.WifiTransmitter().send(psdu, rate_mbps=54)
        >>> jammed = samples + 0.1 * nr.Interferer("bluetooth", 0.2).draw(len(samples))
        >>> [(frame.psdu == psdu, frame.rate_mbps) for frame in nr.WifiReceiver().receive(jammed)]
        [(True, 54.0)]
    """

    def __init__(self, strategy: str = "soft", antennas: int = 1, *, bandwidth: float = 20e6) -> None:
        self.strategy, self.bandwidth = strategy, checked_bandwidth(bandwidth)
        self.status, self._scanner = WifiStatus(), Scanner(checked_antennas(antennas))

    @property
    def strategy(self) -> str:
        return self._strategy

    @strategy.setter
    def strategy(self, strategy: str) -> None:
        self._strategy = _checks.choice("strategy", strategy, STRATEGIES)

    def receive(self, samples: ArrayLike, *, threads: int = 1) -> list[WifiFrame]:
        """Take the next samples, and return the frames that they complete.

        Their shape is (n,), or (antennas, n). Only intact frames come out, and ``threads`` changes none.
        """
        return self._receive(
            checked_streams(samples, self._scanner.stream.antennas), True, _checks.threads(threads)
        )

    def _receive(
        self,
        samples: Array,
        is_last: bool,
        threads: int,
        show: Callable[[dict[str, Array]], None] | None = None,
    ) -> list[WifiFrame]:
        """It is faster if more samples are sure to come. ``show`` is given a view of the first frame."""
        frames = []
        for start in range(0, max(len(samples[0]), 1), _SAMPLES_A_BATCH):
            end = start + _SAMPLES_A_BATCH
            self._scanner.add(samples[:, start:end])
            for reading in self._scanner.readings(self.strategy, is_last and end >= len(samples[0]), threads):
                frames += self._count(reading)
                if show and reading.look:
                    show(view_of(self._scanner.stream, reading, self.strategy))
                    show = None
        return frames

    def _count(self, reading: Reading) -> list[WifiFrame]:
        status, header, look = self.status, reading.header, reading.look
        status.detections += 1
        if isinstance(header, Unsupported):
            status.unsupported[header.name] = status.unsupported.get(header.name, 0) + 1
            return []
        if header is None or look is None:
            status.failed_headers += 1
            return []
        channel = _channel(look, header, reading.preamble.delay)
        powers = [float(np.vdot(row, row).real) * SCALE**2 / SIZE for row in channel]
        noises, stream, start = look.white_noises, self._scanner.stream, reading.preamble.start
        snrs = [power and power / noise for power, noise in zip(powers, noises, strict=True)]
        best = snrs.index(max(snrs))
        status.snr_db, status.frequency_offset = _decibels(sum(snrs)), look.cfo
        status.rate_mbps = header.mode.rate_mbps(self.bandwidth, header.is_short_guard)
        status.lost_frames += not reading.is_whole
        if not reading.passed and stream.pace.has_time(start):
            status.frames_without_fcs += _is_beyond_doubt(look, header)
        levels = _decibels(powers[best]), _decibels(_noise_floor(stream, start, best, noises[best]))
        frames = []
        for _, (mpdu, stage) in sorted(reading.passed.items()):
            status.frames += 1
            status.plain_frames += stage == PLAIN
            status.linear_frames += stage == LINEAR
            status.recycled_frames += stage > LINEAR
            frames.append(
                WifiFrame(
                    mpdu,
                    status.rate_mbps,
                    start + reading.preamble.delay,
                    status.snr_db,
                    status.frequency_offset,
                    channel[0] if len(channel) == 1 else channel,
                    max(stage, 0),
                    header.mode.mcs,
                    header.is_short_guard,
                    header.is_aggregate,
                    *levels,
                )
            )
        return frames
