"""The pcap's packet that is made from a PDU."""

import math
import time
from collections.abc import Mapping
from dataclasses import fields
from functools import lru_cache
from typing import Any

import numpy as np

from ...recordings.pcap import Packet
from ...recordings.timeline import BILLION, EARLIEST_DATE
from .formats import STANDARDS, WifiFormat, samples_before_data
from .modes import LEGACY, SUBCHANNEL
from .psdu import passes_fcs

_STANDARD_OF = {WifiFormat(standard).name: standard for standard in STANDARDS}
_SETTINGS = [each.name for each in fields(WifiFormat)[1:]]


@lru_cache(1024)
def _samples_before_data(standard: str, *settings: tuple[str, Any]) -> int:
    try:
        return samples_before_data(WifiFormat(standard, **dict(settings)))
    except ValueError:  # another maker's PDU may have a format that we lack, such as four streams
        return samples_before_data(WifiFormat(standard))


def pdu_packet(data: bytes, metadata: Mapping[str, Any], frequency: float | None, bandwidth: float) -> Packet:
    """From a PDU of any maker. ``frequency`` is the receiver's before any retune, if the user has given it.

    The packet has the centre of the frame itself, which in a wide receiver may be a subchannel's.
    """
    bandwidth = min(bandwidth, SUBCHANNEL)  # to which rates and times scale
    known: dict[str, Any] = {
        key: value
        for key, value in metadata.items()
        if not isinstance(value, str | np.ndarray) and math.isfinite(value)
    }
    standard = _STANDARD_OF.get(metadata.get("format", ""), "n" if "mcs" in known else "a")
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
    head = _samples_before_data(standard, *((name, known[name]) for name in _SETTINGS if name in known))
    return Packet(
        data,
        bool(known["crc_included"]) if "crc_included" in known else passes_fcs(data),
        date_ns,
        (date_ns / BILLION if seconds is None else seconds) + head / bandwidth,
        frequency and frequency + known.get("centre_hz", 0),
        rate,
        standard,
        known,
        int(known.get("start", 0)) if known.get("is_aggregated") else None,
        known.get("power_dbfs"),
        known.get("noise_dbfs"),
        known.get("snr_db", known.get("snr")),
        bool(known.get("is_intact", True)),
    )
