"""The linear and soft strategies. Each frame stands alone; the noise is recorded only to be reported."""

from collections import deque

import numpy as np

from .._checks import Array
from .._threads import single_threaded_blas
from ..noise.model import NoiseModel
from ..noise.residuals import Residuals
from .frame import Outcome
from .strategies import LEVEL_JUMP, Job, Levels, in_input_units
from .turbo import decode_payload
from .waveform import Grid

_MOST_CELLS = 1 << 22  # that are kept, which is 32 MB
_REVISIONS = 4  # of the noise model in each memory


class Cancelling:
    def __init__(self, grid: Grid, rounds: int, memory: int) -> None:
        self._grid, self.rounds = grid, rounds
        self._residuals: deque[Array] = deque(maxlen=max(1, min(memory, _MOST_CELLS // grid.known.size)))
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
            cells = np.fft.fftshift(np.concatenate(self._residuals), axes=1).T
            with single_threaded_blas():
                summary = Residuals.of_noise(np.ascontiguousarray(cells) / np.float32(self._unit)).summary()
                model = NoiseModel._fitted(summary.scatter, float(summary.effective_count), "factors")
            self._noise = in_input_units(model.covariance, self._unit)
        return self._noise

    def decode(self, jobs: list[Job]) -> list[Outcome]:
        outcomes = [self._decode(job) for job in jobs]
        reception, data = outcomes[-1].reception, self._grid.data
        white = reception.white_noises[antenna := reception.strongest]
        noise = np.maximum(_powers(self._residuals[-1])[data], white)
        snr = np.sort(_powers(reception.response()[antenna])[data] / noise)[len(data) // 2]
        gain = np.log10(noise / white).sum() / len(data)
        self.levels = Levels(float(10 * np.log10(snr)), float(10 * gain))
        return outcomes

    def _decode(self, job: Job) -> Outcome:
        outcome = job.outcome or decode_payload(job.receptions, job.payload, self.rounds)
        reception, field = outcome.reception, job.payload.field
        level = reception.white_noises[antenna := reception.strongest] ** 0.5
        if not self._unit / LEVEL_JUMP < level < self._unit * LEVEL_JUMP:
            self._residuals.clear()
            self._unit = level
        bits = field.modulation.padded(outcome.codewords)
        residual = reception.residual_cells(field.kernel, bits)
        self._residuals.append(residual[antenna, self._grid.training :])
        self._frames, self._noise = self._frames + 1, None
        return outcome


def _powers(cells: Array) -> Array:
    """By bin."""
    parts = cells.view(np.float32)
    squares: Array = np.einsum("ij,ij->j", parts, parts).astype(float) / len(cells)
    powers: Array = squares[::2] + squares[1::2]
    return powers
