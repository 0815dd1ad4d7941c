"""The usual remedy on several antennas: MVDR combining on each subcarrier of a legacy Wi-Fi frame.

Its covariance comes from the preamble. It is told each frame's timing, offset, channel and header.
"""

import numpy as np

from .._checks import Array
from ..ofdm.waveform import layout_of, span_of
from ..waveforms.wifi import frame as wifi
from ..waveforms.wifi.data_field import data_field
from ..waveforms.wifi.header import Header
from ..waveforms.wifi.waveform import WifiWaveform

REACHES = 1, 3, 6  # subcarriers on each side, over which the covariance is averaged
_EARLY = 5  # samples by which the FFT's window leads, which puts the echoes in the middle of the prefix


def mvdr_delivered(header: Header, frames: Array, echoes: Array, reach: int) -> int:
    """The samples and the taps are by antenna and frame. Each frame's samples start with its preamble."""
    payload, bins, passed = data_field(header), np.arange(wifi.SIZE), 0
    field, code = layout_of(payload).field, header.mode.code
    for samples, taps in zip(frames.swapaxes(0, 1), echoes.swapaxes(0, 1), strict=True):
        symbols = samples[:, : span_of(payload)].reshape(len(samples), -1, wifi.SYMBOL)
        cells = np.fft.fft(symbols[..., wifi.PREFIX - _EARLY : -_EARLY]) * wifi.RMS
        channel = np.fft.fft(taps, wifi.SIZE) * np.exp(-2j * np.pi * _EARLY * bins / wifi.SIZE)
        noise = cells[:, : len(wifi.PREAMBLE)] - channel[:, None] * wifi.PREAMBLE
        products = np.einsum("atk,btk->kab", noise, noise.conj()) / len(wifi.PREAMBLE)
        covariance = np.mean([np.roll(products, shift, 0) for shift in range(-reach, reach + 1)], axis=0)
        weights = np.linalg.solve(covariance, channel.T[..., None])[..., 0].conj()
        precision = np.einsum("ka,ak->k", weights, channel).real
        points = np.einsum("ka,atk->tk", weights, cells[:, wifi.LONG_TRAINING_AT :]) / precision
        llr = field.modulation.llr(points.ravel()[field.cells], 1 / precision[field.cells % wifi.SIZE])
        passed += WifiWaveform().check(payload, code.packed(llr, payload.bits))[1]
    return passed
