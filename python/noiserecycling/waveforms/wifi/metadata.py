"""What goes with a frame in a PDU, and the pcap's packet that is made from that.

Besides our own keys there are those of gr-ieee802-11, so that blocks of either module can read the other's.
"""

import math
import time
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from ...recordings.pcap import Packet
from ...recordings.timeline import BILLION, EARLIEST_DATE, Moment
from .frame import HT_TRAINING_AT, PREAMBLE_SAMPLES, SIZE, SYMBOL
from .modes import HT, LEGACY
from .psdu import FCS_BYTES, passes_fcs
from .session import WifiFrame

# A frame takes its date and its channel from this far into its preamble, which is surely part of it.
INSIDE = PREAMBLE_SAMPLES // 2
OWN_KEYS = 11  # the first of a frame's metadata; the others take only a few values
_LEGACY_SUBCARRIERS = np.r_[-26:0, 1:27] + SIZE // 2
_IEEE802_11 = 105  # the pcap link type of a bare MAC frame
_LEGACY_HEAD, _HT_HEAD = PREAMBLE_SAMPLES + SYMBOL, (HT_TRAINING_AT + 1) * SYMBOL  # samples before the data


@cache
def _encoding(rate_mbps: float, mcs: int | None, bandwidth: float) -> np.uint64:
    """gr-ieee802-11 numbers the legacy rates, and gr-foo refuses other numbers. An MCS gets the nearest."""
    rate = rate_mbps if mcs is None else HT[mcs].rate_mbps(bandwidth) * 48 / 52
    return np.uint64(
        min(range(len(LEGACY)), key=lambda index: abs(LEGACY[index].rate_mbps(bandwidth) - rate))
    )


def frame_pdu(
    frame: WifiFrame, moment: Moment, bandwidth: float, keep_fcs: bool = True
) -> tuple[bytes, dict[str, Any]]:
    """The bytes and the metadata. Numbers that must be unsigned in a PMT are NumPy's ``uint64``."""
    channel = frame.channel.ravel()
    metadata = {
        "start": frame.start,
        "time": moment.seconds,
        "date_ns": np.uint64(min(max(moment.date_ns, 0), 2**63)),
        "snr_db": frame.snr_db,
        "snr": frame.snr_db,
        "power_dbfs": frame.power_dbfs,
        "noise_dbfs": frame.noise_dbfs,
        "frequency_offset": frame.frequency_offset,
        "channel": channel,
        "csi": channel[_LEGACY_SUBCARRIERS],  # of the first antenna
        "frame bytes": np.uint64(len(frame.psdu)),
        "rate_mbps": frame.rate_mbps,
        "encoding": _encoding(frame.rate_mbps, frame.mcs, bandwidth),
        "rounds": frame.rounds,
        "is_short_guard": frame.is_short_guard,
        "is_aggregated": frame.is_aggregated,
        "is_intact": frame.is_intact,
        "crc_included": keep_fcs,
        "dlt": _IEEE802_11,
    }
    if frame.mcs is not None:
        metadata["mcs"] = frame.mcs
    if moment.frequency is not None:
        metadata["nominal frequency"] = float(moment.frequency)
    return frame.psdu if keep_fcs else frame.psdu[:-FCS_BYTES], metadata


def pdu_packet(data: bytes, metadata: Mapping[str, Any], frequency: float | None, bandwidth: float) -> Packet:
    """From a PDU of any maker. ``frequency`` is the channel's before any retune, if the user has given it."""
    known = {key: value for key, value in metadata.items() if not np.ndim(value) and math.isfinite(value)}
    seconds, rate = known.get("time"), known.get("rate_mbps")
    if rate is None and known.get("encoding") in range(len(LEGACY)):
        rate = LEGACY[int(known["encoding"])].rate_mbps(bandwidth)
    if "date_ns" in known:
        date_ns = int(known["date_ns"])
    else:
        date_ns = (
            int(seconds) * BILLION + round(seconds % 1 * BILLION)
            if seconds and seconds > EARLIEST_DATE
            else time.time_ns()
        )
    if frequency is not None and "retuned_by" in known:  # a mixer may lie between the radio and the receiver
        frequency += known["retuned_by"]
    else:
        frequency = known.get("nominal frequency") or frequency
    head = _HT_HEAD if "mcs" in known else _LEGACY_HEAD
    return Packet(
        data,
        bool(known["crc_included"]) if "crc_included" in known else passes_fcs(data),
        date_ns,
        (date_ns / BILLION if seconds is None else seconds) + head / bandwidth,
        frequency,
        rate,
        known.get("mcs"),
        bool(known.get("is_short_guard")),
        int(known.get("start", 0)) if known.get("is_aggregated") else None,
        known.get("power_dbfs"),
        known.get("noise_dbfs"),
        known.get("snr_db", known.get("snr")),
        bool(known.get("is_intact", True)),
    )
