"""Joining frames into messages, so that only whole messages that someone sent come out."""

import hashlib
from collections import OrderedDict
from dataclasses import dataclass

from .header import NUMBERS, Header

MAX_MESSAGE_BYTES = 1 << 20
_MESSAGES_IN_FLIGHT = 4  # of the largest size; past that, the oldest frames are forgotten
_OPEN_IN_FORMAT_1 = 16  # unfinished messages


def fingerprint(message: bytes, size: int) -> int:
    """A hash of ``size`` bytes. A CRC would not do: two messages with one CRC can splice to a third."""
    return int.from_bytes(hashlib.shake_128(message).digest(size), "big")


def digest_of(message: bytes) -> int:
    return fingerprint(message, 2)


class Reassembly:
    """Takes intact frames in any order, from any number of transmitters, with any repeats.

    Frames belong together if they have one digest and consecutive numbers, and their data must then have
    that digest. So a splice needs two coincidences of 2^-16 each, which makes it as rare as a CRC-32's miss.
    """

    def __init__(self, capacity: int) -> None:
        self._most = _MESSAGES_IN_FLIGHT * -(-MAX_MESSAGE_BYTES // capacity)
        self._held: OrderedDict[tuple[int, int], tuple[Header, bytes]] = OrderedDict()

    def add(self, header: Header, data: bytes) -> bytes | None:
        """The message that this frame completes."""
        key = header.digest, header.number
        self._held[key] = header, data
        self._held.move_to_end(key)
        if len(self._held) > self._most:
            self._held.popitem(last=False)
        after = self._walk(header, 1)
        before = None if after is None else self._walk(header, -1)
        if before is None or after is None:
            return None
        keys = [*reversed(before), key, *after]
        message = b"".join(self._held[each][1] for each in keys)
        if len(message) > MAX_MESSAGE_BYTES or digest_of(message) != header.digest:
            return None
        for each in keys:
            del self._held[each]
        return message

    def _walk(self, header: Header, step: int) -> list[tuple[int, int]] | None:
        """The keys from a frame's neighbour to its message's last or first frame, if all are there."""
        keys: list[tuple[int, int]] = []
        while not (header.last if step > 0 else header.first):
            keys.append((header.digest, (header.number + step) % NUMBERS))
            if keys[-1] not in self._held:
                return None
            header = self._held[keys[-1]][0]
        return keys


@dataclass
class _Open:
    data: bytearray | None  # None once two messages claim the same next frame
    time: float  # of its latest frame


class Format1Reassembly:
    """Format 1 has no digest, and every transmitter numbers from 0.

    Where two unfinished messages wait for the same number, neither can be trusted, and both are dropped.
    """

    def __init__(self) -> None:
        self._open: OrderedDict[int, _Open] = OrderedDict()  # by the number that comes next

    def add(self, header: Header, data: bytes | None, time: float) -> bytes | None:
        """``data`` is None for a frame that failed its check. ``time`` counts frame lengths."""
        earlier = None if header.first else self._open.pop(header.number, None)
        so_far = bytearray() if header.first else earlier.data if earlier else None
        if so_far is None or data is None or len(so_far) + len(data) > MAX_MESSAGE_BYTES:
            so_far = None
        else:
            so_far += data
        if header.last:
            return None if so_far is None else bytes(so_far)
        following = (header.number + 1) % NUMBERS
        if rival := self._open.pop(following, None):
            is_repeat = data is not None and rival.data is not None and rival.data.endswith(data)
            if is_repeat and not header.first and earlier is None:
                so_far = rival.data
            elif rival.data != so_far and time - rival.time < 2:  # after a longer pause it was a restart
                so_far = None
        self._open[following] = _Open(so_far, time)
        if len(self._open) > _OPEN_IN_FORMAT_1:
            self._open.popitem(last=False)
        return None
