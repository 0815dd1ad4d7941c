"""Silencing an antenna whose converter is stuck at one value."""

import numpy as np

from .._checks import Array

# A value that comes this many times in a row is stuck. No frame does that, even when it is clipped.
_RUN = 16
_GLANCE = _RUN // 2  # every such run holds two samples at neighbouring multiples of this


class StuckWatch:
    """Follows one antenna's stream, and turns each long run of one value into zeros.

    The receivers know zeros as a dropout. Any other constant would look like a perfect preamble's repeat,
    and like an antenna with no noise. A run's first samples stay, so that no chunking changes the result.
    """

    def __init__(self) -> None:
        self._latest = np.zeros(_RUN - 1, np.uint64)  # as they came, with I and Q in one number

    def silence(self, samples: Array) -> None:
        """Takes the next contiguous complex64 samples, and changes them in place."""
        values, before = samples.view(np.uint64), self._latest
        self._latest = np.concatenate([before, values[1 - _RUN :]])[1 - _RUN :]
        glances = values[::_GLANCE]
        if len(values) and values[0] != before[-1] and not np.any(glances[1:] == glances[:-1]):
            return
        joined = np.concatenate([before, values])
        changes = np.concatenate([[0], np.cumsum(joined[1:] != joined[:-1])])
        samples[changes[_RUN - 1 :] == changes[: len(values)]] = 0
