"""Putting frames out in the order in which they ended, each once."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Iterator

from .headers import SURE, UNLIKELY
from .pending import PendingFrame, Task
from .result import DecodeResult
from .single_carrier import span_of_any
from .waveform import Payload, Unsupported

_REMEMBERED = 8  # frames that have passed; no more can overlap a new one


class Output:
    def __init__(self) -> None:
        # By the place at which a branch ends: its frame, its trust, and its result or the task that makes
        # that.
        self._queue: list[tuple[int, int, int, PendingFrame | None, int, DecodeResult | Task]] = []
        self._numbers = itertools.count()
        self._passed: deque[tuple[int, dict[int, tuple[bytes, int]]]] = deque(maxlen=_REMEMBERED)
        self._longest = 0  # from a start to an end, of all that has been in the queue
        self.held_samples = 0  # by the tasks in the queue
        self.skipped_frames = self.unsearched_samples = 0

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_queue": [], "_numbers": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _numbers=itertools.count())

    def __len__(self) -> int:
        return len(self._queue)

    def add(self, end: int, frame: PendingFrame | None, trust: int, outcome: DecodeResult | Task) -> None:
        if isinstance(outcome, Task):
            self.held_samples += outcome.size
        start = frame.detection.start if frame else end
        if end - start > self._longest:
            self._longest = end - start
        heapq.heappush(self._queue, (end, start, next(self._numbers), frame, trust, outcome))

    def release_samples(self, task: Task) -> None:
        """A finished task has let go of them, unless its result keeps them. If they still counted, a hard
        frame would be skipped for the sake of the easy ones that wait behind it.
        """
        if not (task.result and task.result.capture):
            self.held_samples, task.size = self.held_samples - task.size, 0

    def tasks(self) -> Iterator[Task]:
        """Oldest first."""
        return (entry[-1] for entry in sorted(self._queue) if isinstance(entry[-1], Task))

    def first_task(self, horizon: float = math.inf) -> Task | None:
        """The one that holds up the output, if any does."""
        is_due = self._queue and self._queue[0][0] <= horizon
        return head if is_due and isinstance(head := self._queue[0][-1], Task) else None

    def earliest_start(self) -> float:
        """Of the frames that wait here, and of any that a search may yet find.

        Thousands may wait behind a hard one. A branch of the heap that ends late enough cannot start earlier.
        """
        queue, earliest, nodes = self._queue, math.inf, [0]
        for node in nodes:
            if node < len(queue) and queue[node][0] - self._longest < earliest:
                earliest = min(earliest, queue[node][1])
                nodes += 2 * node + 1, 2 * node + 2
        return earliest

    def first_end(self) -> float:
        """Of what waits here."""
        return self._queue[0][0] if self._queue else math.inf

    def take(self, horizon: float) -> list[DecodeResult]:
        """What is ready, and ended before ``horizon``. Frames that are still to be found will end later."""
        results, queue = [], self._queue
        while queue and queue[0][0] <= horizon:
            frame, trust, outcome = queue[0][3:]
            if isinstance(outcome, Task):
                if not outcome.is_followed:
                    break
                self.held_samples -= outcome.size
                self.unsearched_samples += outcome.searched * outcome.was_skipped
            place = heapq.heappop(queue)[0]
            if frame and (result := self._settled(frame, trust, outcome)):
                result.place = place
                result.enclosing = frame.enclosing
                results.append(result)
        return results

    def _is_repeat(self, result: DecodeResult) -> bool:
        """Antennas that are skewed may each show the same frame. No true repeat can overlap its original."""
        payload = result.segment
        assert payload
        start, period = (
            result.detection.start,
            payload.format.grid.period if isinstance(payload, Payload) else 0,
        )
        for earlier_end, known in reversed(self._passed):
            if earlier_end - period <= start:
                break
            if {data for data, _ in known.values()} & {data for data, _ in result.parts.values()}:
                return True
        self._passed.append((start + span_of_any(payload), result.parts))
        return False

    def _settled(self, frame: PendingFrame, trust: int, outcome: DecodeResult | Task) -> DecodeResult | None:
        """A frame comes out with the first branch that passes or is sure of a foreign format, or else the
        last.
        """
        frame.branches -= 1
        if frame.is_settled:
            return None
        result: DecodeResult | None
        if isinstance(outcome, Task):
            result, frame.was_skipped = outcome.result, frame.was_skipped or outcome.was_skipped
        else:
            result = outcome
        if result and result.parts:
            frame.is_settled = frame.has_passed = True
            frame.best = None
            result.was_skipped = frame.was_skipped and not result.is_whole
            self.skipped_frames += result.was_skipped
            return None if self._is_repeat(result) else result
        if result and result.segment and trust < (frame.best[0] if frame.best else UNLIKELY):
            frame.best = trust, result
        if frame.branches and not (trust == SURE and result and isinstance(result.segment, Unsupported)):
            return None
        best, frame.best, frame.is_settled = frame.best, None, True
        if frame.is_twin or (frame.is_inside and not best):
            return None
        self.skipped_frames += frame.was_skipped
        result = best[1] if best else DecodeResult(frame.detection, None)
        result.was_skipped = frame.was_skipped
        return result
