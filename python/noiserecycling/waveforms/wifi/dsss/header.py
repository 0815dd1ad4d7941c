"""What an 802.11b frame's header says, and what has been measured of the frame."""

import math
from typing import NamedTuple

import numpy as np

from ...._checks import Array
from ....ofdm.detector import Detection
from ....ofdm.frame_log import decibels
from ..formats import WifiFormat
from ..frame import RMS, SIZE
from .chips import CHIPS_PER_US, SAMPLES_PER_US
from .plcp import LOCKED_CLOCKS, PlcpHeader, Preamble
from .transmitter import pulse_spectrum

_FORMATS = WifiFormat("b"), WifiFormat("b", short_preamble=True)
_QUIETER = 0.6  # of the noise in a frame; by chance, the silence before it is not this far below that
_LOUDER = 2.5  # a frame that could be decoded has at least so many times the power of the noise
_OVERSAMPLING = SAMPLES_PER_US / CHIPS_PER_US  # by which the samples have more white noise than the chips
# Of a frame's power: a good transmitter's distortion, and what it may still send just behind the frame.
_DISTORTION, _RINGING = 2e-3, 1e-3


def _inverse_of_our_pulse() -> Array:
    """On the subcarriers within ±5.5 MHz, beyond which transmitters differ too much to show a channel."""
    cycles_per_chip = np.arange(-SIZE // 2, SIZE // 2) / SIZE * SAMPLES_PER_US / CHIPS_PER_US
    is_used = np.abs(cycles_per_chip) <= 0.5
    sent = pulse_spectrum(cycles_per_chip * is_used) * np.exp(-1j * np.pi * cycles_per_chip)
    return np.array(is_used / (RMS * SAMPLES_PER_US / CHIPS_PER_US * sent), np.complex64)


_UNSHAPING = _inverse_of_our_pulse()


class Measurement(NamedTuple):
    """The lists have a power for each antenna."""

    response: Array  # by antenna and subcarrier, with the transmitter's pulse
    offset: float  # in cycles a sample
    power: list[float]
    noise: list[float]  # in the training
    before: list[float]  # just before the frame, and just behind it; NaN where there were no samples
    behind: list[float]
    # The least and the most in any block, over the signal's power. The payload's is that of the equalised
    # chips, and its range is empty if it is shorter than a block.
    preamble_noise: tuple[float, float]
    payload_noise: tuple[float, float]

    @property
    def was_alone(self) -> bool:
        """Another frame raises the noise for a while, or all through the training, or else it covers the
        payload and goes on behind it.
        """
        if any(
            most > _LOUDER * least + _DISTORTION for least, most in (self.preamble_noise, self.payload_noise)
        ):
            return False
        snr = sum(power / noise for power, noise in zip(self.power, self.noise, strict=True))
        if snr * (_LOUDER * _OVERSAMPLING * self.payload_noise[0] + _DISTORTION) < 1:
            return False
        loud, power = _LOUDER * sum(self.before), sum(self.power)
        if not math.isnan(behind := sum(self.behind)):
            return not behind > max(loud, _RINGING * power)
        return not self.payload_noise[1] * power > max(loud, _DISTORTION * power)


class DsssHeader(NamedTuple):
    """A ``FrameHeader``. A decoder's message is the PSDU."""

    preamble: Preamble
    plcp: PlcpHeader

    @property
    def format(self) -> WifiFormat:
        return _FORMATS[self.preamble.is_short]

    @property
    def length(self) -> int:
        return self.plcp.length

    @property
    def is_aggregate(self) -> bool:
        return False

    @property
    def fields(self) -> tuple[tuple[str, int], ...]:
        return (("locked_clocks", int(bool(self.plcp.service & LOCKED_CLOCKS))),)

    def rate_mbps(self, _bandwidth: float, /) -> float:
        return self.plcp.rate_mbps

    def report(self, measured: Measurement, _: Detection, /) -> tuple[Array, float, float, float, float]:
        """The noise in a frame includes its transmitter's distortion, so a quieter silence counts instead."""
        noises = [
            before if 0 < before < _QUIETER * own else own
            for own, before in zip(measured.noise, measured.before, strict=True)
        ]
        snrs = [power / noise for power, noise in zip(measured.power, noises, strict=True)]
        best, channel = snrs.index(max(snrs)), measured.response * _UNSHAPING
        levels = decibels(sum(snrs)), decibels(measured.power[best]), decibels(noises[best])
        return channel if len(channel) > 1 else channel[0], measured.offset * SIZE, *levels

    def damaged(self, guess: bytes, /) -> dict[int, bytes]:
        return {0: guess}

    def scrambler_seed(self, _message: bytes, /) -> int:
        return self.preamble.seed
