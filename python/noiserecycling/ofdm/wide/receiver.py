"""The receiver of a band with several subchannels. ``docs/wifi-wide.md`` has its diagram."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from ..._checks import Array
from ..buffer import Capture, SampleBuffer
from ..detector import Detector
from ..pending import Task
from ..receiver import BATCH, MOST_BACKLOG, StreamReceiver
from ..result import DecodeResult
from ..scheduler import FIRST_LOOK, Job, Scheduler
from ..stages import Effort
from ..waveform import HeaderMemory, Waveform
from .band import REACH, split
from .joining import Joining
from .sightings import Sighting
from .waveform import WideWaveform


class WideReceiver:
    """It is driven as a ``StreamReceiver`` is, and has one of those for each subchannel. They share its
    threads. What is wider than a subchannel, it decodes itself with the same stages.
    """

    def __init__(self, waveform: WideWaveform, antennas: int, effort: Effort) -> None:
        self.waveform, self.effort, self._total = waveform, effort, waveform.subchannels
        narrow = waveform.of_width(1)
        self._lanes = [StreamReceiver(narrow, antennas, effort) for _ in range(self._total)]
        self._lead, self._reach = self._lanes[0].lead, REACH * self._total
        self._slack = narrow.preamble.period  # by which two subchannels may differ on a frame's start
        self._joining = Joining(waveform, Detector(narrow), self._lead)
        lead = self._lanes[0].buffer.end - self._lanes[0].buffer.origin
        self.buffer = SampleBuffer(antennas, lead * self._total + self._reach, self._reach + self._total)
        self.batch = BATCH * self._total
        self._is_flushed = self.keeps_next = False
        self._deadline, self._sample_time = math.inf, 0.0
        self.use(Scheduler(0))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_scheduler": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.use(Scheduler(0))

    @property
    def skipped_frames(self) -> int:
        return self._joining.skipped_frames + sum(lane.skipped_frames for lane in self._lanes)

    @property
    def unsearched_samples(self) -> int:
        return sum(lane.unsearched_samples for lane in self._lanes)

    @property
    def is_settled(self) -> bool:
        return self._joining.is_empty and all(lane.is_settled for lane in self._lanes)

    @property
    def first_open_place(self) -> int:
        lanes = min(lane.first_open_place for lane in self._lanes) * self._total
        return int(min(lanes, self._joining.earliest_start - 2 * self._slack * self._total)) - self._reach

    def run(self, job: Job) -> None:
        job.deadline = self._deadline
        self._scheduler.add(job)

    def use(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        for lane in self._lanes:
            lane.use(scheduler)

    def receive(self, samples: Array, threads: int) -> Iterator[list[DecodeResult]]:
        with closing(Scheduler(threads - 1)) as scheduler:
            self.use(scheduler)
            for start in range(0, samples.shape[1], self.batch):
                yield self.feed(samples[:, start : start + self.batch])
            yield self.flush() + self.drain()

    def _split(self, end: int) -> Array:
        """By subchannel and antenna, the samples that the lanes lack before this place of theirs."""
        first, wide = self._lanes[0].buffer.end, Capture(self.buffer.samples, self.buffer.origin)
        return split(wide, self._total, self._total, first, max(end, first))

    def feed(
        self, rows: Sequence[Array] | Array, deadline: float = math.inf, sample_time: float = 0.0
    ) -> list[DecodeResult]:
        buffer, total = self.buffer, self._total
        needed = self.first_open_place - self._lead * total
        buffer.add(rows, max(needed, buffer.end - MOST_BACKLOG) if self._scheduler.is_live else needed)
        self._deadline, self._sample_time, self._is_flushed = deadline, sample_time, False
        parts = self._split((buffer.end - self._reach) // total + 1)
        for subchannel, lane in enumerate(self._lanes):
            lane.effort, lane.keeps_next = self.effort, self.keeps_next
            self._joining.add(subchannel, lane.feed(parts[subchannel], deadline, sample_time * total))
        results = self.poll()
        while self._is_overloaded():
            self._scheduler.help()
            results += self.poll()
        return results

    def _is_overloaded(self) -> bool:
        """A live receiver skips its oldest hard frames first."""
        scheduler = self._scheduler
        if not scheduler.is_live or not scheduler.workers:
            return scheduler.unfinished > scheduler.most_ahead
        tasks = self._joining.tasks()
        return scheduler.is_beyond(tasks, sum(task.size for task in tasks) - MOST_BACKLOG)

    def flush(self) -> list[DecodeResult]:
        """The filters need samples that have not come, so zeros stand in for those until they do."""
        if not self._is_flushed:
            self.buffer.pad()
            tails, self._is_flushed = self._split(-(-self.buffer.end // self._total)), True
            for subchannel, lane in enumerate(self._lanes):
                self._joining.add(subchannel, lane.flush(tails[subchannel]))
        return self.poll()

    def drain(self) -> list[DecodeResult]:
        results: list[DecodeResult] = []
        while True:
            for subchannel, lane in enumerate(self._lanes):
                self._joining.add(subchannel, lane.drain())
            results += self.poll()
            if not self._scheduler.unfinished and (self.is_settled or not self._is_flushed):
                return results

    def wait(self, seconds: float) -> list[DecodeResult]:
        self._scheduler.help(seconds) if self._scheduler.unfinished else time.sleep(seconds)
        return self.poll()

    def poll(self) -> list[DecodeResult]:
        joining, lanes = self._joining, self._lanes
        for subchannel, lane in enumerate(lanes):
            joining.add(subchannel, lane.poll())
        first_open = min(lane.first_open_place for lane in lanes)
        is_at_end = self._is_flushed and all(lane.has_put_out_all for lane in lanes)

        def is_complete(group: list[Sighting]) -> bool:
            detection = group[0].result.detection
            if detection.start + self._slack < first_open:
                return True
            has_passed = any(each.result.parts for each in group)
            return is_at_end and (has_passed or not any(lane.awaits(detection) for lane in lanes))

        joining.sort_out(self.buffer, is_complete)
        effort = self.effort._replace(keeps_cells=True) if self.keeps_next else self.effort
        joining.start_tasks(self.buffer, self._is_flushed, effort, self._start)
        results: list[DecodeResult] = []
        while True:
            results += joining.take(math.inf if is_at_end else first_open * self._total)
            if not ((head := joining.first_task()) and head.is_late() and self._scheduler.skip(head)):
                return results

    def _start(self, task: Task, end: int) -> None:
        task.cost, task.deadline = FIRST_LOOK, self._deadline - (self.buffer.end - end) * self._sample_time
        self._scheduler.add(task)


AnyReceiver = StreamReceiver | WideReceiver


def receiver_of(
    waveform: Waveform, antennas: int, effort: Effort, memory: HeaderMemory | None
) -> AnyReceiver:
    if isinstance(waveform, WideWaveform):
        return WideReceiver(waveform, antennas, effort)
    return StreamReceiver(waveform, antennas, effort, memory)
