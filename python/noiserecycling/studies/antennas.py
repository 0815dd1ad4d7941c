"""The SNR that several antennas need under wideband interferers, with random echoes and a radio's faults."""

from collections.abc import Sequence

import numpy as np

from .._checks import Array
from .._samples import phasors
from ..air.front_end import FrontEnd
from ..air.interferer import Interferer
from ..air.multipath import echoed, random_echoes
from ..noise.model import NoiseModel
from ..noise.source import NoiseSource
from .delivery import Traffic
from .ladder import FRONT_ENDS, HEADROOM, OFFSET, SNR_DB

LEAD = 1200  # samples before each frame
_LATEST_EARLY = 100  # samples before the preamble


class AntennaScene:
    """Each frame has new echoes from each transmitter to each antenna. Powers are as on one antenna.

    The interferers start 10% to 50% into each frame; or, if they are ``early``, at some time before it.
    """

    def __init__(
        self, traffic: Traffic, antennas: int, interferers: Sequence[Interferer], is_early: bool, seed: int
    ) -> None:
        self.traffic, self._seed, random = traffic, seed, np.random.default_rng(seed)
        frames = np.pad(traffic.sent.reshape(traffic.frames, -1), [(0, 0), (LEAD, 0)])
        length = frames.shape[1]
        span = int(np.flatnonzero(frames[0])[-1]) - LEAD
        self.turns = phasors(2 * np.pi * (np.arange(frames.size) * (OFFSET / traffic.fft_size) % 1))
        self.taps = random_echoes(random, antennas, traffic.frames)

        def through(parts: Array, taps: Array) -> Array:
            return np.array([np.concatenate(list(map(echoed, parts, own))) for own in taps])

        self._signal = through(frames, self.taps) * self.turns
        self._noise = NoiseSource(NoiseModel(np.eye(antennas)), seed, True).draw(frames.size)
        self._interference = np.zeros_like(self._noise)
        for interferer in interferers:
            shares = random.random((traffic.frames, 1))
            starts = shares * (LEAD - _LATEST_EARLY) if is_early else LEAD + span * (0.1 + 0.4 * shares)
            keyed = interferer.draw(frames.size).reshape(frames.shape) * (np.arange(length) >= starts)
            self._interference += through(keyed, random_echoes(random, antennas, traffic.frames))

    def heard(self, snr_db: float, power_db: float) -> Array:
        """``power_db`` is each interferer's."""
        samples = self._signal + self._noise * np.float32(10 ** (-snr_db / 20))
        samples += self._interference * np.float32(10 ** (power_db / 20))
        rms = float(np.linalg.norm(samples)) / samples.size**0.5
        return FrontEnd(full_scale=HEADROOM * rms, seed=self._seed + 1, **FRONT_ENDS["12-bit"]).apply(samples)

    def needed_snr_db(self, strategy: str, power_db: float, guess: float, step: float) -> float:
        """For nine frames in ten. Infinity if 40 dB is not enough."""
        return self.traffic.needed(
            strategy, lambda snr_db: self.heard(snr_db, power_db), guess, *SNR_DB, step
        )
