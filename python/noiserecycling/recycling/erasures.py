"""Grouping frames and positions by which channels are erased, so that each group gets its marginal model."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import numpy as np

from .._checks import Array

Value = TypeVar("Value")

_PATTERNS_A_FRAME = 16  # each costs a noise model, so a frame's rarer ones share one
_CACHED_ENTRIES = 1 << 22  # of all the covariances in a cache


def dead_channels(erased: Array) -> Array:
    """From (m, frames, symbols) to (m, frames): where a channel is erased for most of a frame."""
    dead: Array = erased.mean(axis=2) > 0.5
    return dead


def by_pattern(marks: Array) -> Iterator[tuple[Array, Array]]:
    """Each distinct column of a boolean matrix, and the places where it stands."""
    packed = np.ascontiguousarray(np.packbits(marks, axis=0).T)
    _, kinds, counts = np.unique(packed.view(f"V{packed.shape[1]}"), return_inverse=True, return_counts=True)
    for places in np.split(np.argsort(kinds.ravel(), kind="stable"), np.cumsum(counts)[:-1]):
        yield marks[:, places[0]], places


def few_patterns(erased: Array) -> Array:
    """The erasures, with each frame's rarest patterns replaced by their union."""
    widened = erased.copy()
    if len(erased) <= 8:  # all 2^m patterns are few enough
        return widened
    for frame in np.flatnonzero(erased.any(axis=(0, 2))):
        groups = sorted((places for _, places in by_pattern(erased[:, frame])), key=len, reverse=True)
        if len(groups) > _PATTERNS_A_FRAME:
            rare = np.concatenate(groups[_PATTERNS_A_FRAME - 1 :])
            widened[:, frame, rare] = erased[:, frame, rare].any(axis=1, keepdims=True)
    return widened


class PatternCache(Generic[Value]):
    """What was made for each pattern. It starts afresh when it is full."""

    def __init__(self) -> None:
        self._made: dict[tuple[object, bytes], Value] = {}

    def get(self, pattern: Array, key: object, make: Callable[[], Value]) -> Value:
        made, full_key = self._made, (key, pattern.tobytes())
        if full_key not in made:
            if len(made) > np.clip(_CACHED_ENTRIES // len(pattern) ** 2, 4, 1024):
                made = self._made = {}
            made[full_key] = make()
        return made[full_key]
