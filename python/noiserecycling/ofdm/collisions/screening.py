"""Telling which results may have collided. That must cost next to nothing for a frame that was alone."""

import math
from collections import deque
from typing import Any

from ... import _native
from ..buffer import SampleBuffer
from ..detector import Detection, Detector
from ..result import DecodeResult
from ..single_carrier import carrier_of, reach_before
from ..waveform import Waveform
from .mixture import SILENCE_SYMBOLS, Wanted
from .seed import REMEMBERED, Seed, can_collide, end_of, overlap, seed_of

_MOST_SEEDS = 8  # of the frames that ended within a suspect. The search finds any others again.
_LIKELY_MATCH = 0.3  # of a preamble under a frame 3 dB stronger
_QUIET_STRETCHES = 4
_CHANCE = 1.3  # by which the least of dozens of stretches may lie below the least of those few
_LOUDER = 2.5  # a frame that could be decoded has at least so many times the power of the noise
# The same over the least of many symbols' noise, which is about half the true noise by chance.
_ABOVE_FLOOR = 5
_FLOOR_FRAMES = 64  # in a group. After a change of gain, the frames of two groups are searched in vain.


class Screening:
    def __init__(self, waveform: Waveform, detector: Detector) -> None:
        self._waveform, self._detector, preamble = waveform, detector, waveform.preamble
        self._quiet_stretch = (preamble.length + 2 * preamble.period) // _QUIET_STRETCHES
        self._quiet_stretches = _QUIET_STRETCHES + reach_before(waveform) // self._quiet_stretch
        self._earlier: deque[Seed] = deque(maxlen=REMEMBERED)
        # The least noise in the latest group of frames, the least in the last two, and the latest one's size.
        self._latest_floor, self._floor, self._count = math.inf, math.inf, 0

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_earlier": deque(maxlen=REMEMBERED)}

    def note(self, results: list[DecodeResult]) -> list[Seed]:
        """They come in the order in which they ended."""
        seeds = list(map(seed_of, results[-REMEMBERED:]))
        self._earlier += seeds
        return seeds

    def earliest_start(self, first_open: float) -> float:
        """Of the frames that may become seeds, if no further result starts before ``first_open``."""
        first = first_open
        for seed in reversed(self._earlier):
            if end_of(self._waveform, seed) > first_open:
                first = min(first, seed.detection.start)
            elif seed.parts:  # those before it have ended sooner still
                break
        return first

    def _has_lead(self, result: DecodeResult, buffer: SampleBuffer) -> bool:
        """A live receiver may have let go of the samples before it."""
        return result.detection.start - self._quiet_stretches * self._quiet_stretch >= buffer.origin

    def _quietest(self, result: DecodeResult, buffer: SampleBuffer) -> float:
        """The noise before it. That reaches back past any preamble, which may have begun just ahead, but not
        far into the zeros before the stream.
        """
        start, stretch = result.detection.start, self._quiet_stretch
        count = max(min(self._quiet_stretches, start // stretch), _QUIET_STRETCHES)
        powers = _native.powers(buffer.samples, start - count * stretch - buffer.origin, stretch, count)
        return min(*powers[-_QUIET_STRETCHES:], _CHANCE * min(powers))

    def were_quiet(self, results: list[DecodeResult], buffer: SampleBuffer) -> list[bool]:
        """Whether each had no more beside it than the noise. Each result must come here once, in its turn.

        Where two stations send without a pause, only the quietest symbols of recent frames show the noise.
        Several antennas may differ in their gains, and search beneath each frame in their own way.
        """
        quiet = []
        for result in results:
            power = result.foreign_power
            if power and power < _ABOVE_FLOOR * self._floor and self._has_lead(result, buffer):
                quiet.append(power < _LOUDER * self._quietest(result, buffer))
            else:
                quiet.append(not power)
            if result.least_noise < self._latest_floor and buffer.antennas == 1:
                self._latest_floor, self._floor = result.least_noise, min(self._floor, result.least_noise)
            self._count += 1
            if self._count == _FLOOR_FRAMES:
                self._count, self._floor, self._latest_floor = 0, self._latest_floor, math.inf
        return quiet

    def _is_followed(self, result: DecodeResult, buffer: SampleBuffer) -> bool:
        """Whether something goes on just behind it, such as a preamble that has hit its last symbol."""
        preamble = self._waveform.preamble
        first = end_of(self._waveform, result) + preamble.prefix
        if not self._has_lead(result, buffer) or first + preamble.period > buffer.end:
            return False
        power = _native.powers(buffer.samples, first - buffer.origin, preamble.period, 1)[0]
        return power > _LOUDER * self._quietest(result, buffer)

    def _falls_silent(self, detection: Detection, end: int, buffer: SampleBuffer) -> bool:
        """Before that place. Then its length was false, or an overflow has cut it."""
        preamble, start = self._waveform.preamble, detection.start
        if start < buffer.origin:
            return False
        first, count = start + preamble.length // 2, preamble.length // 2
        if detection.carrier is not None:  # its preamble's start may have been cut off
            start, count = carrier_of(self._waveform).matched(detection)
            first = start
        power = detection.match * _native.powers(buffer.samples, first - buffer.origin, count, 1)[0]
        wanted = Wanted(start, end, power, SILENCE_SYMBOLS * preamble.period)
        return wanted.silence(buffer.samples, buffer.origin, buffer.end) is not None

    def _is_a_frame(self, seed: Seed, buffer: SampleBuffer) -> bool:
        if seed.parts:
            return True
        is_likely = seed.segment or seed.detection.match > _LIKELY_MATCH
        end = end_of(self._waveform, seed)
        return bool(is_likely and can_collide(self._waveform, seed)) and not self._falls_silent(
            seed.detection, end, buffer
        )

    def seeds_for(self, result: DecodeResult, was_quiet: bool, buffer: SampleBuffer) -> list[Seed]:
        """Its own, and those of the frames that are known to overlap it; or none if it has not collided."""
        waveform, detection, own = self._waveform, result.detection, seed_of(result)
        if result.was_skipped or not can_collide(waveform, result):
            return []
        if not result.parts and self._falls_silent(detection, end_of(waveform, result), buffer):
            return []
        reach = detection.start + SILENCE_SYMBOLS * waveform.preamble.period
        if result.enclosing and self._falls_silent(result.enclosing[0], reach, buffer):
            result.enclosing = None
        is_quiet = was_quiet and not result.enclosing
        if is_quiet and result.is_whole:
            return []
        others = [
            each for each in self._earlier if overlap(waveform, each, own) and self._is_a_frame(each, buffer)
        ]
        if is_quiet and not others and not self._is_followed(result, buffer):
            return []
        seeds = [own]
        for other in others[-_MOST_SEEDS:] + ([Seed(*result.enclosing)] if result.enclosing else []):
            is_known = any(self._detector.is_same(other.detection, seed.detection) for seed in seeds)
            seeds += [] if is_known else [other]
        return seeds
