"""802.11 frames in a pcap file with radiotap headers, which Wireshark opens."""

import math
import struct
from dataclasses import dataclass
from typing import BinaryIO

from .timeline import BILLION

_NANOSECOND_MAGIC, _VERSION, _MOST_BYTES, _RADIOTAP = 0xA1B23C4D, (2, 4), 1 << 18, 127
# Radiotap's numbers for its fields.
_TSFT, _FLAGS, _RATE, _CHANNEL, _DBM_SIGNAL, _DBM_NOISE, _DB_SIGNAL, _DB_NOISE = 0, 1, 2, 3, 5, 6, 12, 13
_MCS, _AGGREGATE = 19, 20
_HAS_FCS, _BAD_FCS = 0x10, 0x40
_OFDM, _LOW_BAND, _HIGH_BAND = 0x40, 0x80, 0x100
_NARROW = {10e6: 0x4000, 5e6: 0x8000}  # flags by bandwidth
_MCS_KNOWN = 0x7F  # the bandwidth, index, guard, format, code, STBC and extension streams
_SHORT_GUARD = 0x04
_LAST_DATE_NS = (2**32 - 1) * BILLION
HIGHEST_FREQUENCY = 65e9  # radiotap has 16 bits for the megahertz


@dataclass(frozen=True)
class Packet:
    """A MAC frame, and what is known of its reception."""

    frame: bytes
    has_fcs: bool
    date_ns: int  # of the preamble's start, since 1970
    timer: float  # the receiver's own clock at the MAC frame's first bit, in seconds
    frequency: float | None = None  # of the channel, in hertz
    rate_mbps: float | None = None
    mcs: float | None = None
    is_short_guard: bool = False
    aggregate: int | None = None  # a number that the frames of one aggregate share
    power_dbfs: float | None = None
    noise_dbfs: float | None = None
    snr_db: float | None = None  # it is written only if the power is not known
    is_intact: bool = True


def _bounded(value: float, least: int, most: int) -> int:
    return least if math.isnan(value) else round(min(max(value, least), most))


def _levels(packet: Packet) -> list[tuple[int, int, bytes]]:
    """An SDR is not calibrated, so its full scale stands for radiotap's 0 dBm."""
    if packet.power_dbfs is None:
        snr = packet.snr_db
        return [] if snr is None else [(_DB_SIGNAL, 1, bytes([_bounded(snr, 0, 255)])), (_DB_NOISE, 1, b"\0")]
    levels = (_DBM_SIGNAL, packet.power_dbfs), (_DBM_NOISE, packet.noise_dbfs)
    return [(field, 1, struct.pack("b", _bounded(db, -128, 127))) for field, db in levels if db is not None]


class PcapWriter:
    """``bandwidth`` is the channel's, in hertz. All is flushed at once, so that a reader sees frames live."""

    def __init__(self, file: BinaryIO, bandwidth: float = 20e6) -> None:
        self._file, self._channel_flags = file, _OFDM | _NARROW.get(bandwidth, 0)
        file.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, *_VERSION, 0, 0, _MOST_BYTES, _RADIOTAP))
        file.flush()

    def _fields(self, packet: Packet) -> list[tuple[int, int, bytes]]:
        """Each field's number, alignment and contents, in the order of the numbers."""
        fields = [
            (_TSFT, 8, struct.pack("<Q", _bounded(packet.timer * 1e6, 0, 2**63))),
            (_FLAGS, 1, bytes([_HAS_FCS * packet.has_fcs | _BAD_FCS * (not packet.is_intact)])),
        ]
        if packet.rate_mbps is not None and packet.mcs is None:
            fields.append((_RATE, 1, bytes([_bounded(2 * packet.rate_mbps, 0, 255)])))
        if packet.frequency is not None and 0 < packet.frequency <= HIGHEST_FREQUENCY:
            band = _LOW_BAND if packet.frequency < 3e9 else _HIGH_BAND
            megahertz = round(packet.frequency / 1e6)
            fields.append((_CHANNEL, 2, struct.pack("<HH", megahertz, self._channel_flags | band)))
        fields += _levels(packet)
        if packet.mcs is not None:
            guard = _SHORT_GUARD * packet.is_short_guard
            fields.append((_MCS, 1, bytes([_MCS_KNOWN, guard, _bounded(packet.mcs, 0, 255)])))
        if packet.aggregate is not None:
            fields.append((_AGGREGATE, 4, struct.pack("<II", packet.aggregate % 2**32, 0)))
        return fields

    def write(self, packet: Packet) -> None:
        present, body = 0, b""
        for number, alignment, contents in self._fields(packet):
            present, body = present | 1 << number, body + bytes(-len(body) % alignment) + contents
        whole = struct.pack("<HHI", 0, 8 + len(body), present) + body + packet.frame
        kept, date = whole[:_MOST_BYTES], divmod(min(max(packet.date_ns, 0), _LAST_DATE_NS), BILLION)
        self._file.write(struct.pack("<IIII", *date, len(kept), len(whole)) + kept)
        self._file.flush()
