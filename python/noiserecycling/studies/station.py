"""A hidden station, whose frames collide with those of a scene."""

from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._samples import phasors
from .delivery import Traffic

# In samples, which is 20 to 65 µs of Wi-Fi. The later frame's preamble then lies under the other's payload.
USUAL_LAGS = 400, 1300
_MOST_OFFSET = 0.4  # subcarriers between the stations, as two crystals of 10 ppm give at 5.8 GHz


class Station(NamedTuple):
    """It sends one frame for each of the scene's, which starts so many samples before or after that."""

    traffic: Traffic
    least_lag: int
    most_lag: int

    @property
    def frame_samples(self) -> int:
        return len(self.traffic.sent) // self.traffic.frames

    def slots(self, random: np.random.Generator, lead: int, length: int) -> Array:
        """By transmit chain, a row of this length for each frame. The scene's own starts at ``lead``."""
        count = self.frame_samples
        frames = np.reshape(self.traffic.transmit_chains, (-1, self.traffic.frames, count))
        slots = np.zeros((*frames.shape[:2], length), np.complex64)
        for slot, frame in zip(slots.swapaxes(0, 1), frames.swapaxes(0, 1), strict=True):
            start = lead + random.choice([-1, 1]) * random.integers(self.least_lag, self.most_lag + 1)
            cycles = random.uniform(-_MOST_OFFSET, _MOST_OFFSET) / self.traffic.fft_size
            slot[:, start : start + count] = frame * phasors(2 * np.pi * (np.arange(count) * cycles % 1))
        return slots
