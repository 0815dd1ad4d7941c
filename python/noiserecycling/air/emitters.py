"""Other people's transmitters at baseband, with their timing in seconds. None has real framing or data."""

import numpy as np

from .. import _checks
from .._checks import Array
from .._samples import phasors

# By kind: the sample rate at which it is usually met, and the least that holds it.
RATES = {
    "fm": (2e6, 250e3),
    "bluetooth": (20e6, 2e6),
    "zigbee": (20e6, 4e6),
    "hopping": (20e6, 2e6),
    "chirp": (2e6, 125e3),
    "sweep": (20e6, 100e3),
    "random-impulses": (20e6, 100e3),
}
_FASTEST = 1e9  # samples a second; a Gaussian pulse then has 3,000 taps
_BLOCK = 1 << 14  # samples that are made at once, however they are drawn
_FM_AUDIO, _FM_DEVIATION = 15e3, 30e3  # the latter is the RMS, so that peaks reach a broadcast's 75 kHz
_GAUSSIAN_WIDTH = 0.265  # symbols: the standard deviation at a bandwidth-time product of 0.5
_SLOT, _PACKET = 625e-6, 365e-6  # Bluetooth's
_HOP_SPAN = _SWEEP_SPAN = 0.8  # of the sample rate
_CHIRP_WIDTH, _CHIRP = 125e3, 1.024e-3  # LoRa's at spreading factor 7
_SWEEP = 1e-3
_IMPULSE, _IMPULSE_GAP = 0.4e-6, 20e-6


class _Held:
    """A random value for each of a rising run of indices."""

    def __init__(self) -> None:
        self._index, self._value = -1, 0.0

    def at(self, indices: Array, random: np.random.Generator) -> Array:
        """Uniform from 0 to 1."""
        steps = indices.astype(np.int64) - self._index
        values: Array = np.r_[self._value, random.random(steps[-1])][steps]
        self._index, self._value = self._index + int(steps[-1]), float(values[-1])
        return values


class Emitter:
    """It has unit power while it is on. Random impulses have unit mean power."""

    def __init__(self, kind: str, sample_rate: float | None, seed: int) -> None:
        usual, least = RATES[kind]
        self._kind, self._random = kind, np.random.default_rng(seed)
        self._rate = (
            usual
            if sample_rate is None
            else _checks.real(f"sample_rate for {kind}", sample_rate, least, _FASTEST)
        )
        self._made, self._ready = 0, np.zeros(0, np.complex64)
        self._phase, self._symbols, self._places = 0.0, _Held(), _Held()
        self._memory: Array | None = None  # of the one filter that a kind has

    def draw(self, count: int) -> Array:
        blocks = [self._block() for _ in range(-((len(self._ready) - count) // _BLOCK))]
        drawn, self._ready = np.split(np.concatenate([self._ready, *blocks]), [count])
        return drawn

    def _block(self) -> Array:
        times = self._made + np.arange(_BLOCK)
        self._made += _BLOCK
        if self._kind == "random-impulses":
            return self._impulses()
        phase = self._phase + np.cumsum(self._frequency(times))
        self._phase = float(phase[-1] % 1)
        samples = phasors(2 * np.pi * (phase % 1))
        if self._kind == "hopping":
            samples[times % (_SLOT * self._rate) >= _PACKET * self._rate] = 0
        return samples

    def _frequency(self, times: Array) -> Array:
        """In cycles a sample."""
        if self._kind == "fm":
            return self._audio() * (_FM_DEVIATION / self._rate)
        if self._kind == "zigbee":
            return self._gfsk(times, 2e6, 0.5)
        if self._kind == "chirp":
            return self._sawtooth(times, _CHIRP) * (_CHIRP_WIDTH / self._rate)
        if self._kind == "sweep":
            return self._sawtooth(times, _SWEEP) * _SWEEP_SPAN
        frequency = self._gfsk(times, 1e6, 0.35)
        if self._kind == "hopping":
            frequency += (self._places.at(times // (_SLOT * self._rate), self._random) - 0.5) * _HOP_SPAN
        return frequency

    def _audio(self) -> Array:
        """Low-pass noise of unit power."""
        from scipy import signal

        order, width = 6, 2 * _FM_AUDIO / self._rate
        sections = signal.butter(order, width, output="sos")
        memory = np.zeros((len(sections), 2)) if self._memory is None else self._memory
        audio, self._memory = signal.sosfilt(sections, self._random.standard_normal(_BLOCK), zi=memory)
        unit: Array = audio * np.sqrt(np.sinc(0.5 / order) / width)
        return unit

    def _filtered(self, taps: Array, values: Array) -> Array:
        joined = np.r_[np.zeros(len(taps) - 1) if self._memory is None else self._memory, values]
        self._memory = joined[len(values) :]
        return np.convolve(joined, taps, "valid")

    def _gfsk(self, times: Array, baud: float, index: float) -> Array:
        period = self._rate / baud
        bits = np.sign(self._symbols.at(times // period, self._random) - 0.5)
        reach = round(1.5 * period)
        pulse = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (_GAUSSIAN_WIDTH * period)) ** 2)
        return self._filtered(pulse / pulse.sum(), bits) * (index / 2 / period)

    def _sawtooth(self, times: Array, seconds: float) -> Array:
        """From -1/2 to 1/2. Each period starts at a random place, as a LoRa symbol does."""
        periods = times / (seconds * self._rate)
        ramp: Array = (periods + self._places.at(np.floor(periods), self._random)) % 1 - 0.5
        return ramp

    def _impulses(self) -> Array:
        length, gap = max(1, round(_IMPULSE * self._rate)), _IMPULSE_GAP * self._rate
        overlapping = self._filtered(np.ones(length), self._random.random(_BLOCK) < 1 / gap)
        noise = self._random.standard_normal(2 * _BLOCK).view(complex)
        bursts: Array = (noise * np.sqrt(overlapping * gap / length / 2)).astype(np.complex64)
        return bursts
