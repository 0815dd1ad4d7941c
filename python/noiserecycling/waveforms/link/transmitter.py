"""Messages in, frames out."""

from collections.abc import Iterator

import numpy as np

from ... import _checks
from ..._checks import Array
from .format import OfdmFormat, checked_format
from .frame import LENGTH_BYTES, Framing
from .header import NUMBERS, Header
from .messages import MAX_MESSAGE_BYTES, digest_of, fingerprint


def checked_message(message: bytes) -> bytes:
    if not isinstance(message, bytes | bytearray | memoryview):
        raise ValueError(f"a message must be bytes, not {_checks.quoted(message)}")
    _checks.integer("a message's length in bytes", memoryview(message).nbytes, 0, MAX_MESSAGE_BYTES)
    return bytes(message)


class OfdmTransmitter:
    """A message that exceeds the format's capacity takes several frames.

    Frame numbers start from a hash of the first message. So a receiver can tell transmitters apart, and yet
    the samples depend on the messages alone.

    Examples:
        >>> transmitter = nr.OfdmTransmitter()
        >>> len(transmitter.send(bytes(2000))) // transmitter.format.frame_samples
        2
    """

    def __init__(self, frame_format: OfdmFormat | None = None) -> None:
        self.format = checked_format(frame_format)
        self._framing = Framing(self.format)
        self._number: int | None = None

    def send(self, message: bytes) -> Array:
        """The complex64 samples of one message, with an RMS of 0.2."""
        return np.concatenate(list(self.frames(message)))

    def frames(self, message: bytes) -> Iterator[Array]:
        """The same samples, a frame at a time."""
        data, framing = checked_message(message), self._framing
        step, digest = self.format.capacity, digest_of(data)
        for start in range(0, max(len(data), 1), step):
            part, number = data[start : start + step], self._number
            if number is None:
                number = fingerprint(data, 5) % NUMBERS  # the three bytes after the digest's two
            self._number = (number + 1) % NUMBERS
            spare = min(step - len(part), LENGTH_BYTES)
            header = Header(number, start == 0, start + step >= len(data), framing.signature, digest, spare)
            yield framing.samples(header, part)
