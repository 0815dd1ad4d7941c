"""802.11b as the receiver needs a single carrier described. ``lib/dsss/`` says how each step works."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from .... import _native
from ...._checks import Array
from ....ofdm.buffer import Capture
from ....ofdm.detector import Detection
from ....ofdm.result import DecodeResult
from ....ofdm.scheduler import CHEAP, ROUND
from ....ofdm.single_carrier import CarrierHeader, CarrierPayload, Estimate
from ....ofdm.stages import Effort
from ....ofdm.turbo import LINEAR, PLAIN
from ....ofdm.waveform import Unsupported
from ..psdu import MAX_LEGACY_BYTES, passes_fcs
from .chips import CHIPS_PER_US, SAMPLES_PER_US, frame_chips
from .header import DsssHeader, Measurement
from .plcp import HEADER_BITS, LONG, PBCC, RATES, PlcpHeader, Preamble, descrambled, register_after

_BITS_IN_SYMBOL = dict(zip(RATES, (1, 2, 4, 8), strict=True))
_PBCC_RATES, _DSSS_OFDM_RATE = (5.5, 11.0, 22.0, 3.3), 3.0  # as the SIGNAL field gives them
_MATCHED_US = 48  # at the preamble's end, in which the search finds it
_ECHOES = 40  # samples, for which a segment's last chips may ring
_BEHIND = 160  # samples, which show whether something goes on behind a frame
_CLOCK_ERROR = 1.2e-4
_TIMING_ERROR = 12  # samples, by which the strongest echo may lie behind the first
# A stretch is silent if it has less than this share of the preamble's own power. A fade is seldom so deep.
_SILENT, _SILENCE_SAMPLES = 0.1, 320
# Recycling ends once the chips' variance has failed to fall by this factor in so many rounds on end.
_PROGRESS, _PATIENCE = 0.9, 2
_HOPELESS = 0.25  # a variance from which on recycling has never been seen to rescue a frame
_BEYOND_DOUBT = 1e-3  # the sum of the variances; one symbol that is wrong once in 10,000 times has more
_ROUNDS_IN_TURN = 3  # of a frame that has collided, which has many turns


def _preamble_of(detection: Detection) -> Preamble:
    assert isinstance(detection.carrier, Preamble)
    return detection.carrier


@lru_cache(256)  # most frames on a channel have one of a few headers
def _known(preamble: Preamble, header: PlcpHeader | None) -> tuple[Array, int]:
    """The chips up to the end of the preamble or of the header, and the scrambler's register there."""
    register = register_after(preamble.value, preamble.bits, preamble.seed)
    if header:
        register = register_after(header.value, HEADER_BITS, register)
    return frame_chips(preamble, header), register


def _chips_of(bits: int, rate_mbps: float) -> int:
    return round(bits * CHIPS_PER_US / rate_mbps)


def _step_after(preamble: Preamble, header: PlcpHeader) -> CarrierPayload | Unsupported | None:
    rate, header_end = header.rate_mbps, SAMPLES_PER_US * preamble.header_end_us
    if rate == _DSSS_OFDM_RATE or (header.service & PBCC and rate in _PBCC_RATES):
        name = "802.11g DSSS-OFDM" if rate == _DSSS_OFDM_RATE else "802.11b PBCC"
        return Unsupported(name, header_end + SAMPLES_PER_US * header.duration_us)
    if rate not in RATES or rate < preamble.header_rate or not 0 < header.length <= MAX_LEGACY_BYTES:
        return None
    span = header_end + math.ceil(8 * header.length * SAMPLES_PER_US / rate)
    drift = math.ceil(_CLOCK_ERROR * span) + _TIMING_ERROR
    return CarrierPayload(span, drift + _BEHIND, drift, DsssHeader(preamble, header))


