"""802.11 frames in a pcap file with radiotap headers, which Wireshark opens."""

import math
import struct
from dataclasses import dataclass, field
from typing import BinaryIO

from .radiotap import MCS_FIELDS, Field, Settings, needs_rate
from .timeline import BILLION

_NANOSECOND_MAGIC, _VERSION, _MOST_BYTES, _RADIOTAP = 0xA1B23C4D, (2, 4), 1 << 18, 127
# Radiotap's numbers for its fields.
_TSFT, _FLAGS, _RATE, _CHANNEL, _DBM_SIGNAL, _DBM_NOISE, _DB_SIGNAL, _DB_NOISE = 0, 1, 2, 3, 5, 6, 12, 13
_AGGREGATE = 20
_SHORT_PREAMBLE, _HAS_FCS, _BAD_FCS = 0x02, 0x10, 0x40
_CCK, _OFDM, _LOW_BAND, _HIGH_BAND = 0x20, 0x40, 0x80, 0x100
_NARROW = {10e6: 0x4000, 5e6: 0x8000}  # flags by bandwidth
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
    standard: str = "a"  # or "b", "n", "ac" or "ax"
    settings: Settings = field(default_factory=dict)  # of its format and its header, by name
    aggregate: int | None = None  # a number that the frames of one aggregate share
    power_dbfs: float | None = None
    noise_dbfs: float | None = None
    snr_db: float | None = None  # it is written only if the power is not known
    is_intact: bool = True


def _bounded(value: float, least: int, most: int) -> int:
    return least if math.isnan(value) else round(min(max(value, least), most))


def _levels(packet: Packet) -> list[Field]:
    """An SDR is not calibrated, so its full scale stands for radiotap's 0 dBm."""
    if packet.power_dbfs is None:
        snr = packet.snr_db
        return [] if snr is None else [(_DB_SIGNAL, 1, bytes([_bounded(snr, 0, 255)])), (_DB_NOISE, 1, b"\0")]
    levels = (_DBM_SIGNAL, packet.power_dbfs), (_DBM_NOISE, packet.noise_dbfs)
    return [(name, 1, struct.pack("b", _bounded(db, -128, 127))) for name, db in levels if db is not None]


class PcapWriter:
    """``bandwidth`` is the channel's, in hertz. All is flushed at once, so that a reader sees frames live."""

    def __init__(self, file: BinaryIO, bandwidth: float = 20e6) -> None:
        self._file, self._ofdm_flags = file, _OFDM | _NARROW.get(bandwidth, 0)
        file.write(struct.pack("<IHHiIII", _NANOSECOND_MAGIC, *_VERSION, 0, 0, _MOST_BYTES, _RADIOTAP))
        file.flush()

    def _fields(self, packet: Packet) -> list[Field]:
        is_dsss, flags = packet.standard == "b", _HAS_FCS * packet.has_fcs | _BAD_FCS * (not packet.is_intact)
        if is_dsss and packet.settings.get("short_preamble"):
            flags |= _SHORT_PREAMBLE
        fields = [
            (_TSFT, 8, struct.pack("<Q", _bounded(packet.timer * 1e6, 0, 2**63))),
            (_FLAGS, 1, bytes([flags])),
        ]
        if mcs_field := MCS_FIELDS.get(packet.standard):
            fields.append(mcs_field(packet.settings))
        if packet.rate_mbps is not None and needs_rate(packet.standard, packet.settings, packet.rate_mbps):
            fields.append((_RATE, 1, bytes([_bounded(2 * packet.rate_mbps, 0, 255)])))
        if packet.frequency is not None and 0 < packet.frequency <= HIGHEST_FREQUENCY:
            band = _LOW_BAND if packet.frequency < 3e9 else _HIGH_BAND
            megahertz, kind = round(packet.frequency / 1e6), _CCK if is_dsss else self._ofdm_flags
            fields.append((_CHANNEL, 2, struct.pack("<HH", megahertz, kind | band)))
        fields += _levels(packet)
        if packet.aggregate is not None:
            fields.append((_AGGREGATE, 4, struct.pack("<II", packet.aggregate % 2**32, 0)))
        return fields

    def write(self, packet: Packet) -> None:
        present, body = 0, b""
        for number, alignment, contents in sorted(self._fields(packet)):
            present, body = present | 1 << number, body + bytes(-len(body) % alignment) + contents
        whole = struct.pack("<HHI", 0, 8 + len(body), present) + body + packet.frame
        kept, date = whole[:_MOST_BYTES], divmod(min(max(packet.date_ns, 0), _LAST_DATE_NS), BILLION)
        self._file.write(struct.pack("<IIII", *date, len(kept), len(whole)) + kept)
        self._file.flush()
