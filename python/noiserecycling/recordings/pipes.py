"""Bytes from a pipe or from standard input, which can be read only once and may never end."""

import os
import queue
import stat
import sys
import threading
import time
from pathlib import Path

from .._files import STANDARD_STREAM, PathLike

MAX_SPOOLED_BYTES = 4 << 30
_CHUNK, _MOST_CHUNKS = 1 << 16, 1024  # what a system's pipe holds; and 0.4 s of cf32 at 20 MS/s
_PATIENCE = 0.05  # seconds, after which a reader is given what has arrived


def is_pipe(path: PathLike) -> bool:
    if isinstance(path, Pipe) or os.fspath(path) == STANDARD_STREAM:
        return True
    try:
        mode = os.stat(path).st_mode
    except (OSError, ValueError):
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


class Pipe:
    """A thread keeps reading, so that the writer need not wait while a hard frame is decoded.

    The first ``kept`` bytes can be read at any time. Beyond them, a read drops all that lies before it.
    """

    def __init__(self, path: PathLike) -> None:
        self._path, self.is_over, self.kept = os.fspath(path), False, 1 << 62
        self.name = "standard input" if self._path == STANDARD_STREAM else self._path
        if self._path == STANDARD_STREAM and (sys.stdin is None or sys.stdin.isatty()):
            raise ValueError("- stands for standard input, but nothing is piped into it")
        self._chunks: queue.Queue[bytes | OSError] = queue.Queue(_MOST_CHUNKS)
        self._head, self._window, self._origin = b"", bytearray(), 0
        threading.Thread(target=self._pump, daemon=True).start()

    def __fspath__(self) -> str:
        return self.name

    def _pump(self) -> None:
        is_named = self._path != STANDARD_STREAM
        try:
            with open(self._path if is_named else 0, "rb", buffering=0, closefd=is_named) as file:
                while chunk := file.read(_CHUNK):
                    self._chunks.put(chunk)
            self._chunks.put(b"")
        except OSError as error:
            self._chunks.put(error)

    def reach(self, end: int, is_patient: bool = True) -> int:
        """How many of the bytes up to ``end`` have arrived. If it is patient, they are all that ever will."""
        deadline = time.monotonic() + _PATIENCE
        while self._origin + len(self._window) < end and not self.is_over:
            try:
                chunk = self._chunks.get(
                    timeout=max(deadline - time.monotonic(), 0) or _PATIENCE * is_patient
                )
            except queue.Empty:
                if is_patient:
                    continue
                break
            self.is_over = not chunk or isinstance(chunk, OSError)
            if isinstance(chunk, OSError):
                raise ValueError(f"cannot read {self.name}: {chunk.strerror or chunk}")
            self._window += chunk
        return min(end, self._origin + len(self._window))

    def read(self, start: int, count: int) -> bytes:
        end = self.reach(start + count)
        if start < self._origin:
            if end > len(self._head):
                raise ValueError(f"{self.name} is a pipe, so its earlier samples cannot be read again")
            return self._head[start:end]
        if self.kept < start <= end:
            self._head = self._head or bytes(self._window[: self.kept])
            del self._window[: start - self._origin]
            self._origin = start
        with memoryview(self._window) as window:
            return bytes(window[start - self._origin : max(start, end) - self._origin])

    def spool(self, target: Path) -> None:
        """Copies all of it to a file, for formats that must be read out of order."""
        self.kept, place = 0, 0
        with open(target, "wb") as file:
            while block := self.read(place, 16 * _CHUNK):
                if (place := place + file.write(block)) > MAX_SPOOLED_BYTES:
                    raise ValueError(
                        f"{self.name} is longer than the limit of {MAX_SPOOLED_BYTES >> 30} GiB, which holds "
                        "for all that comes through a pipe but raw samples"
                    )
