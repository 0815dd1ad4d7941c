"""What is reported of a frame's channel and levels, on the subcarriers of the receiver's whole band."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ...ofdm.result import DecodeResult
from ...ofdm.wide.band import Band
from .carriers import HE_SIZE
from .formats import FrameHeader, WifiFormat
from .frame import SIZE
from .modes import SUBCHANNEL


class Report(NamedTuple):
    channel: Array  # on 64 subcarriers for each subchannel
    fine_channel: Array | None  # on 256 for each, if the frame has those
    offset: float  # in the former subcarriers
    snr_db: float
    power_dbfs: float
    noise_dbfs: float
    format: WifiFormat
    centre_hz: float


@lru_cache(8)
def _duplicated(form: WifiFormat, subchannels: int) -> WifiFormat:
    return replace(form, width_mhz=20 * subchannels)


def _summed_db(levels: tuple[float, ...]) -> float:
    return 10 * math.log10(sum(10 ** (level / 10) for level in levels) or 1e-300)


def _in_wide_band(
    header: FrameHeader, result: DecodeResult
) -> tuple[Array, float, float, float, float] | None:
    """The copies of a legacy frame lie side by side, and their powers add up."""
    found = [
        (band, header.report(measured, own.detection))
        for band, own in result.in_bands
        if (measured := own.measured())
    ]
    if not found:
        return None
    band, (first, offset, *_) = found[0]
    size = first.shape[-1] // band.count
    channel = np.zeros((*first.shape[:-1], size * band.total), np.complex64)
    for own, report in found:
        channel[..., size * own.first : size * (own.first + own.count)] = report[0]
    snr_db, power, noise = map(_summed_db, zip(*(report[2:] for _, report in found), strict=True))
    return channel, offset, snr_db - 10 * math.log10(len(found)), power, noise


def report_of(header: FrameHeader, result: DecodeResult) -> Report | None:
    """None if the frame was never demodulated."""
    form, centre_hz = header.format, 0.0
    if result.in_bands:
        found, band = _in_wide_band(header, result), Band.of_all([each for each, _ in result.in_bands])
        centre_hz = band.centre * band.total * SUBCHANNEL
        if len(result.in_bands) > 1 and form.standard == "a":
            form = _duplicated(form, band.count)
    else:
        found = (measured := result.measured()) and header.report(measured, result.detection)
    if not found:
        return None
    channel, offset, snr_db, power, noise = found
    if form.standard == "ax":
        return Report(
            channel[..., :: HE_SIZE // SIZE].copy(), channel, offset, snr_db, power, noise, form, centre_hz
        )
    return Report(channel, None, offset, snr_db, power, noise, form, centre_hz)
