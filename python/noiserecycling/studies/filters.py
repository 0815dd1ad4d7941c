"""The textbook remedies that recycling is measured against. They know nothing of the signal."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from .._checks import Array

Filters = dict[str, Callable[[Array], Array]]

_OVER = 4  # times the usual power, which noise alone seldom reaches once it is smoothed


def excised(samples: Array, size: int = 256, over: float = _OVER) -> Array:
    """FFT excision with overlap-add: a bin far ``over`` its transform's usual level goes as far below it."""
    from scipy import ndimage, signal

    hop, window = size // 4, signal.get_window("blackmanharris", size).astype(np.float32)
    padded = np.pad(samples.astype(np.complex64), (size, size + -len(samples) % hop))
    spectra = fft.fft(np.lib.stride_tricks.sliding_window_view(padded, size)[::hop] * window)
    power = ndimage.uniform_filter(np.square(np.abs(spectra), dtype=float), (5, 3), mode="wrap")
    rank = size * 3 // 5  # the middle of a band that fills four fifths
    usual = np.partition(power, rank, axis=1)[:, rank, None].clip(0)
    spectra *= np.divide(usual, power, out=np.ones_like(power), where=power > over * usual)
    quarters = (fft.ifft(spectra) * window).reshape(-1, 4, hop)
    summed = np.zeros((len(quarters) + 3, hop), np.complex64)
    for at in range(4):
        summed[at : at + len(quarters)] += quarters[:, at]
    summed /= (window**2).reshape(4, hop).sum(axis=0)
    return summed.ravel()[size : size + len(samples)]


def blanked(samples: Array) -> Array:
    """Pulse blanking: samples 6 dB above the usual level become zero, with their neighbours."""
    from scipy import ndimage

    power = ndimage.uniform_filter1d(np.square(np.abs(samples), dtype=float), 4)
    is_loud = ndimage.maximum_filter1d(power > _OVER * np.quantile(power, 0.7), 3)
    return np.where(is_loud, 0, samples).astype(np.complex64)


# An engineer would try these and keep the best.
FILTERS: Filters = {
    "excision, 256 points": excised,
    "excision, 1024 points": partial(excised, size=1024),
    "excision, 4096 points": partial(excised, size=4096),
    "blanking": blanked,
}


def on_each_antenna(filters: Filters = FILTERS) -> Filters:
    """The same filters, for samples that may have a row for each antenna."""
    return {name: partial(np.apply_along_axis, clean, -1) for name, clean in filters.items()}


def sparing(preambles: Array, subchannels: int = 1) -> Filters:
    """Filters for Wi-Fi, whose weak code suffers from each false alarm, so higher thresholds are tried too.

    They are told the preambles as received, and leave them whole, though their lines look like interference.
    A wide channel's transforms are longer, so that they resolve as many hertz and microseconds.
    """

    def spare(clean: Callable[[Array], Array], samples: Array) -> Array:
        spared: Array = clean(samples - preambles) + preambles
        return spared

    filters: Filters = {
        f"excision, {size} points, {over} times": partial(excised, size=size, over=over)
        for over in (10, 6, _OVER)
        for size in (128 * subchannels, 256 * subchannels)
    }
    filters["blanking"] = blanked
    return {
        "none": np.asarray,
        **{name: partial(spare, clean) for name, clean in on_each_antenna(filters).items()},
    }
