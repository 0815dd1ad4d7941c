"""The files of GNU Radio's File Meta Sink, with headers among the samples or in a ``.hdr`` file beside them.

A header is a serialised PMT dictionary. It is read here, so that the library needs no GNU Radio.
"""

import io
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import _checks
from .contents import Contents, Segment, add_segment, checked_rate
from .sample_types import SampleType
from .timeline import BILLION, EARLIEST_DATE

_FIXED_BYTES = 149  # of a header. Its extra dictionary follows.
_MOST_EXTRA_BYTES = 1 << 20
_TYPES = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 3: "ci32_le", 5: "cf32_le", 6: "cf64_le"}  # by gr_file_types
_CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x05: "16s", 0x0B: ">Q", 0x0D: ">q"}  # the third is complex, and unused
_SYMBOL, _UNIFORM_VECTOR, _PAIRS, _SEQUENCES = 0x02, 0x0A, (0x07, 0x09), (0x08, 0x0C)
_ITEM_BYTES = [1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16]  # of uniform vectors, from u8 to c64
_DAMAGE = struct.error, IndexError, TypeError, ValueError, RecursionError


def _number(stream: io.BytesIO, layout: str) -> Any:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))[0]


def _value(stream: io.BytesIO) -> Any:
    """A chain of pairs becomes a list of their heads and the last tail."""
    kind, heads = _number(stream, "B"), []
    while kind in _PAIRS:
        heads.append(_value(stream))
        kind = _number(stream, "B")
    value: Any = None
    if kind in _CONSTANTS:
        value = _CONSTANTS[kind]
    elif kind in _NUMBERS:
        value = _number(stream, _NUMBERS[kind])
    elif kind == _SYMBOL:
        value = stream.read(_number(stream, ">H")).decode(errors="replace")
    elif kind in _SEQUENCES:
        value = tuple(_value(stream) for _ in range(_number(stream, ">I")))
    elif kind == _UNIFORM_VECTOR:
        size = _ITEM_BYTES[_number(stream, "B") & 0x7F] * _number(stream, ">I")
        stream.seek(size + _number(stream, "B"), io.SEEK_CUR)
    else:
        raise ValueError(f"no PMT has the tag {kind}")
    return [*heads, value] if heads else value


def _dictionary(data: bytes) -> dict[str, Any]:
    """Empty if the bytes are not one."""
    try:
        return {pair[0]: pair[1] for pair in _value(io.BytesIO(data))[:-1]}
    except _DAMAGE:
        return {}


def is_header(head: bytes) -> bool:
    return {"strt", "bytes", "cplx", "type"} <= _dictionary(head[:_FIXED_BYTES]).keys()


def _format(header: dict[str, Any]) -> tuple[str, float]:
    if header["cplx"] is not True or not isinstance(header["type"], int) or header["type"] not in _TYPES:
        raise ValueError("its samples must be complex, of floats or of integers with up to 32 bits")
    return _TYPES[header["type"]], checked_rate("rx_rate", header.get("rx_rate"))


def _timing(header: dict[str, Any]) -> tuple[int | None, int | None]:
    """A segment's date, or else its index. A radio whose clock was not set counts from when it came on."""
    match header.get("rx_time"), header.get("rx_rate"):
        case (int(whole), float(fraction)), float(rate) if 0 <= fraction < 2 and 0 < rate < 1e15:
            if whole >= EARLIEST_DATE:
                return whole * BILLION + round(fraction * BILLION), None
            return None, round((whole + fraction) * rate)
    return None, None


def meta_contents(path: Path, headers: Path) -> Contents:
    """``headers`` is ``path`` itself unless they are detached."""
    segments: list[Segment] = []
    formats, end, place, start, declared = [], path.stat().st_size, 0, 0, 0
    with open(headers, "rb") as file:
        while is_header(head := file.read(_FIXED_BYTES)):
            header = _dictionary(head)
            length = _checks.integer("a header's length", header["strt"], _FIXED_BYTES, _MOST_EXTRA_BYTES)
            frequency = _dictionary(file.read(length - _FIXED_BYTES)).get("rx_freq")
            size = _checks.integer("a segment's length", header["bytes"], 0, 1 << 62)
            start = place + length if headers == path else start
            is_number = isinstance(frequency, int | float) and abs(frequency) < 1e15
            held = max(0, min(size, end - start))
            add_segment(segments, Segment(start, held, frequency if is_number else None, *_timing(header)))
            formats += [_format(header)] if size or start < end else []
            start, declared = start + size, declared + size
            place = file.seek(start if headers == path else place + length)
            if len(set(formats[-2:])) > 1:
                raise ValueError(f"its sample type and rate change from {formats[-2]} to {formats[-1]}")
    if not formats:
        raise ValueError("it holds no samples")
    if not segments[-1].size:  # a flowgraph that was killed never wrote the last length
        segments[-1] = replace(segments[-1], size=max(0, end - segments[-1].start))
    elif start + _FIXED_BYTES <= end and headers == path:
        raise ValueError(f"the header at byte {start} is damaged")
    datatype, rate = formats[0]
    declared //= 2 * SampleType.named(datatype).size
    return Contents(path, datatype, segments, sample_rate=rate, declared=declared, metadata_paths=[headers])
