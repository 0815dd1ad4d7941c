"""A queue of jobs that a second thread starts on, and that their owner finishes."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

Result = TypeVar("Result")


class SharedWork(Generic[Result]):
    """The second thread takes jobs from the front. Rather than wait, the owner takes the last."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1)  # its thread starts on first use
        self._jobs: deque[Callable[[], Result]] = deque()
        self._futures: deque[Future[Result]] = deque()

    def __len__(self) -> int:
        return len(self._jobs)

    def add(self, job: Callable[[], Result]) -> None:
        self._jobs.append(job)
        self._futures.append(self._pool.submit(job))

    def results(self, count: int) -> list[Result]:
        """Of the oldest jobs, in order."""
        for index in reversed(range(len(self._jobs))):
            if not count or all(self._futures[early].done() for early in range(count)):
                break
            if self._futures[index].cancel():
                self._futures[index] = Future()
                self._futures[index].set_result(self._jobs[index]())
        for _ in range(count):
            self._jobs.popleft()
        return [self._futures.popleft().result() for _ in range(count)]

    def close(self) -> None:
        """Ends the thread, and drops any jobs."""
        self._pool.shutdown(cancel_futures=True)
