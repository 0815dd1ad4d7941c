"""Interferers in the time domain.

Each has unit mean power, and gives the same samples however they are drawn.
"""

from collections.abc import Sequence

import numpy as np

from .. import _checks
from .._checks import Array
from .._files import PathLike
from .._lazy import Stateful
from .._samples import phasors
from ..noise.model import NoiseModel
from ..noise.source import NoiseSource
from ..recordings.recording import Recording, Tuned
from ..recycling.frames import Frames
from .emitters import RATES, Emitter

KINDS = ("tones", "narrowband", "impulses", "recording", *RATES, "wideband")


class Interferer(Stateful):
    """Frequencies and the bandwidth are in cycles a sample, and the period is in samples.

    - "tones": one at each frequency. The other kinds move to ``frequency``.
    - "narrowband": Gaussian noise of this bandwidth.
    - "wideband": white Gaussian noise, which takes a second antenna to cancel.
    - "impulses": one of random size and phase in each period.
    - "recording": the file, repeated, with its mean removed.
    - "fm": a broadcast. "chirp": like LoRa. Their ``sample_rate`` is 2 MS/s unless it is given.
    - "bluetooth", "zigbee": like those, without a pause. These and the rest assume 20 MS/s.
    - "hopping": Bluetooth-like packets all over the band. It has unit power while it is on.
    - "sweep": a tone that crosses the band in 1 ms.
    - "random-impulses": 0.4 µs of noise, 50,000 times a second on average.

    With a ``duty`` below 1, any kind but "impulses" and "recording" is on for that share of each period.

    Examples:
        >>> samples = nr.Interferer("bluetooth", 0.2).draw(1000)
        >>> round(float(np.mean(abs(samples) ** 2)), 3)
        1.0
    """

    def __init__(
        self,
        kind: str = "narrowband",
        frequency: float | Sequence[float] = 0.0,
        *,
        bandwidth: float = 0.01,
        period: int = 8000,
        duty: float = 1.0,
        path: PathLike | None = None,
        sample_format: str | None = None,
        seed: int = 0,
        sample_rate: float | None = None,
    ) -> None:
        self.kind = _checks.choice("kind", kind, KINDS)
        self.frequency = frequency
        self._period = _checks.integer("period", period, 1, 2**40)
        self._on = max(1, round(_checks.real("duty", duty, 1e-6, 1) * self._period))
        self._noise = NoiseSource(NoiseModel([[1.0]]), seed, complex_samples=True)
        self._position = 0
        self._emitter = Emitter(self.kind, sample_rate, seed) if self.kind in RATES else None
        if self.kind == "narrowband":
            self._design(_checks.real("bandwidth", bandwidth, 1e-4, 0.9))
        if self.kind == "recording":
            if not path:
                raise ValueError("an interferer of kind 'recording' needs a path")
            self._open(Recording(path, sample_format)._head())

    @property
    def frequency(self) -> Array:
        return self._frequencies

    @frequency.setter
    def frequency(self, frequency: float | Sequence[float]) -> None:
        listed = np.atleast_1d(_checks.numeric("frequency", frequency)).tolist()
        _checks.integer(
            f"the number of frequencies for {self.kind}", len(listed), 1, 64 if self.kind == "tones" else 1
        )
        self._frequencies = np.array(
            [_checks.real("frequency, in cycles a sample,", f, -0.5, 0.5) for f in listed]
        )

    def _design(self, bandwidth: float) -> None:
        from scipy import signal

        self._sections = signal.butter(6, bandwidth, output="sos")
        self._memory = np.zeros((len(self._sections), 2), complex)
        impulse = np.arange(int(60 / bandwidth) + 600) == 0
        self._gain = 1 / np.linalg.norm(signal.sosfilt(self._sections, impulse.astype(float)))

    @classmethod
    def _of_recording(cls, recording: Tuned) -> "Interferer":
        """For one that has been resampled."""
        interferer = cls("wideband")
        interferer.kind = "recording"
        interferer._open(recording)
        return interferer

    def _open(self, recording: Recording | Tuned) -> None:
        total, energy = 0j, 0.0
        for block in recording.blocks():
            samples = Frames.cleaned(block).samples.astype(complex)
            total, energy = total + samples.sum(), energy + np.sum(samples.real**2 + samples.imag**2)
        self._recording, self._mean = recording, total / recording.samples
        power = energy / recording.samples - abs(self._mean) ** 2
        if not power > 1e-12 * abs(self._mean) ** 2:
            raise ValueError(f"{recording.path} holds no signal: all its samples are the same")
        self._gain = 1 / np.sqrt(power)

    def _baseband(self, times: Array) -> Array:
        count = len(times)
        if self.kind == "recording":
            length = self._recording.samples
            start = self._position % length
            head = self._recording.read(start, count)
            samples = np.concatenate(
                [head, np.resize(self._recording.read(0, count - len(head)), count - len(head))]
            )
            centred: Array = (Frames.cleaned(samples).samples - self._mean) * self._gain
            return centred
        if self.kind == "impulses":
            pulses: Array = self._noise.draw(count)[0] * (times % self._period == 0) * np.sqrt(self._period)
            return pulses
        keying: Array = (times % self._period < self._on) * np.sqrt(
            self._period / self._on / len(self._frequencies)
        )
        if self.kind == "narrowband":
            from scipy import signal

            filtered, self._memory = signal.sosfilt(
                self._sections, self._noise.draw(count)[0], zi=self._memory
            )
            keying = keying * filtered * self._gain
        if self.kind == "wideband":
            keying = keying * self._noise.draw(count)[0]
        return keying * self._emitter.draw(count) if self._emitter else keying

    def draw(self, count: int) -> Array:
        """The next samples, as complex64."""
        times = self._position + np.arange(_checks.integer("count", count, 0, 1 << 32))
        if not len(times):
            return np.zeros(0, np.complex64)
        carrier = sum(
            phasors(2 * np.pi * (turns - np.rint(turns))) for turns in np.outer(self._frequencies, times)
        )
        # The operator would reuse a long temporary array, in a loop that rounds differently.
        samples: Array = np.multiply(self._baseband(times), carrier)
        self._position += len(times)
        return samples.astype(np.complex64)
