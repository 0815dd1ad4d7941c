"""The base of the transmitters."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._checks import Array
from ._messages import bytes_of
from ._sample_source import SampleSource
from ._sent_frames import SENT

_MESSAGES = pmt.intern("pdus")
_MAX_QUEUED = 64 << 20  # bytes
_OVERHEAD = 64  # bytes that Python takes for a message, so that empty ones fill the queue too
_SILENCE = 4096  # samples of a flush, after which a new message may cut it short


class BurstSource(SampleSource):
    """Queues PDUs, and streams their frames of up to ``longest`` samples.

    With several antennas, a frame has a row for each.
    """

    def __init__(self, longest: int, length_tag: str, flush: int, antennas: int = 1) -> None:
        self._antennas, self._messages = antennas, 1  # the latter are in the frames that are being sent
        self._flush, self._unflushed = _checks.integer("flush", flush, 0, 1 << 24), 0
        self._longest, self._length_tag = longest, str(length_tag)
        self._queue: deque[bytes] = deque()
        self._queued = 0
        self._is_sending = self._is_cut = False
        super().__init__(self._frames(), antennas)
        for port in range(antennas):
            self.set_min_output_buffer(port, 0)
        self.message_port_register_in(_MESSAGES)
        self.set_msg_handler(_MESSAGES, self._on_message)

    def _checked(self, data: bytes) -> bytes:
        raise NotImplementedError

    def _frames_of(self, data: bytes) -> Iterable[Array]:
        raise NotImplementedError

    def _with_room_for_bursts(self, port_and_items: tuple[int, ...]) -> tuple[int, ...]:
        """A tagged-stream block waits until a whole burst is in the buffer, of which only half is offered."""
        least = 2 * self._longest + 2 if self._length_tag else 0
        return *port_and_items[:-1], max(port_and_items[-1], least)

    def set_min_output_buffer(self, *port_and_items: int) -> None:
        self.gateway.set_min_output_buffer(*self._with_room_for_bursts(port_and_items))

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        """Once a maximum is set, GNU Radio ignores the minimum and never exceeds the default size."""
        needed = self._with_room_for_bursts(port_and_items)[-1] if self._length_tag else 0
        if port_and_items[-1] <= 0 or not needed:
            super().set_max_output_buffer(*port_and_items)
        elif port_and_items[-1] < needed:
            self._warn(f"a buffer of {port_and_items[-1]} samples cannot hold its bursts; using {needed}")

    def start(self) -> bool:
        if self._is_new_stream() and self._rest.size:  # a frame that was cut short goes out again, whole
            self._rest, self._is_cut = self._rest[:0], True
        return True

    def stop(self) -> bool:
        self._keep_minimum_buffers()
        if waiting := len(self._queue) + self._is_sending * self._messages + self.nmsgs(_MESSAGES):
            self._warn(f"stopped with {waiting} messages to send; they go out if it starts again")
        return True

    def _on_message(self, message: Any) -> None:
        try:
            data = self._checked(bytes_of(message))
            if self._queued > _MAX_QUEUED:
                raise ValueError(
                    f"{_MAX_QUEUED >> 20} MiB are waiting already; send no faster than the link carries"
                )
        except ValueError as error:
            self._warn(f"dropping a message: {error}")
            return
        self._queue.append(data)
        self._queued += len(data) + _OVERHEAD

    def _next_message(self) -> bytes:
        self._queued -= len(self._queue[0]) + _OVERHEAD
        return self._queue.popleft()

    def _join(self, count: int) -> None:
        """For ``_frames_of``, whose frame also holds so many of the messages that were waiting."""
        for _ in range(count):
            self._next_message()
        self._messages += count

    def _tagged(self, burst: Array) -> Array:
        if self._length_tag and burst.size:
            key, length = pmt.intern(self._length_tag), pmt.from_long(burst.shape[-1])
            for port in range(self._antennas):
                self.add_item_tag(port, self.nitems_written(port), key, length)
        return burst

    def _mark_sent(self, samples: int) -> None:
        """A receiver counts an aggregate's messages one by one, so each gets a tag for an equal share."""
        share, source = samples // self._messages, pmt.intern(self.alias())
        for index in range(self._messages):
            self.add_item_tag(0, self.nitems_written(0) + index * share, SENT, pmt.from_long(share), source)

    def _frames(self) -> Iterator[Array]:
        while True:
            while not self._queue:
                count = min(self._unflushed, self._longest, _SILENCE)
                self._unflushed -= count
                yield self._tagged(np.zeros((self._antennas, count), np.complex64))
            self._is_sending, self._messages = True, 1
            for frame in self._frames_of(self._next_message()):
                while True:
                    self._is_cut = False
                    self._mark_sent(frame.shape[-1])
                    yield self._tagged(frame)
                    if not self._is_cut:
                        break
            self._is_sending, self._unflushed = False, self._flush
