"""Measuring the strongest interferer in the samples of one frame."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .._checks import Array

_SHORT_WINDOW, _LONG_WINDOW = 64, 128  # samples; the longer one needs a frame that holds 16 of it
_SMOOTHING = 8, 3  # windows and bins, after which noise alone stays within three times its median
# The factor by which a peak must exceed the median, if the frame has been subtracted and if it has not.
# Echoes make a frame's own spectrum uneven.
_OVER_NOISE, _OVER_SIGNAL = 6, 12
# Of the frame's power. A real transmitter's distortion is up to 20 dB down, and is spread over the band. So
# a weaker interferer counts only if it is narrow.
_FAINTEST_WIDE, _FAINTEST_NARROW, _NARROW = 10**-1.2, 10**-2.5, 0.15
_SKIRT = 0.01  # of the peak, down to which the interferer's band reaches
_ON = 0.25  # of the most power in that band, above which it counts as on
_TAIL = 0.025  # of its power, on each side of its width


class InterfererEstimate(NamedTuple):
    power: float  # while it is on
    frequency: float  # these two are in cycles a sample
    width: float
    first: int  # of the samples during which it is on
    samples: int


def _run_around(is_above: Array, place: int) -> slice:
    before, after = np.flatnonzero(~is_above[:place]), np.flatnonzero(~is_above[place:])
    return slice(
        before[-1] + 1 if len(before) else 0, place + max(after[0], 1) if len(after) else len(is_above)
    )


def _peak(samples: Array, occupancy: float, threshold: float) -> InterfererEstimate | None:
    """What stands out from the rest, in time or in frequency."""
    from scipy import ndimage

    size = _LONG_WINDOW if len(samples) >= 16 * _LONG_WINDOW else _SHORT_WINDOW
    hop, window = size // 2, np.hanning(size + 1)[:size].astype(np.float32)
    pieces = np.lib.stride_tricks.sliding_window_view(samples, size)[::hop] * window
    powers = fft.fftshift(np.square(np.abs(fft.fft(pieces)), dtype=float), axes=1) / (
        size * (window @ window)
    )
    smooth = ndimage.uniform_filter(powers, _SMOOTHING, mode="reflect")
    guard = min(round(size * (1 - occupancy) / 2), size // 2 - 1)
    floor = float(np.median(smooth[:: _SMOOTHING[0] // 2, guard : size - guard]))
    moment, centre = divmod(int(smooth.argmax()), size)
    if not smooth[moment, centre] > threshold * floor:
        return None
    band = _run_around(smooth[moment] > max(2 * floor, _SKIRT * smooth[moment, centre]), centre)
    course = ndimage.uniform_filter1d((powers[:, band] - floor).sum(axis=1), 3, mode="nearest")
    on = _run_around(smooth[:, band].sum(axis=1) > _ON * smooth[moment, band].sum(), moment)
    loud = on.start + np.flatnonzero(course[on] >= _ON * course[on].max())
    excess = np.maximum(powers[loud, band].mean(axis=0) - floor, 0) if len(loud) else np.zeros(1)
    if not (power := float(excess.sum())) > 0:
        return None
    edges = (np.arange(band.start, band.stop + 1) - 0.5) / size - 0.5
    low, middle, high = np.interp([_TAIL, 0.5, 1 - _TAIL], np.append(0, np.cumsum(excess)) / power, edges)
    count = int(loud[-1] - loud[0]) * hop + size
    return InterfererEstimate(power, float(middle), float(high - low), int(loud[0]) * hop, count)


def estimate_interferer(
    rest: Array, occupancy: float, signal: float, noise: float, is_clean: bool
) -> InterfererEstimate | None:
    """``rest`` is what is left of a frame's samples. It ``is_clean`` if the very frame has been subtracted.

    ``signal`` and ``noise`` are the powers of the frame and of the white noise. A steady interferer that
    fills the band shows only in a clean rest, and only if the noise was measured without it.
    """
    if len(rest) < 2 * _SHORT_WINDOW:
        return None
    rest = rest - rest.mean()  # a radio's DC is no interferer
    found = _peak(rest, occupancy, _OVER_NOISE if is_clean else _OVER_SIGNAL)
    if not found and is_clean and (power := float(np.var(rest, dtype=complex).real)) > _OVER_NOISE * noise:
        found = InterfererEstimate(power - noise, 0.0, 1.0, 0, len(rest))
    is_faint = found and found.power < signal * (
        _FAINTEST_NARROW if found.width < _NARROW else _FAINTEST_WIDE
    )
    return None if is_faint else found
