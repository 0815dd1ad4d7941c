"""From decode results to MAC frames and their counts."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ... import _checks
from ..._checks import Array
from ...ofdm.result import DecodeResult
from ...ofdm.stages import STRATEGIES
from ...ofdm.turbo import LINEAR, PLAIN
from ...ofdm.waveform import Payload, Unsupported
from .frame import PREFIX, SCALE
from .modes import Mode, checked_bandwidth
from .psdu import descrambled, scrambler_seed, split_aggregate
from .waveform import WifiWaveform

_rate_mbps = cache(Mode.rate_mbps)  # rounding it takes longer than all of a frame's counting


@dataclass(frozen=True, eq=False)
class WifiFrame:
    """A MAC frame. Those of one aggregate differ only in ``psdu``, ``rounds`` and ``is_intact``."""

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
    is_intact: bool = True  # its FCS passes; others come out only on request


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
    collided_frames: int = 0  # that another has overlapped, whether they passed or not


class WifiSession:
    waveform, has_foreign_decoder, header_memory = WifiWaveform(), False, None

    def __init__(self, strategy: str, bandwidth: float, keeps_bad_fcs: bool = False) -> None:
        self._keeps_bad_fcs = bool(keeps_bad_fcs)
        self.set_strategy(strategy)
        self.status, self.bandwidth = WifiStatus(), checked_bandwidth(bandwidth)

    def set_strategy(self, strategy: str) -> None:
        self.strategy = _checks.choice("strategy", strategy, STRATEGIES)
        self.effort = STRATEGIES[self.strategy]

    def take(self, results: list[DecodeResult]) -> list[WifiFrame]:
        """Counts them, and returns the frames that passed, or that were asked for."""
        status, frames = self.status, []
        status.detections += len(results)
        for result in results:
            payload, detection = result.segment, result.detection
            if result.separation:
                status.collided_frames += 1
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
            start, parts = detection.start + detection.delay, result.parts
            for _, stage in parts.values():
                status.frames += 1
                status.plain_frames += stage == PLAIN
                status.linear_frames += stage == LINEAR
                status.recycled_frames += stage > LINEAR
            if self._keeps_bad_fcs and not result.is_whole:
                parts = {**_damaged(result, is_aggregate), **parts}
            for place, (mpdu, stage) in sorted(parts.items()):
                kind, levels = (mode.mcs, is_short_guard, is_aggregate), (power, noise, place in result.parts)
                frames.append(
                    WifiFrame(mpdu, rate, start, snr_db, offset, channel, max(stage, 0), *kind, *levels)
                )
        return frames

    def describe(self, payload: Payload, result: DecodeResult) -> dict[str, Any]:
        mode, length, is_short_guard, *_ = payload.context
        field = result.decoded or result.guess
        return {
            "format": "802.11a/g/p" if mode.mcs is None else "802.11n",
            "rate_mbps": _rate_mbps(mode, self.bandwidth, is_short_guard),
            "mcs": mode.mcs,
            "length": length,
            "scrambler_seed": scrambler_seed(field) if isinstance(field, bytes) else None,
            "channel_scale": 1 / SCALE,
        }


def _damaged(result: DecodeResult, is_aggregate: bool) -> dict[int, tuple[bytes, int]]:
    """The best guess at the frames whose FCS fails, in the form of a result's parts."""
    if not isinstance(result.guess, bytes):
        return {}
    damaged = {0: descrambled(result.guess)}
    if is_aggregate:
        split_aggregate(damaged.pop(0), damaged)
    return {place: (mpdu, PLAIN) for place, mpdu in damaged.items()}
