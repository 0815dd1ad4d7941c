"""Messages in, frames out."""

from collections.abc import Iterator

import numpy as np

from .. import _checks
from .._checks import Array
from .frame import NUMBERS, Header, OfdmFormat, checked_format

MAX_MESSAGE_BYTES = 1 << 20


def checked_message(message: bytes) -> bytes:
    if not isinstance(message, bytes | bytearray | memoryview):
        raise ValueError(f"a message must be bytes, not {_checks.quoted(message)}")
    _checks.integer("a message's length in bytes", memoryview(message).nbytes, 0, MAX_MESSAGE_BYTES)
    return bytes(message)


class OfdmTransmitter:
    """Numbers its frames from 0. A message that exceeds the format's capacity takes several."""

    def __init__(self, frame_format: OfdmFormat | None = None) -> None:
        self.format = checked_format(frame_format)
        self._number = 0

    def send(self, message: bytes) -> Array:
        """The complex64 samples of one message, with an RMS of 0.2."""
        return np.concatenate(list(self._frames(message)))

    def _frames(self, message: bytes) -> Iterator[Array]:
        data, step = checked_message(message), self.format.capacity
        for start in range(0, max(len(data), 1), step):
            part = data[start : start + step]
            header = Header(
                self._number, len(part), start == 0, start + step >= len(data), self.format._signature
            )
            self._number = (self._number + 1) % NUMBERS
            yield self.format._samples(header, part)
