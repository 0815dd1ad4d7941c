"""802.11 frames in a pcap file with radiotap headers, which Wireshark opens."""

import math
import struct
from collections.abc import Mapping
from typing import Any, BinaryIO

from .. import _checks

_NANOSECOND_MAGIC, _VERSION, _MOST_BYTES, _RADIOTAP = 0xA1B23C4D, (2, 4), 1 << 18, 127
_TIMER, _FLAGS, _RATE, _CHANNEL, _SIGNAL, _NOISE, _MCS, _AGGREGATE = 0, 1, 2, 3, 12, 13, 19, 20  # fields
_HAS_FCS = 0x10
_OFDM, _LOW_BAND, _HIGH_BAND = 0x40, 0x80, 0x100
_NARROW = {10e6: 0x4000, 5e6: 0x8000}  # flags by bandwidth
_MCS_KNOWN = 0x7F  # the bandwidth, index, guard, format, code, STBC and extension streams
_SHORT_GUARD = 0x04
_LAST_SECOND = 2**32 - 1


def _bounded(value: float, most: int) -> int:
    return 0 if math.isnan(value) else round(min(max(value, 0), most))


class PcapWriter:
    """``frequency`` and ``bandwidth`` are the channel's, in hertz. Each frame ends in its FCS.

    Everything is flushed at once, so that a reader of the file sees frames live.
    """

    def __init__(self, file: BinaryIO, frequency: float | None = None, bandwidth: float = 20e6) -> None:
        self._file, self._channel = file, b""
        if frequency is not None:
            megahertz = round(_checks.real("frequency", frequency, 0, 65e9) / 1e6)
            band = _LOW_BAND if megahertz < 3000 else _HIGH_BAND
            self._channel = struct.pack("<HH", megahertz, _OFDM | band | _NARROW.get(bandwidth, 0))
        file.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, *_VERSION, 0, 0, _MOST_BYTES, _RADIOTAP))
        file.flush()

    def _fields(self, time: float, known: Mapping[str, Any]) -> list[tuple[int, int, bytes]]:
        """Each field's number, alignment and contents."""
        fields = [(_TIMER, 8, struct.pack("<Q", round(time * 1e6))), (_FLAGS, 1, bytes([_HAS_FCS]))]
        if "rate_mbps" in known and "mcs" not in known:
            fields.append((_RATE, 1, bytes([_bounded(2 * known["rate_mbps"], 255)])))
        if self._channel:
            fields.append((_CHANNEL, 2, self._channel))
        if "snr_db" in known:  # levels over an arbitrary reference, since an SDR is not calibrated
            fields += [(_SIGNAL, 1, bytes([_bounded(known["snr_db"], 255)])), (_NOISE, 1, b"\0")]
        if "mcs" in known:
            guard = _SHORT_GUARD * bool(known.get("is_short_guard"))
            fields.append((_MCS, 1, bytes([_MCS_KNOWN, guard, _bounded(known["mcs"], 255)])))
        if known.get("is_aggregated"):  # frames with one start share a reference number
            fields.append(
                (_AGGREGATE, 4, struct.pack("<II", _bounded(known.get("start", 0), 2**63) % 2**32, 0))
            )
        return fields

    def write(self, frame: bytes, metadata: Mapping[str, Any]) -> None:
        """It records what it finds of ``time`` in seconds, and of a Wi-Fi frame's fields."""
        nanoseconds = _bounded(metadata.get("time", 0) * 1e9, _LAST_SECOND * 10**9)
        present, body = 0, b""
        for number, alignment, contents in self._fields(nanoseconds / 1e9, metadata):
            present, body = present | 1 << number, body + bytes(-len(body) % alignment) + contents
        packet = struct.pack("<HHI", 0, 8 + len(body), present) + body + frame
        kept = packet[:_MOST_BYTES]
        self._file.write(struct.pack("<IIII", *divmod(nanoseconds, 10**9), len(kept), len(packet)) + kept)
        self._file.flush()
