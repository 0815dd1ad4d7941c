"""SDRangel's ``.sdriq`` files: a header of 32 bytes, and then samples of 16 bits, or of 24 in 32."""

import struct
import zlib
from pathlib import Path

from .contents import Contents, Segment, checked_rate
from .timeline import BILLION

ENDING = ".sdriq"
_HEADER = struct.Struct("<IQQIII")  # the rate, the frequency, the date, the bits, a filler and a CRC-32
_LAST_SECOND = 1 << 32  # older versions count the date in seconds, and newer ones in milliseconds


def is_header(head: bytes) -> bool:
    return len(head) >= _HEADER.size and zlib.crc32(head[: _HEADER.size - 4]) == _HEADER.unpack_from(head)[-1]


def sdriq_contents(path: Path, head: bytes) -> Contents:
    if not is_header(head):
        raise ValueError("its header fails its CRC; SDRangel's rescuesdriq tool can write a new one")
    rate, frequency, date, bits, _, _ = _HEADER.unpack_from(head)
    if bits not in (16, 24):
        raise ValueError(f"its samples must have 16 or 24 bits, not {bits}")
    date_ns = date * (BILLION if date < _LAST_SECOND else BILLION // 1000)
    whole = Segment(
        _HEADER.size, path.stat().st_size - _HEADER.size, float(frequency) or None, date_ns or None
    )
    return Contents(
        path,
        "ci16_le" if bits == 16 else "ci32_le",
        [whole],
        sample_rate=checked_rate("its rate", rate) if rate else None,
        is_type_sure=True,
        scale=1 if bits == 16 else 256,
        overrules_format=True,
    )
