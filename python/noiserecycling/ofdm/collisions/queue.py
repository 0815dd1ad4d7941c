"""The last step before the output: frames that may have collided wait here while that is decoded.

Results come in and go out in the order in which their frames ended. A collision is decoded from the samples
and from the results before it, and never from what another collision has found. So threads change nothing.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator

from ..buffer import SampleBuffer
from ..detector import Detector
from ..result import DecodeResult
from ..scheduler import Job
from ..stages import Effort
from ..waveform import Waveform
from .margins import lead_of
from .merger import Merger
from .screening import Screening
from .seed import end_of, seed_of
from .suspect import Suspect

Run = Callable[[Job, int], None]  # starts a job, which is due when a frame that ends at this place is


class CollisionQueue:
    def __init__(self, waveform: Waveform, detector: Detector, lead: int) -> None:
        """``lead`` is the number of samples that a frame needs before it."""
        self._waveform, self._detector, self._merger = waveform, detector, Merger(waveform, detector)
        self.reach = lead_of(waveform)
        self.lead = lead + self.reach
        self._queue: deque[DecodeResult | Suspect] = deque()
        self._suspects: list[Suspect] = []  # those in the queue
        self._parked: list[Suspect] = []  # they wait for the next input, and hold nothing up until then
        self._screening = Screening(waveform, detector)
        self._done = -math.inf
        self.unsearched_samples = 0

    @property
    def is_empty(self) -> bool:
        return not (self._queue or self._merger.findings)

    def first_job(self) -> Job | None:
        """The one that holds up the output, if any does."""
        return self._suspects[0].job if self._suspects and self._suspects[0].is_running else None

    def jobs_before(self, place: int) -> Iterator[Job]:
        return (each.job for each in self._suspects if each.job and each.is_running and each.first < place)

    def earliest_start(self, first_open: float) -> float:
        """Of the frames that a collision may yet need or give, if no other starts before ``first_open``."""
        starts = [
            self._screening.earliest_start(first_open),
            *(each.first for each in (*self._suspects, *self._parked)),
        ]
        starts += [each.result.detection.start for each in self._merger.findings]
        return min(starts)

    def resume(self) -> None:
        """Further samples have come."""
        if self._parked:
            self._queue.extendleft(reversed(self._parked))
            self._suspects[:0], self._parked = self._parked, []

    def add(self, results: list[DecodeResult], effort: Effort, buffer: SampleBuffer) -> list[DecodeResult]:
        """It gives them straight back if none of them has to wait."""
        if self.is_empty and not effort.rounds:
            return results
        quiet, entries = self._screening.were_quiet(results, buffer), self._queue
        is_awaited = any(each.awaited for each in (*self._suspects, *self._parked))
        is_held, alone = bool(not self.is_empty or self._parked), list[DecodeResult]()
        for result, was_quiet in zip(results, quiet, strict=True):
            if was_quiet and result.is_whole and not (result.enclosing or is_awaited):
                alone.append(result)
                continue
            self._screening.note(alone)
            entries += alone
            is_held, alone = True, []
            entries.append(entry := self._entry_for(result, was_quiet, effort, buffer))
            is_awaited = is_awaited or (isinstance(entry, Suspect) and bool(entry.awaited))
        seeds = self._screening.note(alone)
        if is_held:
            entries += alone
            return []
        self._merger.note(seeds)
        return results

    def _entry_for(
        self, result: DecodeResult, was_quiet: bool, effort: Effort, buffer: SampleBuffer
    ) -> DecodeResult | Suspect:
        seeds = self._screening.seeds_for(result, was_quiet, buffer) if effort.rounds else []
        for each in (*self._suspects, *self._parked):
            if each.awaited and self._detector.is_same(each.awaited.detection, result.detection):
                each.learn(seeds or [seed_of(result)], self._detector)
        self._screening.note([result])
        if not seeds:
            return result
        self._suspects.append(suspect := Suspect(result, seeds, effort))
        return suspect

    def _is_dealt_with(self, suspect: Suspect) -> bool:
        return not suspect.is_retry and bool(self._merger.twin_of(suspect.result))

    def _advance_one(self, suspect: Suspect, buffer: SampleBuffer, is_flushed: bool, run: Run) -> None:
        if suspect.is_running or suspect.is_done or (not suspect.collision and self._is_dealt_with(suspect)):
            return
        if suspect.first - self.lead < buffer.origin:  # a live receiver has let go of its samples
            suspect.give_up()
            return
        if suspect.awaited:
            end = end_of(self._waveform, suspect.awaited) + self._waveform.preamble.length
            suspect.is_waiting = min(self._done, buffer.end) <= end  # after that it will not come
            if suspect.is_waiting:
                return
            suspect.awaited = None
        if not suspect.collision:
            suspect.open(self._waveform, self._detector)
        if job := suspect.next_job(buffer, self.lead, is_flushed):
            run(job, suspect.result.place)

    def _advance(self, buffer: SampleBuffer, is_flushed: bool, run: Run) -> None:
        """A suspect that overlaps an earlier one waits for that, which will mostly decode it too."""
        reached = -math.inf
        for suspect in self._suspects:
            if suspect.collision or suspect.first >= reached:
                self._advance_one(suspect, buffer, is_flushed, run)
            reached = max(reached, suspect.result.place)

    def _finish(self, suspect: Suspect) -> None:
        """Frames that have already been counted as lost come out again only if they now pass."""
        result, collision, job = suspect.result, suspect.collision, suspect.job
        assert job
        counted = [
            seed.detection for seed in suspect.seeds[1:] if end_of(self._waveform, seed) < result.place
        ]
        counted += [result.detection] * suspect.is_out
        findings = collision.findings() if collision else []
        self._merger.add(
            [
                each
                for each in findings
                if each.result.parts
                or not (suspect.is_retry or any(each.result.detection is one for one in counted))
            ]
        )
        if job.was_skipped:
            self.unsearched_samples += end_of(self._waveform, result) - result.detection.start
        elif collision and suspect.ran_out and not (suspect.is_hasty or collision.has_samples(collision.end)):
            self._parked.append(suspect.retry(collision.end + collision.margin))

    def _release(self, suspect: Suspect) -> None:
        if not suspect.is_out:
            suspect.is_out = True
            self._merger.release(suspect.result)

    def _leaves(self, head: Suspect, is_at_end: bool) -> bool:
        """Whether the first suspect does. If its collision outlasts the input, it is parked, and a failure is
        not counted until that has ended.
        """
        if self._is_dealt_with(head):
            head.is_dropped = True
        elif head.is_done:
            self._finish(head)
            self._merger.pass_place(head.result.place)
        elif is_at_end and head.is_waiting:
            self._parked.append(head)
            if hasty := head.hasty_retry():
                self._queue.insert(1, hasty)
                self._suspects.insert(1, hasty)
            if not head.result.parts:
                return True
        else:
            return False
        self._release(head)
        return True

    def take(self, buffer: SampleBuffer, done: float, is_flushed: bool, run: Run) -> list[DecodeResult]:
        """What is ready. All results that end before the place ``done`` have been added."""
        self._done = done
        self._advance(buffer, is_flushed, run)
        while self._queue:
            head = self._queue[0]
            self._merger.pass_place((head.result if isinstance(head, Suspect) else head).place)
            if not isinstance(head, Suspect):
                self._merger.release(head)
            else:
                self._advance_one(head, buffer, is_flushed, run)
                if not self._leaves(head, done == math.inf):
                    return self._merger.taken()
                del self._suspects[0]
            self._queue.popleft()
        self._merger.pass_place(done)
        return self._merger.taken()
