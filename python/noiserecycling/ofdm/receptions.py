"""The two ways of demodulating a frame, which ``diversity.h`` and ``nulling.h`` describe."""

from typing import TypeVar

import numpy as np

from .. import _native
from .._checks import Array
from .buffer import Capture
from .detector import Detection
from .grid import Field, ResourceGrid

Kind = TypeVar("Kind", bound=_native.Reception)

_GROUP = 8  # symbols, over which two antennas' phases hold
_CHANCE = 5  # standard deviations


def earlier_count(antennas: int) -> int:
    """Samples from before a frame that nulling may learn from. Its filter has about 100 taps at most."""
    return 512 if antennas > 1 else 0


class Receptions:
    """Of a grid that starts ``lag`` samples behind a preamble. Each is made when it is first needed."""

    def __init__(self, grid: ResourceGrid, capture: Capture, detection: Detection, lag: int) -> None:
        self._grid, self._offset, count = (
            grid,
            detection.offset * grid.size,
            earlier_count(len(capture.samples)),
        )
        self._samples = grid.cut(
            capture.samples, detection.start + lag - capture.origin, grid.kernel.length, detection.offset
        )
        self._earlier = capture.cut(detection.start - count, count)
        # Nulling keeps one direction, and a space-time code comes from two.
        self.can_null, self.is_hidden = len(capture.samples) > 1 and not grid.second, detection.is_hidden
        self._known: list[tuple[Field, Array]] = []
        self._diversity: _native.Diversity | None = None
        self._nulling: _native.Nulling | None = None

    def know(self, field: Field, bits: Array) -> None:
        """Makes a field's points known from now on."""
        self._known.append((field, bits))
        for reception in self._diversity, self._nulling:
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

    def nulling(self) -> _native.Nulling:
        if not self._nulling:
            self._nulling = self._told(
                _native.Nulling(self._grid.kernel, self._samples, self._offset, self._earlier)
            )
        return self._nulling

    def is_coherent(self) -> bool:
        """Whether two antennas have noise in common on the pilots, in some symbols or on the whole."""
        diversity, pilots = self.diversity(), self._grid.pilots
        noise = (
            diversity.raw_cells()[..., pilots]
            - diversity.response()[..., pilots] * self._grid.known[:, pilots]
        )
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
