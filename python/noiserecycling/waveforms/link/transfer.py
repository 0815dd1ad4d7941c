"""A file as messages of one frame each.

Every piece says where it belongs, so lost ones leave holes in place.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from ... import _checks

MAX_FILE_BYTES = 2**32 - 1
_LABEL = struct.Struct(">2sBIII")  # mark, version, the file's CRC-32, its size, this piece's offset
_MARK, _VERSION = b"NF", 1


def pieces(file: BinaryIO, capacity: int) -> Iterator[bytes]:
    """The messages that carry a file that is open for reading."""
    step = (
        _checks.integer("the bytes a frame holds, to carry a file,", capacity, _LABEL.size + 1, 65535)
        - _LABEL.size
    )
    checksum, size = _fingerprint(file)
    return (
        _LABEL.pack(_MARK, _VERSION, checksum, size, offset) + file.read(step)
        for offset in range(0, max(size, 1), step)
    )


class Assembly:
    """Writes the pieces of the first file that it meets into a file that is open for reading and writing."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._identity: tuple[int, int] | None = None
        self.missing: list[tuple[int, int]] = []  # ranges of bytes, each without its end
        self.strangers = 0  # messages that belong to no file, or to another

    @property
    def size(self) -> int | None:
        return self._identity[1] if self._identity else None

    @property
    def complete(self) -> bool:
        return self._identity is not None and not self.missing

    def add(self, message: bytes) -> None:
        mark, version, checksum, size, start = _LABEL.unpack(message[: _LABEL.size].ljust(_LABEL.size, b"\0"))
        end = start + len(message) - _LABEL.size
        if (
            (mark, version) != (_MARK, _VERSION)
            or not start <= end <= size
            or self._identity not in (None, (checksum, size))
        ):
            self.strangers += 1
            return
        if self._identity is None:
            self._identity, self.missing = (checksum, size), [(0, size)]
            self._file.truncate(size)
        self._file.seek(start)
        self._file.write(message[_LABEL.size :])
        halves = (
            half for low, high in self.missing for half in ((low, min(high, start)), (max(low, end), high))
        )
        self.missing = [(low, high) for low, high in halves if low < high]

    def verified(self) -> bool:
        """Whether the whole file is there, with the checksum that the transmitter gave."""
        return self.complete and self._identity == _fingerprint(self._file)


def _fingerprint(file: BinaryIO) -> tuple[int, int]:
    """A file's CRC-32 and size."""
    size, checksum = _checks.integer("the file's size in bytes", file.seek(0, 2), 0, MAX_FILE_BYTES), 0
    file.seek(0)
    while block := file.read(1 << 20):
        checksum = zlib.crc32(block, checksum)
    file.seek(0)
    return checksum, size
