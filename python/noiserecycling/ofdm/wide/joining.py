"""Joining the subchannels' results: each frame comes out once, and in the order in which they ended."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from ..buffer import Capture, SampleBuffer
from ..collisions.seed import REMEMBERED, bytes_of
from ..detector import Detection, Detector
from ..pending import Task, Work
from ..result import DecodeResult
from ..single_carrier import ready_at
from ..stages import Effort
from ..waveform import Header, Payload, Unsupported, span_of
from . import copies
from .band import Band, split
from .sightings import (
    Plan,
    Sighting,
    common_detection,
    lost_frames,
    one_frame,
    passed_frames,
    wide_plan,
    wide_plans,
    wide_result,
)
from .waveform import WideWaveform

Start = Callable[[Task, int], None]  # runs a task, which is due when a frame that ends at this place is


class Joining:
    """A sighting's places are those of a subchannel's samples, and all others are the wide band's."""

    def __init__(self, waveform: WideWaveform, detector: Detector, lead: int) -> None:
        """A frame needs ``lead`` samples of a subchannel before it."""
        self._waveform, self._detector, self._lead = waveform, detector, lead
        self._total, self._narrow = waveform.subchannels, waveform.of_width(1)
        self._sightings: list[Sighting] = []  # whose fellows in other subchannels may still come
        self._plans: list[Plan] = []  # that wait for their samples
        self._queue: list[tuple[int, int, int, DecodeResult | Task]] = []  # by their end and their start
        self._numbers = itertools.count()
        # Of recent frames: the preamble, the subchannels, and the bytes unless it has failed.
        self._known: deque[tuple[Detection, range, set[bytes]]] = deque(maxlen=REMEMBERED)
        self._known_until = -math.inf  # no twin of any of those starts later
        self.skipped_frames = 0

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts again from the preambles of the frames that have not ended."""
        waiting = [*self._sightings, *(each for plan in self._plans for each in plan.sightings)]
        fresh = [Sighting(subchannel, DecodeResult(own.detection, None)) for subchannel, own in waiting]
        known = (one for one in self._known if not any(self._is_with(one[0], each) for each in waiting))
        return {
            **vars(self),
            "_sightings": fresh,
            "_plans": [],
            "_numbers": None,
            "_known": deque(known, REMEMBERED),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _numbers=itertools.count())

    @property
    def is_empty(self) -> bool:
        """But for what waits for further samples."""
        return not self._queue

    @property
    def earliest_start(self) -> float:
        starts = [each.result.detection.start * self._total for each in self._sightings]
        starts += [plan.detection.start * plan.step for plan in self._plans]
        return min([math.inf, *starts, *(entry[1] for entry in self._queue)])

    def tasks(self) -> list[Task]:
        """Those that have not finished, oldest first."""
        return [task for *_, task in sorted(self._queue) if isinstance(task, Task) and not task.is_done]

    def add(self, subchannel: int, results: list[DecodeResult]) -> None:
        self._sightings += [Sighting(subchannel, each) for each in results]

    def _is_with(self, detection: Detection, sighting: Sighting) -> bool:
        return self._detector.is_same(detection, sighting.result.detection)

    def _is_new(self, sighting: Sighting) -> bool:
        """At the end of an input, a frame may have gone on before all its copies were there."""
        if sighting.result.detection.start > self._known_until:
            return True
        own = bytes_of(sighting.result)
        return not any(
            self._is_with(detection, sighting)
            and (own & passed or (not own and sighting.subchannel in subchannels))
            for detection, subchannels, passed in self._known
        )

    def sort_out(self, buffer: SampleBuffer, is_complete: Callable[[list[Sighting]], bool]) -> None:
        """Takes up each group of sightings that start together, once no other can join it."""
        groups: list[list[Sighting]] = []
        for each in sorted(self._sightings, key=lambda each: (each.result.detection.start, each.subchannel)):
            if groups and self._is_with(groups[-1][0].result.detection, each):
                groups[-1].append(each)
            else:
                groups.append([each])
        self._sightings = []
        for group in groups:
            if not (is_complete(group) and self._take_up(list(filter(self._is_new, group)), buffer)):
                self._sightings += group

    def _take_up(self, group: list[Sighting], buffer: SampleBuffer) -> bool:
        """False if it must wait for further samples."""
        frames, plans = passed_frames(self._waveform, group), wide_plans(self._waveform, group)
        if group and not (frames or plans):
            if (found := self._from_copies(group, buffer)) is None:
                return False
            plans = found
        taken = {each.subchannel for frame in frames for each in frame}
        for plan in plans:
            self._plans.append(plan)
            self._note(plan.sightings[0].result.detection, plan.bands, set())
            taken |= {subchannel for band in plan.bands for subchannel in band.subchannels}
        rest = [each for each in group if not (each.subchannel in taken or each.result.parts)]
        frames += [own for own in lost_frames(rest) if own[0].result.segment or not taken]
        for frame in frames:
            result = one_frame(frame, self._total)
            self._note(frame[0].result.detection, [band for band, _ in result.in_bands], bytes_of(result))
            self._push(result.place, result.detection.start, result)
        return True

    def _note(self, detection: Detection, bands: list[Band], passed: set[bytes]) -> None:
        self._known.append((detection._replace(excised=None), Band.of_all(bands).subchannels, passed))
        self._known_until = max(self._known_until, detection.start + self._detector.slack)

    def _push(self, end: int, start: int, outcome: DecodeResult | Task) -> None:
        heapq.heappush(self._queue, (end, start, next(self._numbers), outcome))

    def _has_samples(self, buffer: SampleBuffer, band: Band, start: int) -> bool:
        """A live receiver lets go of them if a task takes too long."""
        return start - self._lead * band.count >= band.earliest(buffer)

    def _from_copies(self, group: list[Sighting], buffer: SampleBuffer) -> list[Plan] | None:
        """For a frame that no subchannel has got. None while the samples of its headers have not come."""
        narrow, detection, total = self._narrow, common_detection(group), self._total
        first = narrow.first_segment
        is_named = any(isinstance(each.result.segment, Unsupported) for each in group)
        if is_named or group[0].result.detection.carrier is not None:
            return []
        if not self._has_samples(buffer, Band(0, 1, total), detection.start):
            return []
        end = ready_at(first, detection) + first.format.further_headers + narrow.preamble.period
        parts = copies.by_subchannel(buffer, total, detection.start - self._lead, end)
        if len(subchannels := copies.subchannels_with(narrow.preamble, detection, parts)) < 2:
            return []
        rows, heard = copies.stacked(parts, subchannels), buffer.end // total + narrow.preamble.prefix // 2
        step = copies.read_headers(narrow, self._detector, detection, rows, heard)
        if isinstance(step, Header):
            return None
        if isinstance(step, Unsupported) and step.wider:
            return list(filter(None, [wide_plan(self._waveform, step.wider, subchannels[0], group)]))
        if isinstance(step, Payload) and self._waveform.may_have_copies(step):
            return [Plan([Band(each, 1, total) for each in subchannels], detection, step, group)]
        return []

    def start_tasks(self, buffer: SampleBuffer, is_flushed: bool, effort: Effort, start: Start) -> None:
        """For the frames whose samples are there. At an input's end, those up to the last FFT window do."""
        plans, self._plans = self._plans, []
        for plan in plans:
            end, band = ready_at(plan.payload, plan.detection), plan.bands[0]
            first = plan.detection.start - self._lead * band.count
            needed = band.with_reach(first, end)[1]
            if is_flushed:
                needed = (plan.detection.start + span_of(plan.payload)) * band.step
            if needed > buffer.end:
                self._plans.append(plan)
                continue
            if self._has_samples(buffer, band, plan.detection.start):
                wide = buffer.capture(*band.with_reach(first, end))
                task = Task(None, wide.samples.size)
                task.steps, task.is_required = self._decode(task, plan, wide, first, end, effort), True
                start(task, end * band.step)
            else:
                task = Task(None, 0)
                task.result = wide_result([(band, DecodeResult(plan.detection, None))])
                task.is_done = task.was_skipped = True
            self._push(end * band.step, plan.detection.start * band.step, task)

    def _decode(
        self, task: Task, plan: Plan, wide: Capture, first: int, end: int, effort: Effort
    ) -> Iterator[int]:
        bands, own = plan.bands, Task(None, 0)
        waveform = self._waveform.of_width(bands[0].count)
        own.result = result = DecodeResult(plan.detection, plan.payload)
        if len(bands) == 1:
            capture = bands[0].lowered(wide, first, end)
        else:
            parts = Capture(split(wide, self._total, self._total, first, end), first)
            capture = copies.stacked(parts, [band.first for band in bands])
        try:
            yield from Work(waveform, self._detector, effort).payload(own, capture)
        finally:  # also if the task is cut short
            results = [result] if len(bands) == 1 else copies.each_copy(waveform, result, parts, bands)
            task.result = wide_result(list(zip(bands, results, strict=True)))

    def first_task(self) -> Task | None:
        """The one that holds up the output, if any does."""
        head = self._queue[0][-1] if self._queue else None
        return head if isinstance(head, Task) and not head.is_done else None

    def take(self, horizon: float) -> list[DecodeResult]:
        """What is ready, and ended before ``horizon``. Frames that are still to be sighted will end later."""
        if horizon < math.inf:
            starts = (each.result.detection.start * self._total for each in self._sightings)
            ends = (ready_at(plan.payload, plan.detection) * plan.step for plan in self._plans)
            horizon = min([horizon, *starts, *ends])
        results = []
        while self._queue and self._queue[0][0] <= horizon and not self.first_task():
            place, *_, outcome = heapq.heappop(self._queue)
            result = outcome.result if isinstance(outcome, Task) else outcome
            if not result:  # its task has raised an error, which the scheduler passes on
                continue
            if isinstance(outcome, Task) and outcome.was_skipped and not result.is_whole:
                result.was_skipped = True
                self.skipped_frames += 1
            result.place = place
            results.append(result)
        return results
