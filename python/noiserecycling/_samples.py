"""Small operations on streams of complex samples."""

import numpy as np

from ._checks import Array


def phasors(angles: Array) -> Array:
    """exp(j angles) in complex64, many times faster than NumPy's complex exponential."""
    points, angles = np.empty(angles.shape, np.complex64), angles.astype(np.float32)
    points.real, points.imag = np.cos(angles), np.sin(angles)
    return points
