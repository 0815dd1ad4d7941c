"""What goes with a frame in a PDU.

Besides our own keys there are those of gr-ieee802-11, so that blocks of either module can read the other's.
"""

from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ...recordings.timeline import Moment
from .formats import mcs_of
from .frame import PREAMBLE_SAMPLES, SIZE
from .modes import LEGACY, SUBCHANNEL
from .psdu import FCS_BYTES
from .session import WifiFrame

# A frame takes its date and its channel from this far into its preamble, which is surely part of it.
INSIDE = PREAMBLE_SAMPLES // 2
_LEGACY_SUBCARRIERS: Array = np.r_[-26:0, 1:27] + SIZE // 2
_unsigned_length = lru_cache(4096)(np.uint64)  # looking one up is quicker than making it
_IEEE802_11 = 105  # the pcap link type of a bare MAC frame
# The settings that a PDU has, by standard.
_MODERN = "mcs", "ldpc", "stbc", "guard_us", "beamformed"
_SHOWN = {
    "b": ("short_preamble",),
    "a": (),
    "n": (*_MODERN, "greenfield"),
    "ac": _MODERN,
    "ax": (*_MODERN, "training", "dcm", "extended_range", "tones", "extension_us"),
}


def _encoding(rate_mbps: float, mcs: int | None, bandwidth: float) -> int:
    """gr-ieee802-11 numbers the legacy rates, and gr-foo refuses other numbers, so others get the nearest."""
    if mcs is not None:  # these have the legacy modulations and codes in turn, but for the second
        return min(mcs + (mcs > 0), len(LEGACY) - 1)
    return min(range(len(LEGACY)), key=lambda index: abs(LEGACY[index].rate_mbps(bandwidth) - rate_mbps))


class PduSettings(NamedTuple):
    """What a receiver puts into every PDU alike."""

    bandwidth: float
    keeps_fcs: bool = True
    first_frequency: float | None = None  # of a radio, against which its retuning is given

    def data(self, frame: WifiFrame) -> bytes:
        return frame.psdu if self.keeps_fcs else frame.psdu[:-FCS_BYTES]


def _legacy_subcarriers(frame: WifiFrame) -> Array:
    """Of the lowest subchannel that it fills."""
    if (size := frame.channel.shape[-1]) == SIZE:
        return _LEGACY_SUBCARRIERS
    return (
        _LEGACY_SUBCARRIERS
        + size // 2
        + round(SIZE * (frame.centre_hz / SUBCHANNEL - frame.format.width_mhz / 40))
    )


def own_metadata(frame: WifiFrame, moment: Moment) -> dict[str, Any]:
    """What differs from frame to frame. Numbers that must be unsigned in a PMT are NumPy's ``uint64``."""
    metadata = {
        "start": frame.start,
        "time": moment.seconds,
        "date_ns": np.uint64(min(max(moment.date_ns, 0), 2**63)),
        "snr_db": frame.snr_db,
        "snr": frame.snr_db,
        "power_dbfs": frame.power_dbfs,
        "noise_dbfs": frame.noise_dbfs,
        "frequency_offset": frame.frequency_offset,
        "channel": frame.channel,
        "csi": frame.channel.take(_legacy_subcarriers(frame)),  # of the first antenna and the first stream
        "frame bytes": _unsigned_length(len(frame.psdu)),
    }
    if frame.fine_channel is not None:
        metadata["fine_channel"] = frame.fine_channel
    return metadata


# The rest depends only on these, which take few values, so that a block can make it once for many frames.
kind_of = attrgetter(
    "format", "rate_mbps", "rounds", "is_short_guard", "is_aggregated", "is_intact", "fields", "centre_hz"
)


def shared_metadata(kind: tuple[Any, ...], frequency: float | None, settings: PduSettings) -> dict[str, Any]:
    form, rate_mbps, rounds, is_short_guard, is_aggregated, is_intact, fields, centre_hz = kind
    shown = {name: getattr(form, name) for name in _SHOWN[form.standard]}
    metadata = {
        "rate_mbps": rate_mbps,
        "encoding": np.uint64(_encoding(rate_mbps, shown.get("mcs"), min(settings.bandwidth, SUBCHANNEL))),
        "format": form.name,
        **shown,
        **({"mcs": mcs_of(form)} if "mcs" in shown else {}),
        "streams": form.streams,
        "width_mhz": round(min(form.width_mhz, settings.bandwidth / 1e6)),
        "centre_hz": centre_hz,
        "rounds": rounds,
        "is_short_guard": is_short_guard,
        "is_aggregated": is_aggregated,
        "is_intact": is_intact,
        "crc_included": settings.keeps_fcs,
        "dlt": _IEEE802_11,
        **dict(fields),
    }
    if frequency is not None:
        metadata["nominal frequency"] = float(frequency)
        if settings.first_frequency is not None:
            metadata["retuned_by"] = float(frequency - settings.first_frequency)
    return metadata


def frame_pdu(frame: WifiFrame, moment: Moment, settings: PduSettings) -> tuple[bytes, dict[str, Any]]:
    """The bytes and all the metadata."""
    shared = shared_metadata(kind_of(frame), moment.frequency, settings)
    return settings.data(frame), {**own_metadata(frame, moment), **shared}
