"""Cancelling interference in front of a receiver that is not ours."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from .._lazy import Stateful
from .._samples import MOST_ANTENNAS, checked_antennas, checked_streams

_LEAST_OCCUPIED = 0.01  # the longest tiles still have 40 bins in a band so narrow
_MARGINS_A_BLOCK = 16  # longer blocks waste less on their overlap, but add delay and outgrow the cache


class Canceller(Stateful):
    """Takes interference out of samples, whatever the wanted signal is.

    It finds tones and narrowband, hopping, sweeping and impulsive interferers by itself. No decoder helps,
    so this is the receiver's linear round alone. Samples in which it finds nothing pass unchanged.

    Args:
        occupied: the share of the band that the wanted signal fills, from 0.01 to 1.
        antennas: the further ones hear the same interference, which may then be wideband. The output is
            the first antenna's signal, at its own level.

    Attributes:
        delay: the samples by which ``feed`` is late.

    Examples:
        >>> wanted = nr.Interferer("narrowband", bandwidth=0.8).draw(50_000)
        >>> cleaned = nr.Canceller(occupied=0.8).clean(wanted + 10 * nr.Interferer("tones", 0.1).draw(50_000))
        >>> bool(np.mean(abs(cleaned - wanted) ** 2) < 0.001)
        True
    """

    def __init__(self, occupied: float = 0.8, antennas: int = 1) -> None:
        self._occupied = _checks.real("occupied, a share of the band,", occupied, _LEAST_OCCUPIED, 1)
        self._antennas = checked_antennas(antennas)
        self._kernel = _native.BlockCanceller(self._occupied)
        self._margin = self._kernel.margin
        self._step = _MARGINS_A_BLOCK * self._margin
        self._block = np.zeros((self._antennas, self._step + 2 * self._margin), np.complex64)
        self._previous = np.zeros_like(self._block)
        self._filled = 0
        self._done = 0  # samples at the block's start that the block before has cleaned
        self._ready = np.zeros(self.delay, np.complex64)

    @property
    def occupied(self) -> float:
        return self._occupied

    @property
    def antennas(self) -> int:
        return self._antennas

    @property
    def delay(self) -> int:
        return self._step + 2 * self._margin

    def clean(self, samples: ArrayLike) -> Array:
        """A whole recording, of shape (n,) or (antennas, n), as n complex64 samples that are aligned with it.

        This leaves a stream that is being fed as it was.
        """
        given = _checks.numeric("samples", samples)
        # One antenna is the default, so the rows of a recording then say how many there are.
        is_told = self._antennas == 1 and given.ndim == 2 and 1 < len(given) <= MOST_ANTENNAS
        fresh = Canceller(self._occupied, len(given) if is_told else self._antennas)
        return np.concatenate(list(fresh._aligned([given])))

    def feed(self, samples: ArrayLike) -> Array:
        """The next samples of a stream, of the same shapes. It returns as many, which are ``delay`` late.

        The first ``delay`` are zeros. The output does not depend on how the input is chunked.
        """
        streams = checked_streams(samples, self._antennas)
        count = streams.shape[1]
        late = np.empty(count, np.complex64)
        start = 0
        while start < count:
            taken = self._take(streams[:, start:])
            late[start : start + taken] = self._ready[:taken]
            self._ready = self._ready[taken:]
            start += taken
            if self._filled == self._block.shape[1]:
                self._ready = np.concatenate([self._ready, self._advance()])
        return late

    def _take(self, streams: Array) -> int:
        """Moves as many samples into the block as fit, and returns their number."""
        taken: int = min(streams.shape[1], self._block.shape[1] - self._filled)
        with np.errstate(over="ignore", invalid="ignore"):  # what no complex64 can hold counts as zero
            self._block[:, self._filled : self._filled + taken] = streams[:, :taken]
        self._filled += taken
        return taken

    def _advance(self) -> Array:
        """Cleans the full block, and keeps the part that the next one overlaps."""
        cleaned = self._kernel.clean(self._block)[self._done : -self._margin]
        self._previous, self._block = self._block, self._previous
        self._block[:, : 2 * self._margin] = self._previous[:, self._step :]
        self._filled, self._done = 2 * self._margin, self._margin
        return cleaned

    def _rest(self) -> Array:
        """Cleans the end of a recording. Earlier samples fill the block up, since few would tell little."""
        earlier = self._previous[:, min(self._filled - 2 * self._margin, self._step) : self._step]
        last = self._block[:, : self._filled]
        cleaned = self._kernel.clean(np.hstack([earlier, last]) if self._done else last)
        return cleaned[len(cleaned) - self._filled + self._done :]

    def _aligned(self, chunks: Iterable[ArrayLike]) -> Iterator[Array]:
        """All of a recording that comes in chunks, with no delay. The canceller must be new."""
        for chunk in chunks:
            streams = checked_streams(chunk, self._antennas)
            while streams.shape[1]:
                streams = streams[:, self._take(streams) :]
                if self._filled == self._block.shape[1]:
                    yield self._advance()
        yield self._rest()
