"""A queue of jobs that other threads start on, and that their owner finishes."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

Result = TypeVar("Result")


class SharedWork(Generic[Result]):
    """The owner is one of the ``threads``. Rather than wait, it takes the oldest job not yet started."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(max(1, threads - 1))  # its threads start on first use
        self._jobs: deque[Callable[[], Result]] = deque()
        self._futures: deque[Future[Result]] = deque()

    def __len__(self) -> int:
        return len(self._jobs)

    def add(self, job: Callable[[], Result]) -> None:
        self._jobs.append(job)
        self._futures.append(self._pool.submit(job) if self.threads > 1 else Future())

    def next_result(self) -> Result:
        """Of the oldest job. What that raised is raised here."""
        for index, job in enumerate(self._jobs):
            if self._futures[0].done():
                break
            if self._futures[index].cancel():
                own = self._futures[index] = Future()
                try:
                    own.set_result(job())
                except Exception as error:
                    own.set_exception(error)
        self._jobs.popleft()
        return self._futures.popleft().result()

    def results(self, count: int) -> list[Result]:
        return [self.next_result() for _ in range(count)]

    def drop(self) -> None:
        """Forgets every job. One that has started runs on."""
        for future in self._futures:
            future.cancel()
        self._jobs.clear()
        self._futures.clear()

    def close(self) -> None:
        """Drops the jobs, and waits for the threads to end."""
        self.drop()
        self._pool.shutdown()
