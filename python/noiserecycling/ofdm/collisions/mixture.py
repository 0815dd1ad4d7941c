"""The samples of a collision, and the layers that are subtracted from them.

``lib/ofdm/collision/layer.h`` says what a layer does.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._checks import Array
from ..buffer import Capture
from ..detector import Detection
from ..waveform import SentRun, with_data_symbol

_FAINTEST = 1e-15  # an amplitude whose inverse square still fits a float
_MOST_SAMPLES = 1 << 21  # in all layers and antennas, which take about 200 MB
SILENCE_SYMBOLS = 2  # in a stretch, of which Wi-Fi's shortest gap between frames always holds one
_SILENT = 0.25  # of a frame's own power. With noise on top, a stretch of it seldom has less.


class Wanted(NamedTuple):
    """The samples of a frame that a collision must wait for, unless they fall silent first."""

    start: int
    end: int
    power: float = 0  # of the frame, if its length is in doubt
    stretch: int = 1  # samples, over which the power is measured

    def silence(self, samples: Array, origin: int, end: int) -> int | None:
        """The end of its first silent stretch before the place ``end``, if it has one. Its very first and
        last stretches may lie partly outside it, and do not count.
        """
        first = self.start + self.stretch
        count = (min(end, self.end - self.stretch) - first) // self.stretch
        if count <= 0 or not self.power:
            return None
        powers = _native.powers(samples, first - origin, self.stretch, count)
        silent = (number for number, power in enumerate(powers, 1) if power < _SILENT * self.power)
        return next((first + number * self.stretch for number in silent), None)


class Mixture:
    """It holds the samples up to the place ``end``, and ``margin`` zeros behind them."""

    def __init__(self, capture: Capture, margin: int, prefix: int) -> None:
        self._prefix = prefix
        self.origin, self.end, self._margin = capture.origin, capture.origin, margin
        self.heard = self.residual = np.zeros((len(capture.samples), 0), np.complex64)
        self.layers: list[_native.Layer] = []
        self.extend(capture)
        count = capture.samples.shape[1]
        powers = (_native.powers(row[None], 0, count, 1)[0] for row in capture.samples)
        self._units = [max(power**0.5, _FAINTEST) for power in powers]

    def extend(self, capture: Capture) -> None:
        """With the samples from ``end`` on. Layers may already have been subtracted from their places."""
        first, count = self.end - self.origin, capture.samples.shape[1]
        zeros = first + count + self._margin - self.heard.shape[1]
        self.heard, self.residual = (
            _native.copy_padded(each, 0, each.shape[1], zeros) for each in (self.heard, self.residual)
        )
        for each in self.heard, self.residual:
            each[:, first : first + count] += capture.samples
        self.end += count

    def can_hold(self, wanted: Wanted) -> bool:
        """Whether it has that frame's samples, but for the last few, and has room for its layers."""
        used = sum(layer.length for layer in self.layers)
        size = (used + wanted.end - wanted.start) * len(self.heard)
        return wanted.end <= self.end + self._prefix and size <= _MOST_SAMPLES

    def probe(self, run: SentRun, detection: Detection) -> _native.Layer:
        """A layer that has listened, and is not subtracted."""
        grid = (run := with_data_symbol(run)).grid
        start, offset = detection.start + run.lag - self.origin, detection.offset * grid.size
        return _native.Layer(
            grid.kernel, start, offset, self._units, run.first, run.cells, self.residual, self.layers
        )

    def add(self, layer: _native.Layer) -> None:
        layer.subtract(self.residual)
        self.layers.append(layer)

    def remove(self, layers: list[_native.Layer]) -> None:
        for layer in layers:
            layer.add_to(self.residual, 1)
            self.layers.remove(layer)

    @contextmanager
    def without(self, layers: list[_native.Layer]) -> Iterator[None]:
        """Their frame is back in the residual for this time."""
        self.remove(layers)
        yield
        for layer in layers:
            layer.add_to(self.residual, -1)
        self.layers += layers

    def listen(self, layer: _native.Layer, search: bool) -> None:
        layer.listen(self.residual, [other for other in self.layers if other is not layer], search)

    def signal_of(self, layers: list[_native.Layer], start: int, end: int) -> Array:
        """By antenna, what they have subtracted at these places."""
        samples = np.zeros(self.residual.shape, np.complex64)  # pages that no layer touches cost nothing
        for layer in layers:
            layer.add_to(samples, 1)
        return samples[:, start - self.origin : end - self.origin].copy()
