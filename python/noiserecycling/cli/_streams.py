"""A command's standard streams, and the pipes and files that ``--to`` names."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .._files import STANDARD_STREAM, is_stream, replacing

_OUTPUT_NAMES = STANDARD_STREAM, "/dev/stdout", "/dev/fd/1"


def fill_closed_streams() -> None:
    """A closed standard stream gets the null device. Otherwise the next file to be opened would take its
    number, and all that a library prints would end up in that file.
    """
    for name, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115 (it lasts as long as the process)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a report may hold a user's text, which a locale may lack
        sys.stdout.reconfigure(errors="backslashreplace")


def is_output_closed() -> bool:
    return sys.__stdout__ is None


def discard_output() -> None:
    """After a failed write, so that Python does not try again as it exits."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _standard_output() -> BinaryIO:
    """From now on, all that is printed goes to standard error: our summary, and GNU Radio's log."""
    if is_output_closed():
        raise ValueError("--to - writes to standard output, which is closed")
    if sys.stdout.isatty():
        raise ValueError("--to - writes binary data; pipe it into a reader, as in `| wireshark -k -i -`")
    sys.stdout.flush()
    file = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return file


class Target:
    """Where a command writes its bytes. Make it before a radio's driver can print."""

    def __init__(self, name: str, force: bool) -> None:
        from ._report import new_file

        self._output = _standard_output() if name in _OUTPUT_NAMES else None
        self.path = Path(name) if self._output else new_file(name, force)
        self.name = "standard output" if self._output else name
        self.is_stream = bool(self._output) or is_stream(name)

    @contextlib.contextmanager
    def opened(self, is_live: bool = False) -> Iterator[BinaryIO]:
        """A file takes its place only once it is whole, unless it is live: that cannot be had again."""
        with contextlib.ExitStack() as stack:
            if self._output:
                yield stack.enter_context(self._output)
            else:
                path = self.path if is_live else stack.enter_context(replacing(self.path))
                yield stack.enter_context(open(path, "wb" if self.is_stream else "w+b"))
