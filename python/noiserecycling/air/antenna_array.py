"""Several antennas that hear several transmitters."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._lazy import Setting, Stateful
from .._samples import checked_antennas, checked_streams
from ..noise.model import NoiseModel
from ..noise.source import NoiseSource
from .multipath import random_echoes

_MOST_TRANSMITTERS, _MOST_DELAY = 16, 64


def _by_antenna(name: str, values: Sequence[float] | None, antennas: int) -> list[float]:
    listed = [0] * antennas if values is None else np.atleast_1d(_checks.numeric(name, values)).tolist()
    if len(listed) != antennas:
        raise ValueError(f"{name} must have a value for each of the {antennas} antennas, not {len(listed)}")
    return listed


class AntennaArray(Stateful):
    """Each antenna hears each transmitter through three random echoes of its own, which keep its power.

    Args:
        noise_db: the power of each antenna's own white noise, or None for none.
        gains_db: by antenna, of its cable and its amplifier.
        delays: likewise, in whole samples up to 64.

    ``taps`` has the shape (antennas, transmitters, delays). The output does not depend on the chunking.

    Examples:
        >>> frame = nr.OfdmTransmitter().send(b"hello")
        >>> jammer = 2 * nr.Interferer("wideband").draw(len(frame))  # 20 dB above the frame
        >>> heard = nr.AntennaArray(antennas=2, transmitters=2, noise_db=-30).apply([frame, jammer])
        >>> nr.OfdmReceiver(antennas=2).receive(heard), nr.OfdmReceiver().receive(heard[0])
        ([b'hello'], [])
    """

    noise_db = Setting(lambda _, level: None if level is None else _checks.real("noise_db", level, -200, 200))

    def __init__(
        self,
        antennas: int = 2,
        transmitters: int = 1,
        *,
        noise_db: float | None = None,
        gains_db: Sequence[float] | None = None,
        delays: Sequence[int] | None = None,
        seed: int = 0,
    ) -> None:
        antennas = checked_antennas(antennas)
        transmitters = _checks.integer("transmitters", transmitters, 1, _MOST_TRANSMITTERS)
        seed = _checks.integer("seed", seed, 0, 2**64 - 1)
        self.noise_db, self._noise = noise_db, NoiseSource(NoiseModel(np.eye(antennas)), seed, True)
        levels = [
            _checks.real("a gain", gain, -200, 200) for gain in _by_antenna("gains_db", gains_db, antennas)
        ]
        lags = [
            _checks.integer("a delay", lag, 0, _MOST_DELAY) for lag in _by_antenna("delays", delays, antennas)
        ]
        self._gains = 10 ** (np.array(levels, np.float32)[:, None] / 20)
        echoes = random_echoes(np.random.default_rng(seed), antennas, transmitters)
        self.taps = np.array(
            [np.pad(own, [(0, 0), (lag, max(lags) - lag)]) for own, lag in zip(echoes, lags, strict=True)]
        )
        self._memory = np.zeros((transmitters, self.taps.shape[2] - 1), np.complex64)

    def apply(self, samples: ArrayLike) -> Array:
        """From the next samples, with a row for each transmitter, to complex64 with one for each antenna."""
        sent = checked_streams(samples, len(self._memory), "transmitters")
        count, lead = sent.shape[1], self._memory.shape[1]
        heard = self._noise.draw(count) * np.float32(
            0 if self.noise_db is None else 10 ** (self.noise_db / 20)
        )
        with np.errstate(all="ignore"):
            padded = np.hstack([self._memory, sent.astype(np.complex64)])
            for antenna, transmitter, delay in np.argwhere(self.taps):
                heard[antenna] += (
                    self.taps[antenna, transmitter, delay] * padded[transmitter, lead - delay :][:count]
                )
            self._memory = padded[:, count:].copy()
            amplified: Array = heard * self._gains
        return amplified
