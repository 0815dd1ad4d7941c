"""The scanner's costly steps, and how several threads share the frames in doubt.

At such a frame a scout, which is a copy of the scanner, goes ahead. It hands each frame in doubt to the
threads, and assumes that it will fare as most have of late. The scanner takes over a step only if it comes to
the same one, so the output is the same with any number of threads.
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, TypeVar

from ..._shared_work import SharedWork
from ...ofdm.stream import Incomplete, Stream
from ...ofdm.turbo import PLAIN
from .reader import Opened, Passed, Reading, finish_frame

Result = TypeVar("Result")

_AHEAD = 3  # frames in doubt for each thread, which keep it busy beside a hard one
_FURTHEST = 64  # readings for each frame in doubt; clean frames are quicker without a scout
_REMEMBERED = 5  # outcomes; a lone surprise then changes no guess
_PASSED = {0: Passed(b"", PLAIN)}


Scout = Callable[["Steps", Reading], Iterator[Reading]]  # goes on as if the frame in hand gave this reading


class Steps(Protocol):
    @property
    def is_scouted(self) -> bool: ...

    def take(self, step: Callable[..., Result], *arguments: Hashable) -> Result:
        """Gives ``step(stream, *arguments)``, which must depend on nothing else."""

    def finish(self, opened: Opened, scout: Scout) -> Reading: ...


class SharedSteps:
    """It must be closed before the stream's next ``add``."""

    def __init__(self, stream: Stream, strategy: str, threads: int) -> None:
        self._scouting = _Scouting(stream, strategy, threads)
        self._scout: Iterator[Reading] = iter(())

    @property
    def is_scouted(self) -> bool:
        return bool(self._scouting.taken)

    def take(self, step: Callable[..., Result], *arguments: Hashable) -> Result:
        key, taken = (step, arguments), self._scouting.taken
        result: Result = taken.pop(key) if key in taken else step(self._scouting.stream, *arguments)
        return result

    def finish(self, opened: Opened, scout: Scout) -> Reading:
        ahead = self._scouting
        if ahead.work.threads == 1:
            return finish_frame(ahead.stream, opened, ahead.strategy)
        if not ahead.handed or ahead.handed[0] is not opened:
            ahead.forget()
            self._scout = scout(ahead, ahead.finish(opened, scout))
        for _ in range(_FURTHEST):
            if len(ahead.handed) >= _AHEAD * ahead.work.threads or not next(self._scout, None):
                break
        ahead.handed.popleft()
        reading = ahead.work.next_result()
        ahead.outcomes.append(bool(reading.passed))
        return reading

    def close(self) -> None:
        self._scouting.work.close()


class _Scouting:
    is_scouted = True

    def __init__(self, stream: Stream, strategy: str, threads: int) -> None:
        self.stream, self.strategy = stream, strategy
        self.work: SharedWork[Reading] = SharedWork(threads)
        self.taken: dict[Hashable, Any] = {}
        self.handed: deque[Opened] = deque()
        self.outcomes: deque[bool] = deque(maxlen=_REMEMBERED)  # whether each frame in doubt passed

    def forget(self) -> None:
        self.work.drop()
        self.taken.clear()
        self.handed.clear()

    def take(self, step: Callable[..., Result], *arguments: Hashable) -> Result:
        result = self.taken[step, arguments] = step(self.stream, *arguments)
        return result

    def finish(self, opened: Opened, scout: Scout) -> Reading:
        self.handed.append(opened)
        self.work.add(partial(finish_frame, self.stream, opened, self.strategy))
        if 2 * sum(self.outcomes) >= len(self.outcomes) and self.stream.pace.has_time(opened.preamble.start):
            with suppress(Incomplete):
                return Reading(opened.preamble, opened.first_header(self.stream), passed=_PASSED)
        return opened.quick
