"""From decode results to MAC frames and their counts."""

import math
from dataclasses import dataclass, field
from typing import Any

from ... import _checks
from ..._checks import Array
from ...ofdm.frame_log import fields_text
from ...ofdm.result import DecodeResult
from ...ofdm.single_carrier import CarrierPayload
from ...ofdm.stages import STRATEGIES
from ...ofdm.turbo import LINEAR, PLAIN
from ...ofdm.waveform import Payload, Unsupported
from .formats import LEGACY_FORMAT, FrameHeader, WifiFormat, mcs_of
from .frame import SIZE
from .modes import SUBCHANNEL, checked_bandwidth, subchannels_in
from .reports import report_of
from .waveform import WifiWaveform
from .wide import waveform_of


@dataclass(frozen=True, eq=False)
class WifiFrame:
    """A MAC frame. Those of one aggregate differ only in ``psdu``, ``rounds`` and ``is_intact``."""

    psdu: bytes  # with its FCS
    rate_mbps: float
    start: int  # the sample at which the strongest echo of the preamble begins, counted from the first
    snr_db: float  # the signal's power over the white noise's in the frame's band, summed over the antennas
    frequency_offset: float  # in subcarriers, which are a 64th of a subchannel apart
    # On 64 subcarriers for each subchannel, from the lowest up; near 1 straight from our transmitter, and 0
    # where unused. Several antennas have a row each. Two streams make it (antennas, 2, subcarriers).
    channel: Array
    rounds: int  # of recycling; 0 if it needed none
    mcs: int | None  # of an 802.11n, ac or ax frame; the first has 8 to 15 for two streams
    is_short_guard: bool
    is_aggregated: bool
    # In decibels over a full scale of 1, on the antenna with the best SNR.
    power_dbfs: float = math.nan
    noise_dbfs: float = math.nan  # in the frame's band, without narrowband interference
    is_intact: bool = True  # its FCS passes; others come out only on request
    format: WifiFormat = LEGACY_FORMAT
    fields: tuple[tuple[str, int], ...] = ()  # what else its header says, by name
    fine_channel: Array | None = (
        None  # of an 802.11ax frame, on its own subcarriers, which are 4 times as many
    )
    centre_hz: float = 0.0  # of the frame, from the centre of a receiver that is wider

    @property
    def streams(self) -> int:
        """Its spatial streams, 1 or 2."""
        return self.format.streams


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


_NARROW = WifiWaveform()  # 802.11b has only channels of 20 MHz


class WifiSession:
    has_foreign_decoder, header_memory = False, None

    def __init__(self, strategy: str, bandwidth: float, keeps_bad_fcs: bool = False) -> None:
        self._keeps_bad_fcs = bool(keeps_bad_fcs)
        self.set_strategy(strategy)
        self.status, self.bandwidth = WifiStatus(), checked_bandwidth(bandwidth)
        self._subchannel = min(self.bandwidth, SUBCHANNEL)  # in hertz, to which rates and times scale

    @property
    def waveform(self) -> WifiWaveform:
        return waveform_of(subchannels_in(self.bandwidth)) if self.bandwidth >= SUBCHANNEL else _NARROW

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
            if payload is None or not (report := report_of(payload.context, result)):
                status.failed_headers += 1
                continue
            header: FrameHeader = payload.context
            channel, fine, offset, snr_db, power, noise, form, centre_hz = report
            status.snr_db, status.frequency_offset = snr_db, offset
            status.rate_mbps = rate = header.rate_mbps(self._subchannel)
            parts = result.parts
            for _, stage in parts.values():
                status.frames += 1
                if stage == PLAIN:
                    status.plain_frames += 1
                elif stage == LINEAR:
                    status.linear_frames += 1
                else:
                    status.recycled_frames += 1
            if not result.is_whole:
                status.lost_frames += 1
                status.frames_without_fcs += result.is_beyond_doubt
                if self._keeps_bad_fcs and isinstance(result.guess, bytes):
                    damaged = header.damaged(result.guess)
                    parts = {**{place: (mpdu, PLAIN) for place, mpdu in damaged.items()}, **parts}
            for place in sorted(parts):
                mpdu, stage = parts[place]
                fields = {
                    "psdu": mpdu,
                    "rate_mbps": rate,
                    "start": detection.start + detection.delay,
                    "snr_db": snr_db,
                    "frequency_offset": offset,
                    "channel": channel,
                    "rounds": stage if stage > LINEAR else 0,
                    "mcs": mcs_of(form),
                    "is_short_guard": form.guard_us < 0.8,
                    "is_aggregated": header.is_aggregate,
                    "power_dbfs": power,
                    "noise_dbfs": noise,
                    "is_intact": place in result.parts,
                    "format": form,
                    "fields": header.fields,
                    "fine_channel": fine,
                    "centre_hz": centre_hz,
                }
                frames.append(_frame_of(fields))
        return frames

    def describe(self, payload: Payload | CarrierPayload, result: DecodeResult) -> dict[str, Any]:
        header: FrameHeader = payload.context
        form, message = header.format, result.decoded or result.guess
        facts: dict[str, Any] = {
            "format": form.name,
            "rate_mbps": header.rate_mbps(self._subchannel),
            "mcs": mcs_of(form),
            "length": header.length,
            "scrambler_seed": header.scrambler_seed(message) if isinstance(message, bytes) else None,
            "header": fields_text(header.fields),
        }
        if form.standard != "b":
            guard_us = form.guard_us * SUBCHANNEL / self._subchannel
            facts.update(coding="LDPC" if form.ldpc else "BCC", stbc=form.stbc, guard_us=guard_us)
        if report := report_of(header, result):
            form, facts["offset"] = report.format, report.offset / (SIZE * subchannels_in(self.bandwidth))
            measured = "channel", "fine_channel", "snr_db", "power_dbfs", "noise_dbfs"
            facts.update({name: getattr(report, name) for name in measured})
        facts["width_mhz"] = round(form.width_mhz * self._subchannel / SUBCHANNEL)
        return facts


def _frame_of(fields: dict[str, Any]) -> WifiFrame:
    """A frozen dataclass's constructor takes several times as long, which a busy channel would notice."""
    frame = object.__new__(WifiFrame)
    object.__setattr__(frame, "__dict__", fields)
    return frame
