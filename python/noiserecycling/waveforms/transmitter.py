"""Messages in, frames out."""

from collections.abc import Hashable, Iterator

import numpy as np

from .. import _checks
from .._checks import Array
from .._lazy import Stateful
from .gnuradio.description import OfdmWaveform
from .gnuradio.transmitter import DescribedSender
from .link.format import OfdmFormat, checked_format
from .link.messages import MAX_MESSAGE_BYTES
from .link.transmitter import LinkSender


class OfdmTransmitter(Stateful):
    """Makes the frames of our link, or those that an ``OfdmWaveform`` describes.

    On the link, a message that exceeds the format's capacity takes several frames. A described waveform sends
    each message as one frame, which it must fill exactly unless a header gives its length.

    Examples:
        >>> transmitter = nr.OfdmTransmitter()
        >>> len(transmitter.send(bytes(2000))) // transmitter.format.frame_samples
        2
    """

    def __init__(self, frame_format: OfdmFormat | OfdmWaveform | None = None) -> None:
        self.format = form = (
            frame_format if isinstance(frame_format, OfdmWaveform) else checked_format(frame_format)
        )
        self._sender = DescribedSender(form) if isinstance(form, OfdmWaveform) else LinkSender(form)

    def _shared(self) -> list[object]:
        return [self.format]

    def _checked(self, message: bytes, mode: Hashable = None) -> bytes:
        if not isinstance(message, bytes | bytearray | memoryview):
            raise ValueError(f"a message must be bytes, not {_checks.quoted(message)}")
        _checks.integer("a message's length in bytes", memoryview(message).nbytes, 0, MAX_MESSAGE_BYTES)
        if isinstance(self._sender, DescribedSender):
            self._sender.check(bytes(message), mode)
        elif mode is not None:
            raise ValueError("only an OfdmWaveform has modes")
        return bytes(message)

    def send(self, message: bytes, *, mode: Hashable = None) -> Array:
        """The complex64 samples of one message, with an RMS of 0.2. ``mode`` is one of a waveform's.

        A waveform with two streams has a row for each of two antennas, which share that power.
        """
        return np.concatenate(list(self.frames(message, mode=mode)), axis=-1)

    def frames(self, message: bytes, *, mode: Hashable = None) -> Iterator[Array]:
        """The same samples, a frame at a time."""
        data, sender = self._checked(message, mode), self._sender
        yield from sender.frames(data, mode) if isinstance(sender, DescribedSender) else sender.frames(data)
