"""Finding a preamble, its timing and its frequency offset, under a narrowband interferer.

An interferer repeats just as a preamble does, so the search runs on a copy with its spectral peaks cut out.
A repeat only nominates a place; the preamble's own pattern has to confirm it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._checks import Array
from .frame import PREAMBLE_SYMBOLS, OfdmFormat
from .symbols import to_bins

_WHOLE_OFFSETS = np.arange(-4, 5)  # subcarriers
_LEAST_REPETITION = 0.28
_LEAST_MATCH = 0.2  # the share of the energy that the preamble explains; noise reaches about 0.15
_CANDIDATES = 3
_BLAST = 1e5  # a power far above a converter's full scale


@dataclass(frozen=True)
class Detection:
    start: int  # of the frame, early enough that the echoes lie in the middle of the prefix
    offset: float  # of the frequency, in subcarriers


def turned(samples: Array, cycles: float) -> Array:
    """The samples with their frequency raised by ``cycles`` a sample. Two short tables make the long one."""
    rows = len(samples) // 128 + 1
    coarse, fine = (
        np.exp(2j * np.pi * cycles * steps).astype(np.complex64)
        for steps in (128 * np.arange(rows), np.arange(128))
    )
    return np.asarray(samples * np.outer(coarse, fine).ravel()[: len(samples)])


def _moving_sum(values: Array, width: int) -> Array:
    if np.abs(values).max() > _BLAST:  # a running total would drown all that follows it
        return np.convolve(values.astype(np.result_type(values, np.float64)), np.ones(width), "valid")
    totals = np.concatenate([[0], np.cumsum(values, dtype=np.result_type(values, np.float64))])
    return np.asarray(totals[width:] - totals[:-width])


class Acquisition:
    def __init__(self, frame_format: OfdmFormat) -> None:
        self._format, size = frame_format, frame_format.fft_size
        self._hop = 2 * size
        self._taper = (np.sin(np.pi * np.arange(2 * self._hop) / (2 * self._hop)) ** 2).astype(np.float32)
        self.length = PREAMBLE_SYMBOLS * frame_format._period
        self.before, self.after = self._hop + size, self.length + 2 * self._hop + size
        # A whole offset moves the bins along, and turns each symbol further than the one before.
        steps = np.outer(_WHOLE_OFFSETS, np.arange(PREAMBLE_SYMBOLS)) * frame_format.prefix / size
        self._patterns = (
            frame_format._known[:PREAMBLE_SYMBOLS].conj() * np.exp(-2j * np.pi * steps)[..., None]
        )
        self._shifted = (np.arange(size) + _WHOLE_OFFSETS[:, None]) % size
        # Peaks are judged against the middle of the occupied band, however narrow it is.
        self._typical = int(2 * self._hop * (1 - 0.5 * len(frame_format._used) / size))

    def _without_peaks(self, samples: Array) -> Array:
        """Overlapping transforms, each with its strong bins suppressed.

        The first and last hop come out faded.
        """
        hop = self._hop
        halves = samples[: len(samples) // hop * hop].reshape(-1, hop)
        spectra = fft.fft(np.hstack([halves[:-1], halves[1:]]) * self._taper)
        power = spectra.real**2 + spectra.imag**2
        power = power + np.roll(power, 1, axis=1) + np.roll(power, -1, axis=1)
        ceiling = 4 * np.partition(power, self._typical, axis=1)[:, self._typical, None] + np.float32(1e-30)
        parts = fft.ifft(spectra * (ceiling / np.maximum(power, ceiling)))
        result = np.zeros_like(halves)
        result[:-1] = parts[:, :hop]
        result[1:] += parts[:, hop:]
        return result.ravel()

    def search(self, samples: Array) -> Detection | None:
        """The first preamble that starts ``before`` samples in or later, with ``after`` samples to follow."""
        size, period = self._format.fft_size, self._format._period
        clean, width = self._without_peaks(samples), 2 * period - size
        power = clean.real**2 + clean.imag**2
        repeats, energy = (
            _moving_sum(v, width) for v in (clean[size:] * clean[:-size].conj(), power[size:] + power[:-size])
        )
        repeats, energy = (v[: -2 * period] + v[2 * period :] for v in (repeats, energy))
        strength = 2 * np.abs(repeats) / (energy + min(energy.max(), _BLAST) * 1e-9 + 1e-40)
        strength[: self._hop] = strength[len(samples) - self.after + size :] = 0
        found = []
        for _ in range(_CANDIDATES):
            place = int(np.argmax(strength))
            if strength[place] < _LEAST_REPETITION:
                break
            strength[max(0, place - size) : place + size] = 0
            fraction = float(np.angle(repeats[place])) / (2 * np.pi)
            if detection := self._confirmed(clean, place, fraction):
                found.append(detection)
                strength[max(0, place - self.length) : place + self.length] = 0
        # One that lies outside may be only partly in view, and so misplaced. Another search has it whole.
        inside = range(self.before - self._format.prefix, len(samples) - self.after + 1)
        return min((d for d in found if d.start in inside), key=lambda d: d.start, default=None)

    def _confirmed(self, clean: Array, place: int, fraction: float) -> Detection | None:
        size, prefix = self._format.fft_size, self._format.prefix
        start = place - prefix // 2
        bins = to_bins(turned(clean[start : start + self.length], -fraction / size), size, prefix)
        responses = np.einsum("sok,osk->ok", bins[:, self._shifted], self._patterns)
        profiles = np.abs(fft.ifft(responses, norm="ortho")) ** 2
        best = int(np.argmax(profiles.max(axis=1)))
        profile = np.roll(profiles[best], size // 2)  # by delay, from -size / 2
        profile[profile < 0.03 * profile.max()] = 0
        captured = _moving_sum(profile, prefix)
        if captured.max() <= _LEAST_MATCH * PREAMBLE_SYMBOLS * np.sum(np.abs(bins) ** 2):
            return None
        good = np.flatnonzero(captured > 0.995 * captured.max())
        return Detection(
            start + int(good[0] + good[-1]) // 2 - size // 2, float(_WHOLE_OFFSETS[best]) + fraction
        )
