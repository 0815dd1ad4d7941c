"""Any constellation, as GNU Radio gives them: a table of points, whose place in it holds their bits."""

from functools import cached_property

import numpy as np

from .. import _checks, _native
from .._checks import Array
from .modulation import MODULATIONS, Modulation, modulation_named

MOST_BITS = 10
_SAME = 1e-4  # the distance within which two points are the same; people type about five digits
# GNU Radio's Gray code: the angles of its points, in sixteenths of a turn.
_8PSK = np.exp(2j * np.pi * np.array([1, 7, 15, 9, 3, 5, 13, 11]) / 16)


def _bits_of_each_point(bits: int) -> Array:
    return (np.arange(1 << bits)[:, None] >> np.arange(bits) & 1).astype(np.uint8)


class PointTable(Modulation):
    """A point's first bit is the lowest of its index. Only the OFDM receiver demaps these."""

    def __init__(self, points: Array) -> None:
        self.points = points.astype(np.complex64)
        self.name, self.bits = f"{len(points)} points", len(points).bit_length() - 1
        self.axes, self.is_complex = 2, True

    @cached_property
    def kernel(self) -> _native.Constellation:
        return _native.Constellation.of_points(self.points)

    def modulate(self, bits: Array) -> Array:
        grouped = self.padded(bits).reshape(*bits.shape[:-1], -1, self.bits)
        points: Array = self.points[grouped @ (1 << np.arange(self.bits))]
        return points


def points_of(modulation: Modulation) -> Array:
    return modulation.modulate(_bits_of_each_point(modulation.bits))[:, 0].astype(np.complex64)


def _checked_points(name: str, given: object) -> Array:
    if isinstance(given, str):
        chosen = _checks.choice(name, given, (*MODULATIONS, "8psk"))
        return _8PSK if chosen == "8psk" else points_of(modulation_named(chosen))
    if callable(dimensions := getattr(given, "dimensionality", None)) and dimensions() != 1:
        raise ValueError(f"{name} must send one point for each value, not {dimensions()}")
    listed = getattr(given, "points", None)
    points = _checks.numeric(name, listed() if callable(listed) else given).astype(complex)  # type: ignore[arg-type]
    if points.ndim != 1 or len(points) not in 2 << np.arange(MOST_BITS):
        raise ValueError(
            f"{name} must be one of digital's constellations, a name such as 'qpsk', or a list of 2, 4, 8 "
            f"and so on up to {1 << MOST_BITS} points; not {points.size} points with shape {points.shape}"
        )
    if not np.isfinite(points).all() or len(np.unique(points)) < len(points):
        raise ValueError(f"the points of {name} must be finite, and differ from each other")
    return points


def constellation_of(name: str, given: object, is_msb_first: bool = False) -> tuple[Modulation, float]:
    """With unit power, and the RMS that it was given with. A table that is one of our own becomes that."""
    points = _checked_points(name, given)
    bits = len(points).bit_length() - 1
    if is_msb_first:
        points = points[_bits_of_each_point(bits) @ (1 << np.arange(bits)[::-1])]
    level = float(np.sqrt(np.mean(np.abs(points) ** 2)))
    for own in map(modulation_named, MODULATIONS):
        if own.bits == bits and np.abs(points_of(own) - points / level).max() < _SAME:
            return own, level
    return PointTable(points / level), level
