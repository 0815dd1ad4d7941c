"""The receiver of every waveform: samples in, decode results out. ``docs/receiver.md`` has its diagram."""

import heapq
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from .._checks import Array
from .beneath import Beneath
from .buffer import Capture, SampleBuffer
from .collisions.queue import CollisionQueue
from .detector import SURE_MATCH, Detection, Detector
from .fast_path import decode_fast
from .finds import Busy, Finds
from .headers import PLAUSIBLE, SURE, UNLIKELY, read_fast
from .output import Output
from .pending import Arrival, PendingFrame, Task, Work
from .receptions import earlier_count
from .result import DecodeResult
from .scheduler import CHEAP, FIRST_LOOK, SEARCH, Job, Scheduler
from .searches import search_beneath, search_put_off
from .single_carrier import (
    CarrierPayload,
    CarrierSearch,
    CarrierSegment,
    carrier_of,
    first_segment,
    ready_at,
    single_carrier_of,
)
from .stages import Effort
from .waveform import Header, HeaderMemory, Payload, Step, Unsupported, Waveform

BATCH = 1 << 16  # samples, which stay in the processor's cache from their search to their decoding
# Samples that frames in the backlog may hold. With all that a hard frame makes of them, they take up to 300
# MB.
MOST_BACKLOG = 1 << 22

_Step = Step | CarrierSegment


