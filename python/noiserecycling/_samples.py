"""Small operations on streams of complex samples."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native
from ._checks import Array

MOST_ANTENNAS = 8
CLIPPING = "the radio's input clips; lower its gain"
_NEARLY_FULL = 0.98  # of full scale; drivers differ by 1% in what they make of it


def checked_stream(samples: ArrayLike) -> Array:
    stream = _checks.numeric("samples", samples)
    if stream.ndim != 1 or (len(stream) and not np.iscomplexobj(stream)):
        raise ValueError(
            f"samples must be complex with one axis, not {stream.dtype} with shape {stream.shape}"
        )
    return stream


def checked_antennas(antennas: int) -> int:
    return _checks.integer("antennas", antennas, 1, MOST_ANTENNAS)


def checked_streams(samples: ArrayLike, antennas: int, name: str = "antennas") -> Array:
    """With a row for each antenna. One antenna's samples need no such axis."""
    streams = _checks.numeric("samples", samples)
    if streams.ndim == 1 and (antennas == 1 or not len(streams)):
        return np.broadcast_to(checked_stream(streams), (antennas, len(streams)))
    if streams.ndim != 2 or len(streams) != antennas or (streams.size and not np.iscomplexobj(streams)):
        shape = "one axis, or shape (1, n)," if antennas == 1 else f"shape ({antennas}, n)"
        raise ValueError(
            f"samples must be complex with {shape} since {name} is {antennas}, "
            f"not {streams.dtype} with shape {streams.shape}"
        )
    return streams


def clipped_count(samples: Array) -> int:
    """The complex64 samples whose I or Q is at a radio's full scale."""
    parts = np.ascontiguousarray(samples).view(np.float32).reshape(-1, 2)
    if _native.all_below(parts, _NEARLY_FULL):
        return 0
    return int(np.count_nonzero((np.abs(parts) >= _NEARLY_FULL).view(np.uint16)))


def phasors(angles: Array) -> Array:
    """exp(j angles) in complex64, many times faster than NumPy's complex exponential."""
    points, angles = np.empty(angles.shape, np.complex64), angles.astype(np.float32)
    points.real, points.imag = np.cos(angles), np.sin(angles)
    return points
