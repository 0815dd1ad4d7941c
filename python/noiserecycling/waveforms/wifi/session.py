"""From decode results to MAC frames and their counts."""

import math
from dataclasses import dataclass, field
from functools import cache

from ... import _checks
from ..._checks import Array
from ...ofdm.result import DecodeResult
from ...ofdm.stages import STRATEGIES
from ...ofdm.turbo import LINEAR, PLAIN
from ...ofdm.waveform import Unsupported
from .frame import PREFIX, SCALE
from .modes import Mode, checked_bandwidth
from .waveform import WifiWaveform

_rate_mbps = cache(Mode.rate_mbps)  # rounding it takes longer than all of a frame's counting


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


class WifiSession:
    waveform, has_foreign_decoder, header_memory = WifiWaveform(), False, None

    def __init__(self, strategy: str, bandwidth: float) -> None:
        self.set_strategy(strategy)
        self.status, self.bandwidth = WifiStatus(), checked_bandwidth(bandwidth)

    def set_strategy(self, strategy: str) -> None:
        self.strategy = _checks.choice("strategy", strategy, STRATEGIES)
        self.effort = STRATEGIES[self.strategy]

    def take(self, results: list[DecodeResult]) -> list[WifiFrame]:
        """Counts them, and returns the frames that passed."""
        status, frames = self.status, []
        status.detections += len(results)
        for result in results:
            payload, detection = result.segment, result.detection
            if isinstance(payload, Unsupported):
                status.unsupported[payload.name] = status.unsupported.get(payload.name, 0) + 1
                continue
            measured = result.reception.measurement() if result.reception else result.measurement
            if payload is None or measured is None:
                status.failed_headers += 1
                continue
            mode, _, is_short_guard, is_aggregate, *_ = payload.context
            delay = detection.delay - (PREFIX - payload.format.grid.prefix) // 2
            channel, offset, snr_db, power, noise = measured.report(delay, 1 / SCALE, detection.silence)
            status.snr_db, status.frequency_offset = snr_db, offset
            status.rate_mbps = rate = _rate_mbps(mode, self.bandwidth, is_short_guard)
            status.lost_frames += not result.is_whole
            status.frames_without_fcs += result.is_beyond_doubt
            start = detection.start + detection.delay
            for _, (mpdu, stage) in sorted(result.parts.items()):
                status.frames += 1
                status.plain_frames += stage == PLAIN
                status.linear_frames += stage == LINEAR
                status.recycled_frames += stage > LINEAR
                rounds, flags = max(stage, 0), (is_short_guard, is_aggregate)
                frames.append(
                    WifiFrame(
                        mpdu, rate, start, snr_db, offset, channel, rounds, mode.mcs, *flags, power, noise
                    )
                )
        return frames
