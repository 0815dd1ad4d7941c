"""The ways of demodulating a frame, which ``diversity.h``, ``nulling.h`` and ``whitening.py`` describe."""

from typing import NamedTuple, TypeVar

import numpy as np

from .. import _native
from .._checks import Array
from .buffer import Capture
from .detector import Detection
from .grid import Field, ResourceGrid
from .whitening import Whitener, loud_stretches, order_for

Kind = TypeVar("Kind", bound=_native.Reception)

_GROUP = 8  # symbols, over which two antennas' phases hold
_CHANCE = 5  # standard deviations
_STRETCH = 2  # symbols, over which an interferer's power is measured


def earlier_count(antennas: int) -> int:
    """Samples from before a frame that nulling may learn from. Its filter has about 100 taps at most."""
    return 512 if antennas > 1 else 0


class _Whitened(NamedTuple):
    whitener: Whitener
    samples: Array  # the grid's, behind that
    reception: _native.Diversity


class Receptions:
    """Of a grid that starts ``lag`` samples behind a preamble. Each is made when it is first needed."""

    def __init__(self, grid: ResourceGrid, capture: Capture, detection: Detection, lag: int) -> None:
        self._grid, self._offset, count = (
            grid,
            detection.offset * grid.size,
            earlier_count(len(capture.samples)),
        )
        self._heard, self._index = capture.samples, detection.start + lag - capture.origin
        self._samples = self._cut(capture.samples)
        self._earlier = capture.cut(detection.start - count, count)
        self.antennas, self.is_hidden = len(capture.samples), detection.is_hidden
        self.can_null = self.antennas > grid.streams
        self._known: list[tuple[Field, Array]] = []
        self._diversity: _native.Diversity | None = None
        self._nulling: _native.Nulling | None = None
        self._whitened: _Whitened | None = None

    def _cut(self, samples: Array) -> Array:
        grid = self._grid
        return grid.cut(samples, self._index, grid.kernel.length, self._offset / grid.size)

    def know(self, field: Field, bits: Array) -> None:
        """Makes a field's points known from now on."""
        self._known.append((field, bits))
        for reception in self._diversity, self._nulling, self._whitened and self._whitened.reception:
            if reception:
                reception.know(field.kernel, bits)

    def _told(self, reception: Kind) -> Kind:
        for field, bits in self._known:
            reception.know(field.kernel, bits)
        return reception

    def diversity(self) -> _native.Diversity:
        if not self._diversity:
            self._diversity = self._told(_native.Diversity(self._grid.kernel, self._samples, self._offset))
        return self._diversity

    def nulling(self) -> _native.Reception:
        """It keeps a single direction, so a frame that two antennas have sent is whitened instead."""
        if self._grid.second:
            return self.whitening()
        if not self._nulling:
            self._nulling = self._told(
                _native.Nulling(self._grid.kernel, self._samples, self._offset, self._earlier)
            )
        return self._nulling

    @property
    def starts_under_interferer(self) -> bool:
        return self.can_null and _native.is_correlated(self._earlier, 0, self._earlier.shape[1])

    def whitening(self) -> _native.Diversity:
        """It learns from the samples before the frame if the interferer is there, and else from the frame."""
        if self._whitened:
            return self._whitened.reception
        return self._whiten([self._earlier] if self.starts_under_interferer else self._unbelieved())

    def whiten_again(self) -> _native.Diversity:
        """A new reception takes the place of ``whitening``, and learns from what that one has left."""
        return self._whiten(self._unbelieved())

    def _unbelieved(self) -> list[Array]:
        """The loud stretches of the frame, less the signal that the latest reception believes."""
        if self._whitened:
            whitener, white, reception = self._whitened
            rest = whitener.coloured(white - reception.believed())
        else:
            rest = self._samples - self.diversity().believed()
        grid = self._grid
        return loud_stretches(rest[:, grid.training * grid.period :], _STRETCH * grid.period)

    def _whiten(self, stretches: list[Array]) -> _native.Diversity:
        whitener = Whitener(stretches, order_for(self._grid.prefix, self.antennas))
        white = self._cut(whitener.whitened(self._heard))
        reception = self._told(_native.Diversity(self._grid.kernel, white, self._offset))
        self._whitened = _Whitened(whitener, white, reception)
        return reception

    def of_antennas(self, reception: _native.Reception) -> _native.Reception:
        """One that reports on the true antennas, as a reception behind a whitener cannot."""
        return self.diversity() if self._whitened and reception is self._whitened.reception else reception

    def is_coherent(self) -> bool:
        """Whether two antennas have noise in common on the pilots, in some symbols or on the whole."""
        diversity, pilots = self.diversity(), self._grid.pilots
        noise = diversity.unexplained_cells()[..., pilots]
        groups = noise.shape[1] // _GROUP
        if not groups:
            return True
        parts = noise[:, -groups * _GROUP :].reshape(len(noise), groups, _GROUP, -1).astype(complex)
        parts /= np.linalg.norm(parts, axis=2, keepdims=True) + 1e-100
        one, other = np.triu_indices(len(noise), 1)
        coherence = np.abs(np.sum(parts[one] * parts[other].conj(), axis=2)) ** 2
        # By chance it has the mean and about the standard deviation of one over the group.
        scores = (_GROUP * coherence.mean(axis=2) - 1) * len(pilots) ** 0.5
        return bool(max(scores.max(), scores.mean(axis=1).max() * groups**0.5) > _CHANCE)
