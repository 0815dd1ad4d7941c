"""Small operations on streams of complex samples."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Array


def checked_stream(samples: ArrayLike) -> Array:
    stream = _checks.numeric("samples", samples)
    if stream.ndim != 1 or (len(stream) and not np.iscomplexobj(stream)):
        raise ValueError(
            f"samples must be complex with one axis, not {stream.dtype} with shape {stream.shape}"
        )
    return stream


def phasors(angles: Array) -> Array:
    """exp(j angles) in complex64, many times faster than NumPy's complex exponential."""
    points, angles = np.empty(angles.shape, np.complex64), angles.astype(np.float32)
    points.real, points.imag = np.cos(angles), np.sin(angles)
    return points
