"""Joining what collisions have found to the receiver's own results, so that each frame comes out once."""

import math
from collections import deque
from typing import Any

from ..detector import Detection, Detector
from ..result import DecodeResult
from ..waveform import Waveform
from .joint import Finding
from .seed import REMEMBERED, Seed, bytes_of, end_of


class Merger:
    """A finding waits until the results have passed its end, since one of them may be the same frame."""

    def __init__(self, waveform: Waveform, detector: Detector) -> None:
        self._waveform, self._detector = waveform, detector
        self._margin = 2 * waveform.preamble.period  # by which two finds of one frame may differ
        self.findings: list[Finding] = []  # by their end
        self.delivered: deque[Seed] = deque(maxlen=REMEMBERED)
        self._reached = 0  # the latest end of any of those
        self._counted: deque[Detection] = deque(maxlen=REMEMBERED)  # the lost and the collided
        self._counted_until = -math.inf  # no twin of any of those starts later
        self._out: list[DecodeResult] = []

    def __getstate__(self) -> dict[str, Any]:
        delivered = (Seed(seed.detection, parts=seed.parts) for seed in self.delivered)
        return {**vars(self), "delivered": deque(delivered, REMEMBERED)}

    def add(self, findings: list[Finding]) -> None:
        """Any that are older than what is remembered may have come out already, and are left out."""
        if len(self.delivered) == REMEMBERED:
            findings = [
                each
                for each in findings
                if each.result.detection.start >= self.delivered[0].detection.start
                or each.end > self.delivered[-1].detection.start
            ]
        self.findings = sorted(self.findings + findings, key=lambda each: each.end)

    def note(self, seeds: list[Seed]) -> None:
        """Of frames that have come out without passing through here, in their order."""
        if seeds:
            self.delivered += seeds
            self._reached = max(self._reached, end_of(self._waveform, seeds[-1]))

    def twin_of(self, result: DecodeResult) -> Finding | None:
        """The same frame, as a collision has found it. Of two that started together, the bytes tell which."""
        twins = (
            each for each in self.findings if self._detector.is_same(each.result.detection, result.detection)
        )
        return max(twins, key=lambda each: bool(bytes_of(each.result) & bytes_of(result)), default=None)

    def _deliver(self, result: DecodeResult) -> None:
        """Without what has come out already. No true repeat can overlap its original."""
        if result.parts:
            start, end = result.detection.start, end_of(self._waveform, result)
            for seed in self.delivered if start < self._reached else ():
                if abs(seed.detection.start - start) < end - start - self._margin:
                    shared = bytes_of(seed)
                    result.parts = {at: part for at, part in result.parts.items() if part[0] not in shared}
            if not result.parts:
                return
            self.delivered.append(Seed(result.detection, None, None, result.parts))
            self._reached = max(self._reached, end)
        elif result.detection.start <= self._counted_until and any(
            self._detector.is_same(result.detection, each) for each in self._counted
        ):
            return
        if result.separation or not result.parts:
            self._counted.append(result.detection)
            self._counted_until = max(self._counted_until, result.detection.start + self._detector.slack)
        self._out.append(result)

    def pass_place(self, place: float) -> None:
        """No further result ends before it."""
        while self.findings and self.findings[0].end + self._margin < place:
            if (finding := self.findings.pop(0)).is_sure:
                finding.result.place = finding.end
                self._deliver(finding.result)

    def release(self, result: DecodeResult) -> None:
        """If a collision has found the same frame, the better of the two stands for both."""
        if not (self.findings and (twin := self.twin_of(result))):
            self._deliver(result)
            return
        found = twin.result
        is_another = result.parts and found.parts and not bytes_of(found) & bytes_of(result)
        is_better = twin.is_sure and not result.is_whole and (found.parts or not result.segment)
        if is_better and not is_another:
            found.parts = {**found.parts, **result.parts}
            return
        if not is_another:
            self.findings.remove(twin)
        result.separation, result.capture = found.separation, result.capture or found.capture
        self._deliver(result)

    def taken(self) -> list[DecodeResult]:
        out, self._out = self._out, []
        return out
