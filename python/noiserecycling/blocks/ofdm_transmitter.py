from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt

from .._checks import Array
from ..ofdm.frame import OfdmFormat
from ..ofdm.transmitter import OfdmTransmitter, checked_message
from ._messages import bytes_of
from ._sample_source import SampleSource

_MESSAGES = pmt.intern("pdus")
_MAX_QUEUED = 64 << 20  # bytes


class ofdm_transmitter(SampleSource):
    """Input: PDUs of bytes on the ``pdus`` port. Output: OFDM frames with an RMS of 0.2.

    Nothing is sent between messages.
    If ``length_tag`` names a key, each frame starts with that tag, as a USRP sink needs for bursts.
    """

    def __init__(self, frame_format: OfdmFormat | None = None, length_tag: str = "") -> None:
        self._transmitter, self._length_tag = OfdmTransmitter(frame_format), str(length_tag)
        self._queue: deque[bytes] = deque()
        self._queued = 0
        super().__init__(self._frames())
        self.message_port_register_in(_MESSAGES)
        self.set_msg_handler(_MESSAGES, self._on_message)

    def _on_message(self, message: Any) -> None:
        try:
            data = checked_message(bytes_of(message))
            if self._queued > _MAX_QUEUED:
                raise ValueError(
                    f"{_MAX_QUEUED >> 20} MiB are waiting already; send no faster than the link carries"
                )
        except ValueError as error:
            self._warn(f"dropping a message: {error}")
            return
        self._queue.append(data)
        self._queued += len(data) + 64

    def _frames(self) -> Iterator[Array]:
        while True:
            while not self._queue:
                yield np.zeros(0, np.complex64)
            self._queued -= len(self._queue[0]) + 64
            for frame in self._transmitter._frames(self._queue.popleft()):
                if self._length_tag:
                    self.add_item_tag(
                        0, self.nitems_written(0), pmt.intern(self._length_tag), pmt.from_long(len(frame))
                    )
                yield frame