class _Frame:
    """A demodulator's passes over a header or a payload."""

    def __init__(
        self,
        detection: Detection,
        header: PlcpHeader | None,
        capture: Capture,
        cancels: bool,
        psdu: bytes = b"",
    ) -> None:
        """With the ``psdu``, all its chips are known."""
        preamble = _preamble_of(detection)
        trained, self._register = _known(preamble, header)
        self._bits = 8 * header.length if header else HEADER_BITS
        rate = header.rate_mbps if header else preamble.header_rate
        self.chips = _chips_of(self._bits, rate)
        self.demodulator = _native.DsssDemodulator(
            capture.samples,
            detection.start - capture.origin,
            capture.samples.shape[1],
            detection.offset,
            frame_chips(preamble, header, psdu) if psdu else trained,
            CHIPS_PER_US * preamble.bits,
            len(trained),
            len(trained) + self.chips,
            _BITS_IN_SYMBOL[rate],
            cancels,
        )

    def value(self) -> int:
        return descrambled(int.from_bytes(self.demodulator.bits(), "little"), self._bits, self._register)

    def passes(self, result: DecodeResult, stage: int) -> bool:
        psdu = self.value().to_bytes(self._bits // 8, "little")
        is_intact = passes_fcs(psdu)
        result.guess, result.is_beyond_doubt = None if is_intact else psdu, False
        result.measurement = Measurement._make(self.demodulator.measurement())
        return result.harvest(({0: psdu} if is_intact else {}, is_intact), stage, psdu)

    def believe(self, result: DecodeResult) -> float:
        """For a frame that has failed. It gives the chips' mean variance."""
        doubt = self.demodulator.believe()
        result.is_beyond_doubt = doubt < _BEYOND_DOUBT
        return doubt / self.chips

    def recycle(self, result: DecodeResult, stages: list[int]) -> Iterator[int]:
        """A round for each of these, while they help. Unless it passes, it ends with its beliefs made."""
        variance, stalls = self.believe(result), 0
        least = variance
        for stage in stages:
            if stalls == _PATIENCE or variance > _HOPELESS or (result.is_beyond_doubt and stage > 1):
                break
            yield ROUND
            self.demodulator.recycle()
            if self.passes(result, stage):
                return
            variance = self.believe(result)
            stalls, least = stalls + 1 if variance >= _PROGRESS * least else 0, min(least, variance)


def _header_of(result: DecodeResult) -> PlcpHeader:
    assert isinstance(result.segment, CarrierPayload)
    header: DsssHeader = result.segment.context
    return header.plcp


class Dsss:
    """A detection's ``carrier`` is its ``Preamble``, and a payload's context is its ``DsssHeader``."""

    before, step, after = _native.DSSS_SEARCH
    longest_preamble, longest_header = SAMPLES_PER_US * LONG.bits, SAMPLES_PER_US * HEADER_BITS

    def find(self, capture: Capture, first: int, steps: int) -> list[Detection]:
        place = first * self.step
        found = _native.find_dsss(capture.samples, place - capture.origin, first, steps)
        return [
            Detection(place + start, offset, match, 0, False, None, (), Preamble(is_short, seed))
            for start, offset, match, is_short, seed in found
        ]

    def matched(self, detection: Detection) -> tuple[int, int]:
        first = detection.start + SAMPLES_PER_US * (_preamble_of(detection).bits - _MATCHED_US)
        return first, SAMPLES_PER_US * _MATCHED_US

    def header(self, detection: Detection) -> CarrierHeader:
        return CarrierHeader(SAMPLES_PER_US * _preamble_of(detection).header_end_us, _ECHOES)

    def read_header(
        self, detection: Detection, capture: Capture, cancels: bool
    ) -> CarrierPayload | Unsupported | None:
        for is_cancelling in (False, True)[: 1 + cancels]:
            if header := PlcpHeader.read(_Frame(detection, None, capture, is_cancelling).value()):
                return _step_after(_preamble_of(detection), header)
        return None

    def _is_cut_off(self, result: DecodeResult, capture: Capture) -> bool:
        """Whether most of its payload is silent, as it is behind a false length or an overflow."""
        assert isinstance(result.segment, CarrierPayload)
        detection, lag = result.detection, self.header(result.detection).span
        first, count = self.matched(detection)
        level = (
            _SILENT * detection.match * _native.powers(capture.samples, first - capture.origin, count, 1)[0]
        )
        first, count = detection.start + lag - capture.origin, (result.segment.span - lag) // _SILENCE_SAMPLES
        powers = _native.powers(capture.samples, first, _SILENCE_SAMPLES, count)
        return 2 * sum(power < level for power in powers) > count

    def decode(self, result: DecodeResult, capture: Capture, effort: Effort) -> Iterator[int]:
        detection, header = result.detection, _header_of(result)
        frame = _Frame(detection, header, capture, False)
        has_passed = frame.passes(result, PLAIN)
        assert isinstance(result.measurement, Measurement)
        result.foreign_power = 0 if result.measurement.was_alone else math.inf
        if has_passed:
            return
        if self._is_cut_off(result, capture):
            result.is_cut_off = True
        elif not effort.cancels:
            frame.believe(result)
        else:
            yield CHEAP
            frame = _Frame(detection, header, capture, True)
            if not frame.passes(result, LINEAR):
                yield from frame.recycle(result, list(range(1, effort.rounds + 1)))
        # Under an interferer, the edge of a burst gives errors that look sure.
        result.is_beyond_doubt = result.is_beyond_doubt and not result.foreign_power

    def estimate(self, result: DecodeResult, capture: Capture, stage: int) -> Estimate:
        detection, header, variance = result.detection, _header_of(result), 0.0
        if not result.is_whole:
            frame = _Frame(detection, header, capture, True)
            if not frame.passes(result, stage):
                for _ in frame.recycle(result, [stage] * _ROUNDS_IN_TURN):
                    pass
            variance = 0 if result.is_whole else frame.believe(result)
        if result.is_whole:
            frame = _Frame(detection, header, capture, True, result.parts[0][0])
            frame.demodulator.recycle()
            result.measurement = Measurement._make(frame.demodulator.measurement())
        signal = np.nan_to_num(frame.demodulator.signal(), copy=False, posinf=0, neginf=0)
        return Estimate(detection.start - _native.DSSS_GUARD, signal, variance)
