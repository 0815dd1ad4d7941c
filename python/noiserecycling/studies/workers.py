"""Where batches run: in this process, on the local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from .. import _checks
from .._threads import cores


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., Any]  # gives a future
    in_flight: Callable[[], int]  # how many batches keep them busy


class _Deferred:
    """A future that does its work when asked for the result."""

    def __init__(self, work: Callable[..., Any], *arguments: Any) -> None:
        self.result = partial(work, *arguments)

    def cancel(self) -> None:
        """Nothing has started."""


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork keeps its parent's handler
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    # Forking spares users' scripts the need for a __main__ guard.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, context, _serve, (os.getpid(),))
    try:
        pool.submit(int).result()  # forks now, before a progress display starts its thread
        yield Workers(pool.submit, lambda: count + 1)
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        pool.shutdown()


def _check_installs(client: Any) -> None:
    """The scheduler unpickles each task, so it needs the module as the workers do."""

    def fault() -> str | None:  # it is nested so that it travels whole, and not as a name in this module
        try:
            __import__("gnuradio.noiserecycling")
        except ImportError as error:
            return str(error)
        return None

    faults = {f"worker at {address}": found for address, found in client.run(fault).items()}
    for place, found in {"scheduler": client.run_on_scheduler(fault), **faults}.items():
        if found:
            raise ValueError(
                f"the Dask {place} cannot import the module ({found}); "
                "install gr-noiserecycling in the Python of the scheduler and of every worker"
            )


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except OSError as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        _check_installs(client)
        yield Workers(partial(client.submit, pure=False), lambda: 2 * max(1, sum(client.nthreads().values())))


@contextmanager
def hire(count: int | None, scheduler: str | None) -> Iterator[Workers]:
    count = _checks.integer("workers", cores() if count is None else count, 1, 4096)
    if count == 1 and scheduler is None:
        yield Workers(_Deferred, lambda: 1)
        return
    with _processes(count) if scheduler is None else _cluster(scheduler) as workers:
        yield workers
