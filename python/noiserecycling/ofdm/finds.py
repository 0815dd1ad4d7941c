"""Deciding which preambles become frames, since one may be found twice, and data may mimic another."""

import math
from typing import Any

from .detector import Detection, Detector
from .pending import PendingFrame
from .result import Enclosing
from .single_carrier import CarrierPayload, span_of_any
from .waveform import Payload, Unsupported, Waveform, span_of

# Of the match of the frame within which a preamble lies. One that has less is weaker than that frame's data.
_MIMICKED = 0.55


class Busy:
    """For how long the frames whose headers were sure fill the channel."""

    def __init__(self, waveform: Waveform, detector: Detector) -> None:
        self._detector, self._period = detector, waveform.preamble.period
        self._until = -math.inf
        self._last: Enclosing | None = None  # the one that ends last, if it is ours

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_last": None}

    def note(self, detection: Detection, step: Payload | CarrierPayload | Unsupported) -> None:
        if (end := detection.start + span_of_any(step)) > self._until:
            self._until, self._last = end, None if isinstance(step, Unsupported) else (detection, step)

    def encloses(self, frame: PendingFrame, detection: Detection) -> bool:
        """Whether it starts inside one of them, which then becomes its ``enclosing``."""
        is_inside, around = detection.start < self._until - self._period, self._last
        if is_inside and around and not frame.is_delayed and not self._detector.is_same(around[0], detection):
            frame.enclosing = frame.enclosing or around
        return is_inside


class Finds:
    """An early find lies beyond the detector's cursor, and was made with zeros behind the samples."""

    def __init__(self, waveform: Waveform, detector: Detector) -> None:
        self._detector, self._period = detector, waveform.preamble.period
        first = waveform.first_segment
        # Without a header, nothing cheap would show that a frame's data has only looked like a preamble.
        self._reach = span_of(first) - self._period if isinstance(first, Payload) else 0
        self._enclosing: Detection | None = None  # the latest preamble, if frames have no header
        self._early: list[PendingFrame] = []

    def frame_of(self, detection: Detection, is_early: bool, is_delayed: bool) -> PendingFrame | None:
        """None if it is mimicked. A frame that an early find already stands for is settled.

        A delayed find comes at a moment that depends on the threads, and an early one at a moment that
        depends on the chunking. So neither may change what becomes of others.
        """
        if self._reach and not detection.is_hidden:
            if self._is_mimicked(detection):
                return None
            if not (is_early or is_delayed):
                self._enclosing = detection
        frame = PendingFrame(detection)
        if self._early or is_early:
            self._meet_early(frame, is_early)
        return frame

    def forget_passed(self) -> None:
        """The detector has found those again by now, or never will."""
        if self._early:
            passed = self._detector.cursor - 2 * self._period
            self._early = [frame for frame in self._early if frame.detection.start > passed]

    def _is_mimicked(self, detection: Detection) -> bool:
        around = self._enclosing
        if not around or not 0 < detection.start - around.start < self._reach:
            return False
        return detection.match < _MIMICKED * around.match

    def _meet_early(self, frame: PendingFrame, is_early: bool) -> None:
        """An early find may differ from the final one, which then gets its own try."""
        detection, others = frame.detection, []
        for other in self._early:
            is_same = self._detector.is_same(detection, other.detection)
            is_same_kind = is_same and other.detection.is_hidden == detection.is_hidden
            others += [] if is_same_kind else [other]
            if not (is_same_kind or (is_same and other.has_passed)):
                continue
            is_alike = is_early or detection[:2] == other.detection[:2]
            if other.has_passed or (is_alike and not (other.is_settled and other.was_padded)):
                frame.is_settled = True
            else:
                frame.is_twin, other.is_settled = frame.is_twin or other.is_settled, True
        if is_early and not frame.is_settled:
            self._early = [*others, frame]
