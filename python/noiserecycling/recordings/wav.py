"""IQ in WAV files: I on the left and Q on the right, in RIFF or RF64."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from .contents import Contents, Segment, add_segment
from .raw import named_frequency
from .sample_types import SampleType
from .timeline import utc_ns

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {
    (_PCM, 1): "cu8", (_PCM, 2): "ci16_le", (_PCM, 3): "ci24_le", (_PCM, 4): "ci32_le",
    (_FLOAT, 4): "cf32_le", (_FLOAT, 8): "cf64_le",
}  # fmt: skip
_UNKNOWN_SIZE = 0xFFFFFFFF
_MOST_READ = 1 << 16  # bytes of a chunk that describes the samples
_WRAP, _HIGHEST_FREQUENCY = 1 << 32, 12_000_000_000  # hertz; the latter takes in the 10 GHz amateur band
_ROUND = 10_000  # hertz; a wrong alias is so round once in five thousand files
_NAME = re.compile(rb"[A-Za-z0-9][A-Za-z0-9 _]{3}")
_TRAILERS = (b"data", b"kiwi", b"auxi", b"LIST")  # chunks that are believed even if the file cuts them short


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def _header_at(file: BinaryIO, place: int, end: int) -> tuple[bytes, int] | None:
    file.seek(place)
    head = file.read(8)
    name, size = head[:4], int.from_bytes(head[4:], "little")
    is_chunk = len(head) == 8 and _NAME.fullmatch(name) and (place + 8 + size <= end or name in _TRAILERS)
    return (name, size) if is_chunk else None


def _chunks(file: BinaryIO, end: int) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's name, start and size.

    A recorder that was killed leaves a size of 0 or an old one, and past 4 GiB a size wraps. So samples that
    no chunk follows run to the end of the file.
    """
    place, long_size = 12, None
    while header := _header_at(file, place, end):
        (name, size), start = header, place + 8
        if name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], "little")
        elif name == b"data" and size == _UNKNOWN_SIZE:
            size = end - start if long_size is None else min(long_size, end)
        # Chunks should start on even bytes, but not every writer pads. A wrapped size is short by 4 GiB
        # steps.
        ends = [start + size + size % 2, start + size]
        ends += range(start + size + 2**32, end, 2**32) if name == b"data" else []
        following = next((at for at in ends if _header_at(file, at, end)), None)
        if name == b"data" and following is None and end - ends[0] > 8:
            size = end - start
        elif name == b"data" and following is not None and following > ends[0]:
            size = following - start
        yield name, start, size
        place = end if following is None else following


def _centre_frequency(auxi: bytes, path: Path) -> tuple[float | None, int]:
    """The frequency, and the number after which it may have wrapped.

    SpectraVue's chunk, which SDR#, HDSDR and SDRangel write too, has it in 32 bits after two times. Of the
    frequencies that leave those bits, the one in the file's name is taken, or else a round one. SDR Console
    writes XML.
    """
    if match := re.search(rb'RadioCenterFreq="(\d{1,12})"', auxi.replace(b"\0", b"")):
        return float(match[1]), 0
    stored, named = 0 if b"<" in auxi[:4] else int.from_bytes(auxi[32:36], "little"), named_frequency(path)
    if not stored:
        return named, 0
    aliases = range(stored, _HIGHEST_FREQUENCY, _WRAP)
    likely = [f for f in aliases if named and abs(f - named) <= _ROUND] + [
        f for f in aliases if not f % _ROUND
    ]
    return float(next(iter(likely), stored)), _WRAP


def _date_ns(auxi: bytes) -> int | None:
    """The chunk names no time zone, so it is taken to be UTC."""
    if len(auxi) < 16 or b"<" in auxi[:4]:
        return None
    year, month, _, day, hour, minute, second, milliseconds = struct.unpack_from("<8H", auxi)
    date = utc_ns(year, month, day, hour, minute, second)
    return date and date + milliseconds * 10**6


def _format(fmt: bytes) -> tuple[str, int, int]:
    """The datatype, the number of complex channels and the rate."""
    if len(fmt) < 16:
        raise ValueError("it has no whole 'fmt ' chunk")
    code, tracks, rate, _, _, bits = struct.unpack("<HHIIHH", fmt[:16])
    if code == _EXTENSIBLE:
        code = int.from_bytes(fmt[24:26], "little")
    if tracks % 2 or not tracks:
        raise ValueError(
            f"it has {tracks} audio channels, but IQ needs two; record the baseband, not the demodulated "
            "audio"
        )
    if (datatype := _TYPES.get((code, -(-bits // 8)))) is None:
        raise ValueError(
            f"its samples must be plain integers or floats, not {bits} bits in the coding {code}"
        )
    return datatype, tracks // 2, rate


def wav_contents(path: Path) -> Contents:
    described: dict[bytes, bytes] = {}
    stretches: list[Segment] = []
    end = path.stat().st_size
    with open(path, "rb") as file:
        for name, start, size in _chunks(file, end):
            if name == b"data":
                add_segment(stretches, Segment(start, size))
            elif name in (b"fmt ", b"auxi"):
                file.seek(start)
                body = file.read(min(size, _MOST_READ))
                if described.setdefault(name, body)[:16] != body[:16] and name == b"fmt ":
                    raise ValueError("its sample format changes along the way")
    datatype, channels, rate = _format(described.get(b"fmt ", b""))
    frequency, wrap = _centre_frequency(auxi := described.get(b"auxi", b""), path)
    segments = [Segment(part.start, min(part.size, end - part.start), frequency) for part in stretches]
    segments[:1] = [replace(first, date_ns=_date_ns(auxi)) for first in segments[:1]]
    declared = sum(part.size for part in stretches) // (2 * channels * SampleType.named(datatype).size)
    return Contents(
        path,
        datatype,
        segments,
        channels,
        float(rate) or None,
        is_type_sure=True,
        midpoint=128,
        frequency_wrap=wrap,
        declared=declared,
    )
