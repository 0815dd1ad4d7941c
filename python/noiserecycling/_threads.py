"""Sharing a batch of frames among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from . import _checks


def over_frames(work: Callable[[slice], None], frames: int, most: int, threads: int) -> None:
    """Call ``work`` on slices of at most ``most`` frames that cover the batch. Ctrl-C acts between slices."""
    threads = _checks.integer("threads", threads, 1, 1024)
    step = max(1, min(most, -(-frames // threads)))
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
