"""The linear and soft strategies. Each frame stands alone; the noise is recorded only to be reported."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from .. import _native
from .._checks import Array
from .._threads import single_threaded_blas
from ..noise.model import NoiseModel
from ..noise.residuals import Residuals
from .result import DecodeResult
from .strategies import LEVEL_JUMP, Levels, in_input_units
from .view import inspected
from .waveform import Layout, Waveform

_MOST_CELLS = 1 << 22  # that are kept, which is 32 MB
_REVISIONS = 4  # of the noise model in each memory


def _fitted(residuals: Array, unit: float) -> NoiseModel:
    """From cells of shape (symbols, bins), whose amplitude is about ``unit``."""
    cells = np.fft.fftshift(residuals, axes=1).T
    with single_threaded_blas():
        summary = Residuals.of_noise(np.ascontiguousarray(cells) / np.float32(unit)).summary()
        model = NoiseModel._fitted(summary.scatter, float(summary.effective_count), "factors")
    return in_input_units(model.covariance, unit)


def noise_in(waveform: Waveform, results: Iterable[DecodeResult]) -> NoiseModel | None:
    """The noise in those of these frames that have kept their samples."""
    residuals = [
        reception.residual_cells(field.kernel, field.joined(codewords))[reception.strongest]
        for reception, field, codewords in filter(None, (inspected(waveform, each) for each in results))
    ]
    cells = np.concatenate(residuals) if residuals else np.zeros(0)
    return _fitted(cells, float(np.abs(cells).mean(dtype=float))) if cells.any() else None


class Cancelling:
    def __init__(self, layout: Layout, memory: int) -> None:
        self._grid, self._field = layout.grid, layout.field
        self._residuals: deque[Array] = deque(
            maxlen=max(1, min(memory, _MOST_CELLS // layout.grid.known.size))
        )
        self._period = max(1, memory // _REVISIONS)
        self._frames, self._unit = 0, 0.0
        self._noise: NoiseModel | None = None
        self.levels = Levels(0.0, 0.0)

    @property
    def revision(self) -> int:
        return -(-self._frames // self._period)

    @property
    def noise(self) -> NoiseModel | None:
        if self._noise is None and self._residuals:
            self._noise = _fitted(np.concatenate(self._residuals), self._unit)
        return self._noise

    def take(self, results: list[DecodeResult]) -> None:
        for result in results:
            assert result.reception and result.codewords is not None
            self._record(reception := result.reception, result.codewords)
        data = self._grid.data
        white = reception.white_noises[antenna := reception.strongest]
        noise = np.maximum(_powers(self._residuals[-1])[data], white)
        snr = np.sort(_powers(reception.response()[antenna])[data] / noise)[len(data) // 2]
        gain = np.log10(noise / white).sum() / len(data)
        self.levels = Levels(float(10 * np.log10(snr)), float(10 * gain))

    def _record(self, reception: _native.Reception, codewords: Array) -> None:
        field = self._field
        level = reception.white_noises[antenna := reception.strongest] ** 0.5
        if not self._unit / LEVEL_JUMP < level < self._unit * LEVEL_JUMP:
            self._residuals.clear()
            self._unit = level
        bits = field.joined(codewords)
        residual = reception.residual_cells(field.kernel, bits)
        self._residuals.append(residual[antenna, self._grid.training :])
        self._frames, self._noise = self._frames + 1, None


def _powers(cells: Array) -> Array:
    """By bin."""
    parts = cells.view(np.float32)
    squares: Array = np.einsum("ij,ij->j", parts, parts).astype(float) / len(cells)
    powers: Array = squares[::2] + squares[1::2]
    return powers
