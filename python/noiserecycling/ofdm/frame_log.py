"""A record of every preamble: what was measured of its frame, what became of it, and what interfered."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from .._checks import Array
from .buffer import Capture, SampleBuffer
from .interferer_estimate import estimate_interferer
from .residual import estimated_carrier, rebuilt_frame
from .result import DecodeResult
from .scheduler import ROUND, Job
from .single_carrier import CarrierPayload, first_segment, span_of_any
from .turbo import LINEAR, PLAIN
from .waveform import Payload, SentRun, SoftBits, Unsupported, Waveform, run_of
from .wide.band import Band
from .wide.waveform import InBand, in_own_bands


@dataclass(eq=False)
class FrameRecord:
    """One detection. What is not known of it is None. Frequencies count from the receiver's centre."""

    start: int  # the sample at which the strongest echo of the preamble begins
    samples: int  # of the frame, as far as its header tells
    time: float  # in seconds
    passed: bool  # its whole check
    outcome: str  # the stage that rescued it, or why it was lost; docs/frame-log.md lists them
    format: str | None = None
    rate_mbps: float | None = None
    mcs: int | None = None
    length: int | None = None  # in bytes
    number: int | None = None  # that the header gives the frame
    scrambler_seed: int | None = None
    delivered: int = 0  # parts that passed; only an aggregate has more than one
    rounds: int = 0  # of recycling
    power_dbfs: float | None = None
    noise_dbfs: float | None = None
    snr_db: float | None = None
    offset_hz: float = 0.0
    interferer_dbfs: float | None = None  # while it is on
    interferer_hz: float | None = None
    interferer_width_hz: float | None = None
    interferer_start: int | None = None  # the part of the frame that it covers, in samples
    interferer_samples: int | None = None
    collided: bool = False  # another frame has overlapped it
    # On each subcarrier from the lowest up, and 0 on unused ones. Several antennas have a row each.
    # With two streams its shape is (antennas, 2, subcarriers).
    channel: Array | None = field(default=None, repr=False)
    coding: str | None = None  # "LDPC" or "BCC", for Wi-Fi's OFDM formats
    stbc: bool | None = None
    guard_us: float | None = None
    header: str | None = None  # what else the header says, such as "bss_color=5 uplink=1"
    width_mhz: int | None = None  # of a Wi-Fi frame
    centre_hz: float = 0.0  # of the frame, if the receiver has several subchannels
    streams: int | None = None  # spatial ones
    # Of an 802.11ax frame, on its own subcarriers -128 to 127. It is no field, since those are the columns.
    fine_channel = cast("Array | None", None)


# What a waveform's session can say of a payload, as fields of its record. If that includes the channel, it
# includes the levels too, and the frequency ``offset`` in cycles a sample.
Describe = Callable[[Any, DecodeResult], dict[str, Any]]


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-30))


def fields_text(fields: tuple[tuple[str, int], ...]) -> str | None:
    return " ".join(f"{name}={value}" for name, value in fields) or None


def _outcome(result: DecodeResult) -> str:
    """The last two causes give way to "interference" once an interferer has been found in the frame."""
    if result.is_whole or (result.parts and not _is_checked(result)):
        stage = max(stage for _, stage in result.parts.values()) if result.parts else PLAIN
        return {PLAIN: "plain", LINEAR: "linear"}.get(stage, "recycled")
    causes = {
        "unsupported": isinstance(result.segment, Unsupported),
        "skipped": result.was_skipped,
        "collision": bool(result.separation),
        "header": result.segment is None,
        "cut off": result.is_cut_off,
        "wrong check": result.is_beyond_doubt,
    }
    return next((cause for cause, applies in causes.items() if applies), "noise")


def _is_checked(result: DecodeResult) -> bool:
    return not isinstance(result.segment, Payload) or result.segment.format.has_check


def _likeliest_runs(waveform: Waveform, payload: Payload, result: DecodeResult) -> list[SentRun]:
    """Most of a lost frame's best guess is right, so subtracting it still bares a weak interferer."""
    if result.parts:
        return waveform.sent_runs(payload, result.decoded)
    if result.codewords is not None:
        return [run_of(waveform, payload, result.codewords)]
    if isinstance(result.guess, SoftBits):
        return [run_of(waveform, payload, (result.guess.llr[None] > 0).astype(np.uint8))]
    return [] if result.guess is None else waveform.sent_runs(payload, result.guess)


class _Measuring(Job):
    __slots__ = ("record",)
    record: FrameRecord


