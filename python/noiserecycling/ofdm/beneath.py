"""Deciding where several antennas should search beneath wideband interference, such as another station.

That search is costly, and any frame on the air would call for it, since all antennas hear the same frame. So
it is spared wherever a frame is known to have been alone.
"""

import math
import operator
from collections import deque

from .. import _native
from .buffer import SampleBuffer
from .detector import SURE_MATCH, Detection, Detector
from .result import DecodeResult
from .waveform import Payload, Preamble

_RISE = 1.6  # noise alone seldom gives so much, and a frame that could be decoded gives more
_FORGETTING = 1.02  # in each frame, which follows a change of gain
# Whitening smears the echoes, so a plain find has the better timing unless it is far less sure.
_HIDDEN_WEIGHT = 0.75
_LOUDER = 1.1  # the weakest interferer that is worth cancelling gives 1.5, where it lasts
_SILENT_SPANS = 16  # for which a level is trusted, since the gain may change


class Beneath:
    def __init__(self, detector: Detector, preamble: Preamble, antennas: int) -> None:
        self._detector, self._preamble, self._antennas = detector, preamble, antennas
        self.cursor = detector.cursor  # the place before which this has been decided
        self._alone: deque[tuple[int, int]] = deque()  # the stretches in which a frame was alone
        self._found: deque[Detection] = deque()  # by the plain search
        self._quietest = math.inf
        self._silent_powers: list[float] = []  # by antenna
        self._silent_until = -math.inf

    def note(self, detection: Detection) -> None:
        self._found.append(detection._replace(excised=None))

    def spare(self, start: int, end: int) -> None:
        self._alone.append((start - self._preamble.period, end - self._preamble.period // 2))

    def spare_if_alone(self, result: DecodeResult, end: int) -> None:
        """A frame was alone if the antennas heard no more beside it than beside the quietest of late.

        If its streams take all the antennas, none is left to show another frame.
        """
        disagreement = result.disagreement
        before, self._quietest = self._quietest, min(_FORGETTING * self._quietest, disagreement)
        streams = result.segment.format.grid.streams if isinstance(result.segment, Payload) else 1
        if disagreement <= _RISE * before < math.inf or streams >= self._antennas:
            self.spare(result.detection.start, end)

    def is_worth_searching(self, buffer: SampleBuffer, count: int, is_early: bool) -> bool:
        """Whether the antennas have something in common at so many places from the cursor, beside those.

        An early answer leaves no trace, since the chunking decides when one is asked for.
        """
        period, first, end = self._preamble.period, self.cursor, self.cursor + count
        for start, stop in [*sorted(self._alone), (end + self._preamble.length, end)]:
            length = min(start, end + self._preamble.length) - first - period
            if (
                first < end
                and length >= period
                and self._is_correlated(buffer, first + period, length, is_early)
            ):
                return True
            first = max(first, stop)
        return False

    def _is_correlated(self, buffer: SampleBuffer, first: int, length: int, is_early: bool) -> bool:
        """What is no louder than a recent stretch that held only noise is not tested."""
        index = first - buffer.origin
        powers = [_native.powers(row[None], index, length, 1)[0] for row in buffer.samples]
        if first < self._silent_until and all(map(operator.le, powers, self._silent_powers)):
            return False
        if _native.is_correlated(buffer.samples, index, length):
            return True
        if not is_early and length >= self._detector.span // 2:
            self._silent_powers = [_LOUDER * power for power in powers]
            self._silent_until = first + _SILENT_SPANS * self._detector.span
        return False

    def known(self) -> tuple[list[tuple[int, int]], list[Detection]]:
        """For ``news``, which may run later."""
        return list(self._alone), list(self._found)

    def news(
        self, hidden: list[Detection], alone: list[tuple[int, int]], found: list[Detection]
    ) -> list[tuple[Detection, bool]]:
        """Those that are worth decoding, each with whether the plain search has found it too."""
        kept = []
        for each in hidden:
            twins = [other.match for other in found if self._detector.is_same(each, other)]
            is_outdone = any(match >= min(_HIDDEN_WEIGHT * each.match, SURE_MATCH) for match in twins)
            if not is_outdone and not any(start <= each.start < end for start, end in alone):
                kept.append((each, bool(twins)))
        return kept

    def move_on(self) -> None:
        self.cursor += self._detector.span
        while self._alone and self._alone[0][1] < self.cursor - self._preamble.period:
            self._alone.popleft()
        while self._found and self._found[0].start < self.cursor - self._preamble.period:
            self._found.popleft()
