"""Changing the sample rate by a rational factor, at any place in a stream."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np

from .._checks import Array
from .._lazy import Lazy

MAX_FACTOR = 1000
_TOLERANCE = 2e-6  # of the rate, which is less than a radio's clock errs
_MOST_PHASES = 1 << 16
# The filter passes 0.45 of the lower rate on each side, and stops 80 dB from 0.55 on (Kaiser's formulas).
_REACH, _BETA = 26, 7.86  # in samples of the lower rate


class Resampler(Lazy):
    """Output sample i lies at the time of input sample i x down / up."""

    def __init__(self, given_rate: float, wanted_rate: float) -> None:
        low, high = sorted((given_rate, wanted_rate))
        if high > MAX_FACTOR * low:
            raise ValueError(
                f"cannot resample from {given_rate:g} to {wanted_rate:g}; the limit is a factor of "
                f"{MAX_FACTOR}"
            )
        exact, phases = Fraction(low / high), 1
        while (
            abs((ratio := exact.limit_denominator(phases)) / exact - 1) > _TOLERANCE and phases < _MOST_PHASES
        ):
            phases *= 2
        small, large = ratio.numerator, ratio.denominator
        self.up, self.down = (small, large) if wanted_rate < given_rate else (large, small)

    def outputs(self, inputs: int) -> int:
        return -(-inputs * self.up // self.down)

    def inputs(self, outputs: int) -> int:
        return -(-outputs * self.down // self.up)

    @property
    def reach(self) -> int:
        """The input samples to either side on which an output depends."""
        return 0 if self.up == self.down else _REACH * max(self.up, self.down) // self.up + 1

    def first_input(self, output: int) -> int:
        """That is read for it. Starting at a whole period keeps the filter's phases in place."""
        return max(0, output * self.down // self.up - self.reach) // self.down * self.down

    @cached_property
    def _taps(self) -> Array:
        from scipy import signal

        step = max(self.up, self.down)
        taps: Array = signal.firwin(2 * _REACH * step + 1, 1 / step, window=("kaiser", _BETA)).astype(
            np.float32
        )
        return taps

    def read(self, source: Callable[[int, int], Array], start: int, count: int) -> Array:
        """``source(start, count)`` gives finite input samples, and fewer at its end."""
        if not count:
            return np.zeros(0, np.complex64)
        if self.up == self.down:
            return source(start, count)
        from scipy import signal

        first = self.first_input(start)
        given = source(first, (start + count) * self.down // self.up + self.reach - first)
        # I and Q go apart, since SciPy would make the taps complex too.
        parts = given.view(np.float32).reshape(-1, 2).T
        made = signal.resample_poly(parts, self.up, self.down, axis=1, window=self._taps)
        return np.ascontiguousarray(
            made[:, start - first // self.down * self.up :][:, :count].T, np.float32
        ).view(np.complex64)[:, 0]
