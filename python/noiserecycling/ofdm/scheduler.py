"""One pool of threads for all the work that is too slow for the thread that finds the frames."""

import contextlib
import heapq
import itertools
import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator

from .._threads import cores

# What a job's next step costs, and so its turn in a live receiver. A round of recycling goes before a new
# search for interference, since finishing some frames delivers more than starting all of them.
FIRST_LOOK, CHEAP, ROUND, SEARCH = range(4)
DEFAULT_DELAY = 0.5  # seconds, which is several times the longest burst of hard frames that Bluetooth causes
_AHEAD = 4  # jobs for each thread, offline; they keep it busy beside a hard one
_NICENESS = 10  # of live workers, so that the radio and the search for frames always get a core first


class Job:
    """``steps`` yields the cost of each step before it takes it. A required step is never skipped."""

    __slots__ = (
        "cost",
        "deadline",
        "error",
        "is_done",
        "is_required",
        "is_running",
        "number",
        "size",
        "steps",
        "was_skipped",
    )

    def __init__(
        self, steps: Iterator[int], cost: int, deadline: float = math.inf, is_required: bool = False
    ) -> None:
        self.steps, self.cost, self.deadline, self.number = steps, cost, deadline, 0
        self.is_required = is_required  # its next step
        self.size = 0  # the samples that it holds on to
        self.is_done = self.is_running = self.was_skipped = False
        self.error: Exception | None = None

    def run_here(self) -> None:
        """On the caller's thread, for a job that no scheduler has."""
        for _ in self.steps:
            pass
        self.is_done = True

    def is_late(self) -> bool:
        return not self.is_required and self.deadline < math.inf and time.monotonic() > self.deadline


class Scheduler:
    """Offline, each job runs to its end, the oldest first. Live, the cheapest step of any job goes first, and
    a job ends at its deadline. One thread owns the scheduler, and may help with the work.
    """

    def __init__(self, workers: int, is_live: bool = False) -> None:
        self.workers, self.is_live = workers, is_live
        self.unfinished = 0
        self.most_ahead = _AHEAD * (workers + 1) if workers else 0  # of those, before an offline owner helps
        self.takes_over = False  # its owner is behind, and should hand over even what is cheap
        self._finished: deque[Job] = deque()
        self._queue: list[tuple[int, int, Job]] = []
        self._numbers = itertools.count()
        self._changed = threading.Condition()
        self._threads: list[threading.Thread] = []  # they start when they are first needed
        self._is_closed = False
        self._running, self._most_running = 0, workers  # of the workers

    def set_behind(self, is_behind: bool) -> None:
        """Workers that share a core take turns, and one may be put aside while it holds Python's lock. That
        stalls the owner too. So while the owner is behind, no more run than there are cores. Fewer
        would leave a core idle, since each worker spends much of its time waiting for that lock.
        """
        self.takes_over = is_behind and self.workers > 0
        most = min(self.workers, cores()) if self.takes_over else self.workers
        if most != self._most_running:
            with self._changed:
                self._most_running = most
                self._changed.notify_all()

    def _turn(self, job: Job) -> tuple[int, int, Job]:
        """Of the hard frames the newest goes first, since the oldest would often miss its deadline midway."""
        if not self.is_live:
            return 0, job.number, job
        return job.cost, job.number if job.cost == FIRST_LOOK else -job.number, job

    def add(self, job: Job) -> None:
        job.number = next(self._numbers)
        with self._changed:
            self.unfinished += 1
            heapq.heappush(self._queue, self._turn(job))
            self._changed.notify()
        if len(self._threads) < min(self.workers, self.unfinished):
            self._threads.append(threading.Thread(target=self._serve, name="noiserecycling", daemon=True))
            self._threads[-1].start()

    def _take(self) -> Job | None:
        while self._queue:
            if not (job := heapq.heappop(self._queue)[2]).is_done:
                job.is_running = True
                return job
        return None

    def _finish(self, job: Job, was_skipped: bool) -> None:
        job.steps, job.was_skipped = iter(()), was_skipped
        self._finished.append(job)
        job.is_done = True
        self.unfinished -= 1
        self._changed.notify_all()

    def _run(self, job: Job) -> None:
        """Until it ends, or until a cheaper step waits."""
        is_cut = False
        try:
            while (
                not (is_cut := self._is_closed or job.is_late())
                and (cost := next(job.steps, None)) is not None
            ):
                job.cost, job.is_required = cost, job.is_required and cost == FIRST_LOOK
                with self._changed:
                    is_outranked = self._queue and self._queue[0][0] < cost
                    if self.is_live and (is_outranked or self._running > self._most_running):
                        job.is_running = False
                        heapq.heappush(self._queue, self._turn(job))
                        self._changed.notify()
                        return
        except Exception as error:
            job.error = error
        with self._changed:
            self._finish(job, is_cut)

    def _serve(self) -> None:
        if self.is_live and sys.platform == "linux":  # elsewhere, a priority is the whole process's
            with contextlib.suppress(OSError):
                os.nice(_NICENESS)
        while True:
            with self._changed:
                while not (job := self._take() if self._running < self._most_running else None):
                    if self._is_closed:
                        return
                    self._changed.wait()
                self._running += 1
            self._run(job)
            with self._changed:
                self._running -= 1

    def help(self, seconds: float | None = None) -> None:
        """Runs a waiting job, or else waits until one finishes. With a limit, the owner runs a job only if it
        has no workers, so that it is soon free again.
        """
        with self._changed:
            job = self._take() if seconds is None or not self.workers else None
            if not job and self.unfinished and not self._finished:
                self._changed.wait(seconds)
        if job:
            self._run(job)

    def skip(self, job: Job) -> bool:
        """Ends a job that waits for a step which is not required, and says whether it did."""
        with self._changed:
            if is_skipped := not (job.is_required or job.is_running or job.is_done):
                self._finish(job, True)
            if len(self._queue) > 2 * self.unfinished + 64:  # skipped jobs would pile up behind the others
                self._queue = sorted(entry for entry in self._queue if not entry[2].is_done)
        return is_skipped

    def is_beyond(self, jobs: Iterable[Job], excess: int) -> bool:
        """Skips the first of these until they hold so many samples fewer, and says if that has failed."""
        for job in jobs if excess > 0 else ():
            if job.is_done or self.skip(job):
                excess -= job.size
            if excess <= 0:
                break
        return excess > 0 and self.unfinished > 1

    def finished(self) -> Iterator[Job]:
        """Each job once. What it raised is raised here."""
        while self._finished:
            if (job := self._finished.popleft()).error:
                raise job.error
            yield job

    def close(self) -> None:
        """Cuts the jobs short, and waits for the threads to end."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()