class StreamReceiver:
    """The caller's thread finds the frames, and decodes the clean ones on the fast path. The others become
    tasks for the scheduler. Unless that is live, the samples alone decide what comes out.
    """

    def __init__(
        self, waveform: Waveform, antennas: int, effort: Effort, memory: HeaderMemory | None = None
    ) -> None:
        self.waveform, self.effort, self._memory = waveform, effort, memory
        self._detector = detector = Detector(waveform)
        period = waveform.preamble.period
        self.lead = max(detector.before, earlier_count(antennas)) + 2 * period  # what a frame needs before it
        self._collisions = CollisionQueue(waveform, detector, self.lead + 2 * period)
        self.buffer = SampleBuffer(antennas, self._collisions.lead + 2 * period, detector.after + 2 * period)
        self._beneath = Beneath(detector, waveform.preamble, antennas) if antennas > 1 else None
        self._carrier = CarrierSearch(carrier) if (carrier := single_carrier_of(waveform)) else None
        self._output, self._scheduler, self.batch = Output(), Scheduler(0), BATCH
        # Segments, by the place that the stream must reach for them. The last three are the frame, the trust
        # in the headers so far, and the preamble as the latest of those found it.
        self._waiting: list[tuple[int, int, _Step, PendingFrame, int, Detection]] = []
        self._count = 0
        self._arrived: list[Arrival] = []  # for the fast path, at once
        self._needs: dict[Task, int] = {}
        self._finds = Finds(waveform, detector)
        self._busy = Busy(waveform, detector)
        self._is_flushed = False
        self._deadline, self._sample_time = math.inf, 0.0  # of the buffer's last sample, and between two
        # For a display, the next clean frame keeps its samples, and those before it keep their cells.
        self.keeps_next = False

    def __getstate__(self) -> dict[str, Any]:
        """Between two calls of ``receive``, only frames that have not ended are left. Those start again."""
        frames = list(dict.fromkeys(entry[3] for entry in sorted(self._waiting) if not entry[3].is_settled))
        return {**vars(self), "_scheduler": None, "_waiting": frames}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _scheduler=Scheduler(0), _waiting=[])
        for frame in state["_waiting"]:
            self._expect(first_segment(self.waveform, frame.detection), frame, SURE, frame.detection)

    @property
    def skipped_frames(self) -> int:
        return self._output.skipped_frames

    @property
    def unsearched_samples(self) -> int:
        return self._output.unsearched_samples + self._collisions.unsearched_samples

    @property
    def is_settled(self) -> bool:
        """Whether nothing more can come out before more samples come in."""
        return self.has_put_out_all and not self._scheduler.unfinished

    @property
    def has_put_out_all(self) -> bool:
        """The same, whatever others have given the scheduler to do."""
        return self._is_flushed and not len(self._output) and self._collisions.is_empty

    def awaits(self, detection: Detection) -> bool:
        """Whether a frame with this preamble still lacks samples."""
        return any(
            not entry[3].is_settled and self._detector.is_same(entry[5], detection) for entry in self._waiting
        )

    @property
    def first_open_place(self) -> int:
        """No frame that is still to come out starts before this."""
        cursor = self._beneath.cursor if self._beneath else self._detector.cursor
        cursor = min(cursor, self._carrier.first_open_place) if self._carrier else cursor
        waiting = (entry[5].start for entry in self._waiting if not entry[3].is_settled)
        first, preamble = min(cursor, self._output.earliest_start(), *waiting), self.waveform.preamble
        if self.effort.rounds or (self._is_flushed and not self._collisions.is_empty):
            first = self._collisions.earliest_start(first) - self._collisions.reach
        return int(first) - 2 * preamble.period

    def run(self, job: Job) -> None:
        """Shares the threads with a job of the caller's, which is due when the latest samples are."""
        job.deadline = self._deadline
        self._scheduler.add(job)

    def use(self, scheduler: Scheduler) -> None:
        """Its former scheduler must have no work left."""
        self._scheduler = scheduler

    def receive(self, samples: Array, threads: int) -> Iterator[list[DecodeResult]]:
        """All that these samples complete, a batch at a time."""
        with closing(Scheduler(threads - 1)) as self._scheduler:
            for start in range(0, samples.shape[1], BATCH):
                yield self.feed(samples[:, start : start + BATCH])
            yield self.flush() + self.drain()

    def feed(
        self, rows: Sequence[Array] | Array, deadline: float = math.inf, sample_time: float = 0.0
    ) -> list[DecodeResult]:
        """Takes each antenna's next samples. Frames near their end may wait for further ones, or for
        ``flush``.

        A live caller gives the time by which a frame that ends with these samples must be out, and the
        seconds between two samples.
        """
        buffer, oldest = self.buffer, self._beneath.cursor if self._beneath else self._detector.cursor
        self._collisions.resume()
        needs = [self.first_open_place, *(entry[5].start for entry in self._waiting), *self._needs.values()]
        buffer.add(
            rows,
            min(needs) - self.lead
            if not self._scheduler.is_live
            else max(min(needs), min(oldest, buffer.end - MOST_BACKLOG)) - self.lead,
        )
        self._deadline, self._sample_time, self._is_flushed = deadline, sample_time, False
        detections, put_off = self._detector.search(buffer, puts_off=self._scheduler.takes_over)
        for detection in detections:
            self._add(detection)
        if put_off:
            self._start_search(
                search_put_off(buffer, self._detector, put_off, detections), put_off[0][0], CHEAP
            )
        # It keeps pace with the detector, so that the headers of both kinds are read in their order.
        self._search_carrier(self._detector.cursor + self.waveform.shortest_frame // 2)
        self._finds.forget_passed()
        results = self.poll()
        while self._is_overloaded():
            self._scheduler.help()
            results += self.poll()
        return results

    def _is_overloaded(self) -> bool:
        """A live receiver skips its oldest hard frames first."""
        scheduler, output = self._scheduler, self._output
        if not scheduler.is_live or not scheduler.workers:
            if not 0 < scheduler.unfinished <= scheduler.most_ahead:
                return scheduler.unfinished > scheduler.most_ahead
            return max(output.held_samples, self.buffer.end - self.first_open_place) > MOST_BACKLOG
        for job in self._collisions.jobs_before(self.buffer.end - MOST_BACKLOG):
            scheduler.skip(job)
        excess = output.held_samples - MOST_BACKLOG
        return excess > 0 and scheduler.is_beyond(output.tasks(), excess)

    def flush(self, tail: Array | None = None) -> list[DecodeResult]:
        """For when no sample may follow. It searches to the very end, with zeros behind that.

        A ``tail`` is an estimate of a few further samples, which the next ones will replace.
        """
        buffer, detector = self.buffer, self._detector
        if self._is_flushed:
            return self.poll()
        buffer.pad(tail)
        for detection in detector.search_to_end(buffer):
            self._add(detection, is_early=True)
        self._search_carrier(buffer.end)
        self._is_flushed = True
        self._advance()
        if self._beneath:
            self._keep_up_beneath(self._beneath)
            if (count := detector.last_whole_start(buffer) - self._beneath.cursor) > 0:
                self._start_beneath(self._beneath, count, is_early=True)
        return self.poll()

    def drain(self) -> list[DecodeResult]:
        """Waits for every task, and helps."""
        results = self.poll()
        while (
            self._scheduler.unfinished
            or self._output.first_task()
            or (self._is_flushed and not self._collisions.is_empty)
        ):
            self._scheduler.help()
            results += self.poll()
        return results

    def wait(self, seconds: float) -> list[DecodeResult]:
        """For a live caller that has no samples. It returns sooner if a task finishes."""
        self._scheduler.help(seconds) if self._scheduler.unfinished else time.sleep(seconds)
        return self.poll()

    def poll(self) -> list[DecodeResult]:
        """What has become ready."""
        results: list[DecodeResult] = []
        while True:
            for task in self._scheduler.finished():
                if isinstance(task, Task) and task.follow:  # the receivers of subchannels share the scheduler
                    follow, task.follow = task.follow, None
                    follow(task)
            self._advance()
            horizon = self._detector.cursor + self.waveform.shortest_frame - 2 * self.waveform.preamble.period
            if self._beneath:
                self._keep_up_beneath(self._beneath)
                horizon = self._beneath.cursor + horizon - self._detector.cursor
            due = math.inf if self._is_flushed else horizon
            taken = self._output.take(due)
            is_consulted = self._memory and self._consult(self._memory, taken, due)
            results += self._collisions.add(taken, self.effort, self.buffer)
            if is_consulted:
                continue
            if not self._collisions.is_empty:
                done = min(due, self._output.first_end())
                results += self._collisions.take(self.buffer, done, self._is_flushed, self._run_collision)
            heads = self._collisions.first_job(), self._output.first_task()
            if not any(head and head.is_late() and self._scheduler.skip(head) for head in heads):
                return results

    def _run_collision(self, job: Job, end: int) -> None:
        job.deadline = self._deadline - (self.buffer.end - end) * self._sample_time
        self._scheduler.add(job)

    def _consult(self, memory: HeaderMemory, taken: list[DecodeResult], horizon: float) -> bool:
        """Once all earlier frames are out, a doubtful header gets one more reading, with what those say.

        That moment does not depend on the threads. It says whether there was such a header.
        """
        for result in taken:
            if isinstance(result.segment, Payload):
                result.segment = memory.note(result.segment, bool(result.parts))
        task = self._output.first_task(horizon)
        if not (task and task.frame and task.doubtful_header and task.awaits_memory):
            return False
        step, frame = memory.guess(*task.doubtful_header), task.frame
        if step and step not in frame.tried:
            frame.tried |= {step}
            self._expect(step, frame, PLAUSIBLE, frame.detection)
        self._release(task)
        return True

    def _add(
        self, detection: Detection, is_early: bool = False, is_twin: bool = False, is_delayed: bool = False
    ) -> None:
        if not (frame := self._finds.frame_of(detection, is_early, is_delayed)):
            return
        if self._beneath and not (detection.is_hidden or is_delayed):
            self._beneath.note(detection)
            if detection.match > SURE_MATCH and not self.waveform.first_segment.format.is_cheap:
                self._beneath.spare(detection.start, detection.start + self.waveform.shortest_frame)
        if frame.is_settled:
            return
        frame.is_twin, frame.is_delayed = frame.is_twin or is_twin, is_delayed
        frame.is_inside = detection.is_hidden and detection.match < SURE_MATCH
        self._expect(self.waveform.first_segment, frame, SURE, detection)

    def _search_carrier(self, end: int) -> None:
        for found in self._carrier.search(self.buffer, end) if self._carrier else ():
            self._expect(first_segment(self.waveform, found), PendingFrame(found), SURE, found)

    def _expect(self, step: _Step, frame: PendingFrame, trust: int, detection: Detection) -> None:
        frame.branches += 1
        self._count += 1
        end = detection.start if isinstance(step, Unsupported) else ready_at(step, detection)
        heapq.heappush(self._waiting, (end, self._count, step, frame, trust, detection))

    def _advance(self) -> None:
        """Takes up each segment whose samples are there."""
        waiting, buffer = self._waiting, self.buffer
        while waiting and waiting[0][0] <= buffer.end:
            end, _, step, frame, trust, detection = heapq.heappop(waiting)
            if not frame.is_settled:
                self._take_up(end, step, frame, trust, detection)
        if self._is_flushed:
            self._take_up_unfinished()
        if self._arrived:
            self._decode_arrived()

    def _take_up_unfinished(self) -> None:
        waiting, buffer = self._waiting, self.buffer
        # A segment's last samples lie behind its last FFT window, so an input that ends there will do.
        last = self._detector.last_whole_start(buffer)
        for end, _, step, frame, trust, detection in sorted(waiting):
            spare = step.margin + step.drift if isinstance(step, CarrierPayload) else 0
            if end > buffer.known_end + max(spare, self.waveform.preamble.prefix // 2):
                continue
            if (
                not frame.is_settled
                and detection.start <= last
                and (step, buffer.known_end) not in frame.tried
            ):
                frame.tried |= {(step, buffer.known_end)}
                frame.branches += 1
                frame.was_padded = True
                self._take_up(end, step, frame, trust, detection)

    def _take_up(self, end: int, step: _Step, frame: PendingFrame, trust: int, detection: Detection) -> None:
        if not self._has_samples(detection):
            frame.was_skipped = True
            self._output.add(end, frame, trust, DecodeResult(detection, None))
        elif isinstance(step, Unsupported):
            if self._beneath and step.wider and trust == SURE and not frame.is_delayed:
                self._beneath.spare(detection.start, detection.start + step.span)
            self._output.add(end, frame, trust, DecodeResult(detection, step))
        elif isinstance(step, Header):
            self._take_up_header(end, step, frame, trust, detection)
        elif isinstance(step, CarrierSegment):
            self._take_up_carrier(end, step, frame)
        elif step.format.is_cheap and (not frame.is_delayed or self._scheduler.is_live):
            self._arrived.append((end, frame, trust, DecodeResult(detection, step)))
        else:  # when a delayed one comes depends on the threads, so offline it must leave no trace here
            self._start_payload(end, frame, trust, DecodeResult(detection, step))

    def _decode_arrived(self) -> None:
        arrived, self._arrived, buffer = self._arrived, [], self.buffer
        is_handed_over = self._scheduler.takes_over
        whole = buffer.lend() if is_handed_over else Capture(buffer.samples, buffer.origin)
        results = [each[3] for each in arrived]
        if not is_handed_over:
            decode_fast(self.waveform, results, whole, excises=self.effort.cancels)
            self._follow_fast_path(arrived)
            return
        first = min(result.detection.start for result in results)
        task = Task(None, buffer.antennas * sum(each[0] - each[3].detection.start for each in arrived))
        task.arrived, task.needs_from, task.is_required = arrived, first, True
        task.steps = self._work().fast_payloads(results, whole)
        self._start(task, first, FIRST_LOOK)

    def _follow_fast_path(self, arrived: list[Arrival]) -> None:
        for end, frame, trust, result in arrived:
            if result.is_whole:
                if self._beneath:
                    self._beneath.spare_if_alone(result, end)
                if self.keeps_next and self._has_samples(result.detection):
                    result.capture, self.keeps_next = self._capture(result.detection, end), False
            elif self._has_samples(result.detection):
                self._start_payload(end, frame, trust, result)
                continue
            else:
                frame.was_skipped = True
            self._output.add(end, frame, trust, result)

    def _has_samples(self, detection: Detection) -> bool:
        """A live receiver lets go of them if a task takes too long."""
        return detection.start - self.lead >= self.buffer.origin

    def _start_payload(self, end: int, frame: PendingFrame, trust: int, result: DecodeResult) -> None:
        detection = result.detection
        capture = self._capture(detection, end)
        task = Task(frame, capture.samples.size, trust)
        task.is_required = not (result.measurement or detection.is_hidden)
        task.result, task.steps = result, self._work().payload(task, capture)
        self._start(task, end, CHEAP if result.measurement and detection.excised is not None else FIRST_LOOK)

    def _take_up_carrier(self, end: int, segment: CarrierSegment, frame: PendingFrame) -> None:
        """A header is read at once. A payload's first pass is long enough to be worth a task."""
        carrier, detection = carrier_of(self.waveform), frame.detection
        capture = self._capture(detection, end)
        if isinstance(segment, CarrierPayload):
            task = Task(frame, capture.samples.size)
            task.result, task.is_required = DecodeResult(detection, segment), True
            if self.keeps_next:
                task.result.capture, self.keeps_next = capture, False
            task.steps = carrier.decode(task.result, capture, self.effort)
            self._start(task, end, FIRST_LOOK)
            return
        is_inside = self._busy.encloses(frame, detection)
        if step := carrier.read_header(detection, capture, self.effort.cancels):
            self._busy.note(detection, step)
        if isinstance(step, CarrierPayload):
            frame.branches -= 1
            self._expect(step, frame, SURE, detection)
        else:
            frame.is_inside = is_inside
            self._output.add(end, frame, SURE, DecodeResult(detection, step))

    def _take_up_header(
        self, end: int, header: Header, frame: PendingFrame, trust: int, detection: Detection
    ) -> None:
        reading, is_inside = None, self._busy.encloses(frame, detection)
        if header.format.is_fast and not detection.is_hidden:
            reading = read_fast(self.waveform, header, detection, self.buffer.samples, self.buffer.origin)
            if reading.trust == SURE:
                step = reading.step
                assert step
                if not frame.is_delayed and trust == SURE and not isinstance(step, Header):
                    self._busy.note(detection, step)
                frame.branches -= 1
                self._expect(step, frame, SURE, detection)
                return
        if is_inside and not frame.is_delayed and detection.match < SURE_MATCH:
            frame.is_inside = True
        frame.is_delayed = True
        capture = self._capture(detection, end)
        task = Task(frame, capture.samples.size, trust)
        task.is_required = not (header.format.is_fast or detection.is_hidden)
        task.steps = self._work().header(task, header, detection, capture, reading)
        task.needs_from = detection.start - 2 * self.waveform.preamble.period  # it may be found again earlier
        self._start(task, end, FIRST_LOOK)

    def _work(self) -> Work:
        effort = self.effort._replace(keeps_cells=True) if self.keeps_next else self.effort
        return Work(self.waveform, self._detector, effort)

    def _capture(self, detection: Detection, end: int) -> Capture:
        return self.buffer.capture(detection.start - self.lead, end)

    def _start(self, task: Task, end: int, cost: int) -> None:
        task.cost, task.deadline = cost, self._deadline - (self.buffer.end - end) * self._sample_time
        if task.needs_from is not None:
            self._needs[task] = task.needs_from
        task.follow = self._follow
        self._output.add(end, task.frame, task.trust, task)
        self._scheduler.add(task)

    def _follow(self, task: Task) -> None:
        """Takes up what a task has found. The output has waited for that."""
        if frame := task.frame:
            for step, trust, detection in task.readings:
                # Another frame's data has mimicked the preamble, and a false length would be costly.
                if trust == UNLIKELY and frame.is_inside and not detection.is_hidden:
                    continue
                if step and step not in frame.tried:
                    frame.tried |= {step}
                    self._expect(step, frame, SURE if trust == SURE else max(trust, task.trust), detection)
        for detection, is_twin in task.found:
            self._add(detection, task.is_early, is_twin, is_delayed=True)
        self._follow_fast_path(task.arrived)
        if self._scheduler.is_live:
            self._output.release_samples(task)
        task.awaits_memory = bool(self._memory and task.doubtful_header)
        if not task.awaits_memory:
            self._release(task)

    def _release(self, task: Task) -> None:
        self._needs.pop(task, None)
        task.is_followed, task.awaits_memory = True, False

    def _keep_up_beneath(self, beneath: Beneath) -> None:
        """A span waits for the frames in it that may yet turn out to be alone, unless no sample may
        follow.
        """
        undecided = (
            entry[5].start
            for entry in self._waiting
            if not (entry[3].is_delayed or entry[3].is_settled)
            and isinstance(entry[2], Header | Payload)
            and entry[2].format.is_cheap
        )
        handed_over = (first for task, first in self._needs.items() if task.arrived)
        decided = min([self._detector.cursor, *([] if self._is_flushed else [*undecided, *handed_over])])
        while beneath.cursor + self._detector.span <= decided:
            self._start_beneath(beneath, self._detector.span, is_early=False)
            beneath.move_on()

    def _start_beneath(self, beneath: Beneath, count: int, is_early: bool) -> None:
        if beneath.is_worth_searching(self.buffer, count, is_early):
            task = search_beneath(self.buffer, self._detector, beneath, count)
            task.is_early = is_early
            self._start_search(task, beneath.cursor, SEARCH)

    def _start_search(self, task: Task, first: int, cost: int) -> None:
        task.needs_from = first - self.waveform.preamble.period
        self._start(task, first, cost)
