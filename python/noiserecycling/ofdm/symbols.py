"""OFDM symbols and their subcarriers. Subcarriers count from the centre, and the transform keeps energy."""

from collections.abc import Iterable

import numpy as np
from scipy import fft

from .. import _checks
from .._checks import Array

RMS = 0.2  # of our transmitters; it leaves a converter's full scale 14 dB of headroom
FFT_SIZES = (64, 128, 256, 512, 1024)


def checked_geometry(fft_size: int, prefix: int | None) -> tuple[int, int]:
    """The FFT size and the prefix, which is a quarter of it by default."""
    size = _checks.integer("fft_size", fft_size, FFT_SIZES[0], FFT_SIZES[-1])
    if size not in FFT_SIZES:
        raise ValueError(f"fft_size must be one of {FFT_SIZES}, not {size}")
    return size, size // 4 if prefix is None else _checks.integer("prefix", prefix, 4, size // 2)


def default_pilots(size: int) -> Array:
    upper = np.arange(7, size * 13 // 32, 14)
    return np.concatenate([-upper[::-1], upper])


def default_subcarriers(size: int) -> Array:
    """The data subcarriers: the middle 13/16 of the band, without its centre and the pilots."""
    edge = size * 13 // 32
    return np.setdiff1d(np.arange(-edge, edge + 1), [0, *default_pilots(size)])


def checked_subcarriers(name: str, subcarriers: Iterable[int], size: int) -> Array:
    if not isinstance(subcarriers, Iterable):
        raise ValueError(f"{name} must be a list of subcarriers, not {_checks.quoted(subcarriers)}")
    chosen = [_checks.integer(f"each of {name}", index, -size // 2, size // 2 - 1) for index in subcarriers]
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{name} lists subcarrier {max(chosen, key=chosen.count)} twice")
    return np.array(chosen, int)


def checked_layout(
    fft_size: int, prefix: int | None, subcarriers: Iterable[int] | None
) -> tuple[int, int, Array]:
    size, prefix = checked_geometry(fft_size, prefix)
    chosen = (
        default_subcarriers(size)
        if subcarriers is None
        else checked_subcarriers("subcarriers", subcarriers, size)
    )
    _checks.integer("the number of subcarriers", len(chosen), 1, size)
    return size, prefix, chosen


def to_samples(grid: Array, prefix: int, rolloff: int = 0) -> Array:
    """From bins of shape (symbols, fft_size), in FFT order, to a stream.

    With a roll-off, as GNU Radio's cyclic prefixer has it, the last symbol fades out behind the frame's end.
    """
    bodies = fft.ifft(grid.astype(np.complex64, copy=False), norm="ortho")
    symbols = np.hstack([bodies[:, -prefix:], bodies])
    if rolloff < 2:
        return symbols.ravel()
    rising = np.sin(np.pi / 2 * np.arange(1, rolloff, dtype=np.float32) / rolloff) ** 2
    fading = bodies[:, : len(rising)] * (1 - rising)
    symbols[:, : len(rising)] *= rising
    symbols[1:, : len(rising)] += fading[:-1]
    return np.append(symbols, fading[-1])


def to_bins(samples: Array, size: int, prefix: int) -> Array:
    """The reverse, for whole symbols."""
    bins: Array = fft.fft(samples.reshape(-1, size + prefix)[:, prefix:], norm="ortho")
    return bins
