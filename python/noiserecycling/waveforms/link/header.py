"""The seven bytes that describe a frame. docs/radios.md lays them out."""

from dataclasses import dataclass

VERSION = 2
VERSIONS = (1, 2)  # that a receiver reads
NUMBERS = 1 << 24  # after which frame numbers wrap


@dataclass(frozen=True)
class Header:
    number: int
    first: bool
    last: bool
    signature: int
    digest: int  # of the whole message. Format 1 has the length of the frame's data here.
    spare: int = 0  # bytes of the capacity that the data leaves: 0, 1, or 2 for two or more
    version: int = VERSION

    def packed(self) -> bytes:
        start = bytes([self.version << 4 | self.spare << 2 | self.first << 1 | self.last, self.signature])
        return start + self.number.to_bytes(3, "big") + self.digest.to_bytes(2, "big")

    @classmethod
    def unpacked(cls, data: bytes) -> "Header":
        number, digest = int.from_bytes(data[2:5], "big"), int.from_bytes(data[5:7], "big")
        flags = data[0]
        return cls(number, bool(flags & 2), bool(flags & 1), data[1], digest, flags >> 2 & 3, flags >> 4)
