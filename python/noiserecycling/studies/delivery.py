"""Running a receiver in given noise, to find the least signal at which it delivers nine frames in ten."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._checks import Array
from .._threads import single_threaded_blas
from .filters import FILTERS, Filters

NINE_IN_TEN = 0.1  # the share of the frames that may be lost


def lowest_passing(
    passes: Callable[[float], bool], guess: float, low: float, high: float, step: float
) -> float:
    """The least of the values guess + n × step that passes, or infinity. All above it are taken to pass."""
    least, most = math.ceil((low - guess) / step), math.floor((high - guess) / step)
    failed, passed, at, stride = least - 1, most + 1, min(max(0, least), most), 2
    while passed - failed > 1:
        failed, passed = (failed, at) if passes(guess + at * step) else (at, passed)
        if failed < least:
            at = max(passed - stride, least)
        elif passed > most:
            at = min(failed + stride, most)
        else:
            at = (failed + passed) // 2
        stride *= 3
    return guess + passed * step if passed <= most else math.inf


class Traffic:
    """Frames of some waveform. ``sent`` holds them one after another, at unit power."""

    frames: int
    fft_size: int
    sent: Array
    second: Array | None = None  # what a second antenna sends meanwhile; the two then share the unit power
    preamble_samples = 0  # at the start of each frame, which a filter must spare
    subchannels = 1  # of a wide Wi-Fi channel, whose samples are so many times as dense

    @property
    def transmit_chains(self) -> list[Array]:
        return [self.sent] if self.second is None else [self.sent, self.second]

    @property
    def preambles(self) -> list[Array]:
        """Each transmit chain with nothing but those."""
        is_preamble = np.arange(len(self.sent)) % (len(self.sent) // self.frames) < self.preamble_samples
        return [chain * is_preamble for chain in self.transmit_chains]

    def _counts(self, strategy: str, samples: Array) -> Iterator[tuple[int, int]]:
        """The frames that have ended and those that have arrived, as the antennas' samples go by."""
        raise NotImplementedError

    def _parts(self, samples: Array) -> Iterator[Array]:
        """One for each frame, and any rest."""
        length = samples.shape[1] // self.frames
        return (samples[:, start : start + length] for start in range(0, samples.shape[1], length))

    def delivered(self, strategy: str, samples: Array) -> int:
        with single_threaded_blas():
            return max(arrived for _, arrived in self._counts(strategy, np.atleast_2d(samples)))

    def most_lost(self, target: float) -> int:
        return math.floor(self.frames * target + 1e-9)  # the sum undoes the product's rounding

    def delivers(self, strategy: str, samples: Array, target: float = NINE_IN_TEN) -> bool:
        """The frames start less than one of them into the samples. It stops as soon as too many are lost."""
        most_lost, arrived = self.most_lost(target), 0
        with single_threaded_blas():
            for ended, arrived in self._counts(strategy, np.atleast_2d(samples)):
                if ended - arrived > most_lost:
                    return False
        return self.frames - arrived <= most_lost

    def needed(
        self,
        strategy: str,
        heard: Callable[[float], Array],
        guess: float,
        low: float,
        high: float,
        step: float,
        target: float = NINE_IN_TEN,
    ) -> float:
        """The least level that delivers. ``heard`` gives the samples at a level."""
        return lowest_passing(
            lambda level: self.delivers(strategy, heard(level), target), guess, low, high, step
        )

    def needed_after_filter(
        self,
        heard: Callable[[float], Array],
        guess: float,
        low: float,
        high: float,
        step: float,
        filters: Filters = FILTERS,
        target: float = NINE_IN_TEN,
    ) -> tuple[float, str]:
        """The same for the independent strategy behind the best of the filters, and that filter's name."""
        best, chosen = math.inf, "none"
        for name, clean in filters.items():

            def passes(level: float, clean: Callable[[Array], Array] = clean) -> bool:
                return self.delivers("independent", clean(heard(level)), target)

            top = min(best - step, high)  # a later filter matters only if it does better
            own = lowest_passing(passes, top if math.isfinite(best) else guess, low, top, step)
            if own < best:
                best, chosen = own, name
        return best, chosen