class FrameLog:
    """It keeps its own copy of the samples, so a receiver without a log pays nothing."""

    def __init__(
        self, waveform: Waveform, describe: Describe, antennas: int, sample_rate: float, first: int = 0
    ) -> None:
        """``first`` is the place of the first sample that will be added."""
        self._waveform, self._describe, self._rate = waveform, describe, sample_rate
        self._heard = SampleBuffer(
            antennas, waveform.preamble.length + 4 * waveform.preamble.period, 0, first
        )
        self._jobs: deque[_Measuring] = deque()

    def add(self, rows: Sequence[Array] | Array, first_open: int) -> None:
        """No frame that is still to be noted starts before ``first_open``."""
        self._heard.add(rows, first_open)

    def note(self, result: DecodeResult) -> Job:
        """The job measures the interferer. It must be run or skipped before the record comes out."""
        record, parts = self._record(result), []
        for band, waveform, own in in_own_bands(self._waveform, result):
            first = own.detection.start
            end = first + own.detection.delay + record.samples // band.step + 2 * waveform.preamble.period
            if first >= band.earliest(self._heard):
                parts.append((band, waveform, own, band.captured(self._heard, first, end)))
        self._jobs.append(job := _Measuring(self._measure(record, parts, self._heard.end), ROUND))
        job.record = record
        return job

    def waiting_jobs(self) -> Iterator[Job]:
        """Oldest first."""
        return (job for job in self._jobs if not job.is_done)

    def ready(self) -> Iterator[FrameRecord]:
        """In the order in which they were noted."""
        while self._jobs and self._jobs[0].is_done:
            yield self._jobs.popleft().record

    def _record(self, result: DecodeResult) -> FrameRecord:
        detection, segment, preamble = result.detection, result.segment, self._waveform.preamble
        bands = in_own_bands(self._waveform, result)
        band, waveform, _ = bands[0]
        start, outcome = detection.start + detection.delay, _outcome(result)
        own = segment or (None if detection.carrier is None else first_segment(waveform, detection))
        span = span_of_any(own) * band.step if own else 0
        record = FrameRecord(
            start,
            span or preamble.length + preamble.period,
            start / self._rate,
            outcome in ("plain", "linear", "recycled"),
            outcome,
            segment.name if isinstance(segment, Unsupported) else None,
            delivered=len(result.parts),
            rounds=max([0, *(stage for _, stage in result.parts.values())]),
            offset_hz=detection.offset * self._rate,
            collided=bool(result.separation),
            header=fields_text(segment.fields) if isinstance(segment, Unsupported) else None,
            centre_hz=Band.of_all([each[0] for each in bands]).centre * self._rate,
        )
        if not isinstance(segment, Payload | CarrierPayload):
            return record
        facts = self._describe(segment, result)
        record.streams = segment.format.grid.streams if isinstance(segment, Payload) else 1
        record.offset_hz = facts.pop("offset", detection.offset) * self._rate
        vars(record).update({"rate_mbps": 8e-6 * facts["length"] * self._rate / span, **facts})
        if record.channel is None and isinstance(segment, Payload) and (measured := result.measured()):
            grid = segment.format.grid
            delay = detection.delay - (preamble.prefix - grid.prefix) // 2
            record.channel, offset, *levels = measured.report(delay, 1.0, detection.silence)
            record.snr_db, record.power_dbfs, record.noise_dbfs = levels
            record.offset_hz = offset / grid.size * self._rate
        return record

    def _measure(self, record: FrameRecord, parts: list[InBand], end: int) -> Iterator[int]:
        """Of a frame's copies, the one with the strongest interferer counts."""
        for part in parts:
            self._measure_in(record, *part, end)
        yield from ()

    def _measure_in(
        self,
        record: FrameRecord,
        band: Band,
        waveform: Waveform,
        result: DecodeResult,
        capture: Capture,
        end: int,
    ) -> None:
        """On the first antenna. A gain control may have spoilt the first symbols, so they are left out."""
        preamble, payload, start = waveform.preamble, result.segment, record.start // band.step
        first = start + preamble.settling * preamble.period + preamble.prefix
        count = min(start + record.samples // band.step - preamble.prefix, end // band.step) - first
        if count <= 0:
            return
        heard, left = capture.samples[:1], capture.samples[0].copy()
        if parted := result.separation:
            pieces = [(parted.start - capture.origin, parted.own + parted.others)]
        elif isinstance(payload, CarrierPayload):
            start, signal = estimated_carrier(waveform, result, capture)
            pieces = [(start - capture.origin, signal)]
        else:
            runs = _likeliest_runs(waveform, payload, result) if isinstance(payload, Payload) else []
            rows = capture.samples if record.streams == 2 else heard  # one cannot decide their padding
            pieces = rebuilt_frame(runs, rows, result.detection.offset)
        for lag, signal in pieces:
            own = left[max(lag, 0) : lag + signal.shape[1]]
            own -= signal[0, max(-lag, 0) :][: len(own)]
        whole, rest = (each[first - capture.origin :][:count] for each in (heard[0], left))
        if record.power_dbfs is None:
            record.power_dbfs = decibels(result.detection.match * _power(whole[: preamble.length // 2]))
        found = estimate_interferer(
            min(rest, whole, key=_power),
            preamble.occupancy,
            10 ** (record.power_dbfs / 10),
            10 ** ((record.noise_dbfs or 0) / 10),
            is_clean=bool(pieces and record.passed),
        )
        # Frames that have collided and stay lost leave much of themselves, which looks like an interferer.
        if (
            found
            and record.outcome != "collision"
            and decibels(found.power) > (record.interferer_dbfs or -math.inf)
        ):
            record.interferer_dbfs = decibels(found.power)
            record.interferer_hz = (band.centre + found.frequency / band.step) * self._rate
            record.interferer_width_hz = found.width * self._rate / band.step
            record.interferer_start = (first + found.first) * band.step
            record.interferer_samples = found.samples * band.step
            record.outcome = "interference" if record.outcome in ("noise", "wrong check") else record.outcome


def _power(samples: Array) -> float:
    return float(np.mean(np.square(np.abs(samples), dtype=float)))
