"""Sharing a batch of frames among threads."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from . import _checks

_blas_lock = threading.Lock()
_blas_limits: list[Any] = []  # one for each caller that is inside; the first restores the original


@cache
def _blas() -> Any:
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    return ThreadpoolController().select(user_api="blas")


def _forget_after_fork() -> None:
    """A child has none of the threads that the lock and the controller remember."""
    global _blas_lock
    _blas_lock = threading.Lock()
    _blas_limits.clear()
    _blas.cache_clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_after_fork)


def _limit_blas() -> None:
    with _blas_lock:
        _blas_limits.append(_blas().limit(limits=1) if _blas() and not _blas_limits else None)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """On small matrices BLAS's threads only spin, and starve a flowgraph's other blocks."""
    _limit_blas()
    try:
        yield
    finally:
        with _blas_lock:
            if limit := _blas_limits.pop():
                limit.restore_original_limits()


@cache
def keep_blas_single_threaded() -> None:
    """For the rest of the process. A flowgraph's own threads may not be allowed to change the setting."""
    _limit_blas()


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def over_frames(work: Callable[[slice], None], frames: int, most: int, threads: int) -> None:
    """Call ``work`` on slices of at most ``most`` frames that cover the batch. Ctrl-C acts between slices."""
    threads = _checks.threads(threads)
    turns = max(1, -(-frames // (max(1, most) * threads)))
    step = max(1, most if threads == 1 else -(-frames // (turns * threads)))  # so that all end together
    parts = [slice(start, min(start + step, frames)) for start in range(0, frames, step)]
    if threads == 1 or len(parts) < 2:
        for part in parts:
            work(part)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        list(pool.map(work, parts))
    finally:
        pool.shutdown(cancel_futures=True)
