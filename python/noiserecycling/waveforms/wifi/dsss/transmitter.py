"""Bytes in, the samples of an 802.11b frame out."""

from functools import cache

import numpy as np

from .... import _checks
from ...._checks import Array
from ..frame import RMS
from ..psdu import MAX_LEGACY_BYTES
from .chips import CHIPS_PER_US, SAMPLES_PER_US, frame_chips
from .plcp import LONG, RATES, SHORT, PlcpHeader

__all__ = ["RATES", "dsss_samples", "pulse_spectrum", "shaped"]

# The standard gives a spectral mask, and leaves the pulse open. This root-raised cosine ends at 8.25 MHz, so
# 20 MS/s hold all of it.
_ROLLOFF = 0.5
_PULSE_REACH = 6  # chips to either side, beyond which the pulse has less than -45 dB of its energy


def pulse_spectrum(cycles_per_chip: Array) -> Array:
    """It is 1 at the centre."""
    into_rolloff = np.clip((np.abs(cycles_per_chip) - 0.5) / _ROLLOFF + 0.5, 0, 1)
    spectrum: Array = np.cos(np.pi / 2 * into_rolloff)
    return spectrum


@cache
def _pulses() -> Array:
    """By chip, what it adds to each of a microsecond's samples. The chips reach beyond that microsecond."""
    centres = np.arange(-_PULSE_REACH, CHIPS_PER_US + _PULSE_REACH) + 0.5
    lags = np.arange(SAMPLES_PER_US) * CHIPS_PER_US / SAMPLES_PER_US - centres[:, None]
    frequencies = np.linspace(-1, 1, 256, endpoint=False)
    pulses = 2 * np.mean(pulse_spectrum(frequencies) * np.cos(2 * np.pi * lags[..., None] * frequencies), -1)
    return np.array(RMS * pulses * (np.abs(lags) <= _PULSE_REACH), np.complex64)


def shaped(chips: Array) -> Array:
    """At 20 MS/s, from the start of the first chip to the end of the last."""
    padded = np.pad(chips, (_PULSE_REACH, _PULSE_REACH + -len(chips) % CHIPS_PER_US))
    rows = np.lib.stride_tricks.sliding_window_view(padded, len(_pulses()))[::CHIPS_PER_US]
    samples: Array = (np.ascontiguousarray(rows) @ _pulses()).ravel()
    return samples[: -(-len(chips) * SAMPLES_PER_US // CHIPS_PER_US)]


def dsss_samples(psdu: bytes, rate_mbps: float, is_short: bool) -> Array:
    """One frame at 20 MS/s as complex64, with an RMS of 0.113 and no silence around it."""
    _checks.integer("the PSDU's length in bytes", len(psdu), 1, MAX_LEGACY_BYTES)
    if getattr(rate_mbps, "ndim", 0) or rate_mbps not in RATES:
        raise ValueError(f"rate_mbps of 802.11b must be 1, 2, 5.5 or 11, not {_checks.quoted(rate_mbps)}")
    if is_short and rate_mbps == RATES[0]:
        raise ValueError("802.11b has no short preamble at 1 Mb/s, so rate_mbps must be 2, 5.5 or 11")
    return shaped(frame_chips(SHORT if is_short else LONG, PlcpHeader.of(len(psdu), rate_mbps), psdu))
