"""The paper's strategies on a link. Subcarriers are their channels, and keep their interference."""

import statistics
from collections.abc import Iterator

import numpy as np

from .. import _native
from .._checks import Array
from ..noise.model import NoiseModel
from ..recycling.adaptive import Adaptive
from ..recycling.frames import Frames
from ..recycling.strategy import Independent, Setup
from .grid import ResourceGrid
from .result import DecodeResult
from .strategies import LEVEL_JUMP, Levels, in_input_units
from .turbo import PLAIN
from .waveform import Payload, Waveform

_DEEPEST_FADE = 1e-3  # of the mean gain; a subcarrier that an echo cancels is divided by this
_LEAST_SHARE = 0.1  # of the best SNR, that the reference antenna has


def _combined(
    cells: Array, response: Array, reception: _native.Reception, data: Array
) -> tuple[Array, Array]:
    """Maximum-ratio combining on the data bins: the cells and the response of one better antenna.

    It has the phase, the white noise and the other bins of the first good antenna, which seldom changes
    between frames. So the noise's correlation can still be learned.
    """
    if len(cells) == 1:
        return cells[0], response[0]
    noises, gains = np.maximum(reception.white_noises, 1e-300), response[..., data]
    snrs = np.mean(np.abs(gains.astype(complex)) ** 2, axis=(1, 2)) / noises
    first = int(np.argmax(snrs >= _LEAST_SHARE * snrs.max()))
    weights = gains.conj() * (noises[first] / noises * (snrs > 0))[:, None, None]
    gain = np.sqrt(np.sum(weights * gains, axis=0).real) * np.exp(1j * np.angle(gains[first]))
    cells[first][:, data] = np.sum(weights * cells[..., data], axis=0) / gain.conj()
    response[first][:, data] = gain
    return cells[first], response[first]


class Learning:
    """The setup's channels are the data subcarriers, and then the pilots and empty ones as references."""

    def __init__(
        self, waveform: Waveform, grid: ResourceGrid, setup: Setup, kind: type[Independent], memory: int
    ) -> None:
        self._grid, self._setup, self._kind, self._memory = grid, setup, kind, memory
        self._waveform = waveform
        self._bins = np.concatenate([grid.data, np.setdiff1d(np.arange(grid.size), grid.data)])
        self._learn_afresh(0.0)
        self.levels = Levels(0.0, 0.0)

    def _learn_afresh(self, unit: float) -> None:
        """``unit`` is the amplitude, at the input, in which the noise is learned."""
        self._adaptive, self._unit = Adaptive(self._setup, self._kind, self._memory, kinds="factors"), unit

    @property
    def revision(self) -> object:
        return self._adaptive.states

    @property
    def noise(self) -> NoiseModel | None:
        states, size = self._adaptive.states, self._grid.size
        if states is None:
            return None
        rising = np.argsort((self._bins + size // 2) % size)
        return in_input_units(states.average.covariance[np.ix_(rising, rising)], self._unit)

    def take(self, results: list[DecodeResult]) -> None:
        receptions = [result.receptions.diversity() for result in results if result.receptions]
        with np.errstate(all="ignore"):
            runs = [run for frames in self._at_one_level(receptions) for run in self._adaptive.decode(frames)]
        messages, codewords, valid = (
            np.concatenate([run.field(name) for run in runs], axis=1)
            for name in ("message", "codeword", "valid")
        )
        failed = np.count_nonzero(~valid, axis=0).tolist()
        for i, (result, reception) in enumerate(zip(results, receptions, strict=True)):
            assert isinstance(result.segment, Payload)
            result.harvest(self._waveform.check(result.segment, messages[:, i]), PLAIN, messages[:, i])
            result.reception, result.codewords, result.failed_words = reception, codewords[:, i], failed[i]

    def _equalised(self, reception: _native.Diversity) -> tuple[Array, Array, float]:
        """By channel and symbol, the payload less its pilots and one over its gain; and the mean gain."""
        reception.refine()
        payload, used = slice(-self._setup.layout.symbols, None), len(self._grid.data)
        response = reception.response()[:, payload]
        heard = reception.raw_cells()[:, payload] - response * self._grid.known[payload]
        cells, gains = (part.T[self._bins] for part in _combined(heard, response, reception, self._grid.data))
        level = float(np.abs(gains[:used, 0]).mean())
        gains[used:] = level
        gains[np.abs(gains) < _DEEPEST_FADE * level] = _DEEPEST_FADE * level
        inverse_gains = 1 / gains
        return cells * inverse_gains, inverse_gains, level

    def _at_one_level(self, receptions: list[_native.Diversity]) -> Iterator[Frames]:
        """Runs of frames between jumps in level. Learning starts afresh before each that follows one."""
        run: list[tuple[Array, Array]] = []

        def batch() -> Frames:
            return Frames.cleaned(*(np.stack(part, axis=1) for part in zip(*run, strict=True)))

        for reception in receptions:
            samples, inverse_gains, level = self._equalised(reception)
            if not self._unit / LEVEL_JUMP < level < self._unit * LEVEL_JUMP:
                if run:
                    yield batch()
                self._learn_afresh(level)
                run = []
            run.append((samples, inverse_gains * np.float32(self._unit)))
        yield batch()
        self._measure(run[-1][1][:, 0])

    def _measure(self, inverse_gains: Array) -> None:
        if states := self._adaptive.states:
            data = slice(len(self._grid.data))
            variances = states.average.variances[data] * np.abs(inverse_gains[data]) ** 2
            snr_db = -10 * np.log10(statistics.median(variances.tolist()))
            self.levels = Levels(float(snr_db), float(states.genie_gains_db[data].mean()))
