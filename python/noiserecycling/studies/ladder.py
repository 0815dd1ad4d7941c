"""The SNR that each receiver needs under an interferer, with echoes and a radio's faults."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Array
from .._samples import phasors
from ..air.front_end import FrontEnd
from ..air.interferer import Interferer
from ..air.multipath import echoed, faded
from ..noise.model import NoiseModel
from ..noise.source import NoiseSource
from .delivery import Traffic
from .filters import FILTERS, sparing

RECEIVERS = ("independent", "filter", "linear", "soft")
# Assumed figures, not measured on a radio.
FRONT_ENDS: dict[str, dict[str, Any]] = {
    "ideal": {},
    "12-bit": {"bits": 12, "phase_noise_deg": 0.5, "image_db": -45, "dc_db": -52},
    "8-bit": {"bits": 8, "phase_noise_deg": 1.5, "image_db": -30, "dc_db": -37},
}
HEADROOM = 4  # full scale over the RMS
OFFSET = 1.3  # subcarriers
_LEAD = 1234  # samples before the first frame
SNR_DB = -5.0, 40.0
_POWER_DB = -30.0, 63.0


class Scene:
    """Powers are relative to the signal's during a frame. The noise fills the whole band.

    With a ``doppler``, in cycles a sample, the echoes fade.
    """

    def __init__(
        self,
        traffic: Traffic,
        interferer: Interferer | None,
        seed: int,
        front_end: str = "12-bit",
        doppler: float = 0.0,
    ) -> None:
        self._traffic, self._faults, self._seed = traffic, FRONT_ENDS[front_end], seed
        count = _LEAD + len(traffic.sent)
        turns = phasors(2 * np.pi * (np.arange(count) * (OFFSET / traffic.fft_size) % 1))

        def received(sent: Array) -> Array:
            padded = np.pad(sent, (_LEAD, 0))
            turned: Array = (faded(padded, doppler, seed) if doppler else echoed(padded)) * turns
            return turned

        self._signal = received(traffic.sent)
        self._filters = FILTERS if traffic.preambles is None else sparing(received(traffic.preambles))
        self._noise = NoiseSource(NoiseModel([[1.0]]), seed, complex_samples=True).draw(count)[0]
        self._interference = interferer.draw(count) if interferer else np.zeros_like(self._noise)

    def heard(self, snr_db: float, power_db: float) -> Array:
        samples = self._signal + self._noise * np.float32(10 ** (-snr_db / 20))
        samples += self._interference * np.float32(10 ** (power_db / 20))
        rms = float(np.linalg.norm(samples)) / len(samples) ** 0.5
        return FrontEnd(full_scale=HEADROOM * rms, seed=self._seed + 1, **self._faults).apply(samples)

    def delivers(self, strategy: str, snr_db: float, power_db: float) -> bool:
        """Nine frames in ten."""
        return self._traffic.delivers(strategy, self.heard(snr_db, power_db))

    def delivered(self, receiver: str, snr_db: float, power_db: float) -> int:
        heard = self.heard(snr_db, power_db)
        if receiver == "filter":
            return max(
                self._traffic.delivered("independent", clean(heard)) for clean in self._filters.values()
            )
        return self._traffic.delivered(receiver, heard)

    def needed_snr_db(self, receiver: str, power_db: float, guess: float, step: float) -> float:
        """Infinity if 40 dB is not enough."""
        return self._needed(receiver, lambda snr_db: self.heard(snr_db, power_db), guess, *SNR_DB, step)

    def strongest_survived_db(self, receiver: str, snr_db: float, guess: float, step: float) -> float:
        """Up to 63 dB."""
        low, high = _POWER_DB
        return -self._needed(receiver, lambda sir_db: self.heard(snr_db, -sir_db), -guess, -high, -low, step)

    def _needed(self, receiver: str, heard: Callable[[float], Array], *search: float) -> float:
        if receiver == "filter":
            guess, low, high, step = search
            return self._traffic.needed_after_filter(heard, guess, low, high, step, self._filters)[0]
        return self._traffic.needed(receiver, heard, *search)
