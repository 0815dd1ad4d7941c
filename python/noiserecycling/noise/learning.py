"""Learning the noise from what is left of the samples once the symbols are taken out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _checks
from .._checks import Array
from .model import NoiseModel
from .switching import Switch, fit_switch

MAX_LEARNED_CHANNELS = 1024
DEFAULT_MEMORY = 32
_MAX_KEPT = 1 << 22  # samples a state
_STALE = 16  # memories, after which a state that has not recurred is forgotten


@dataclass(frozen=True, eq=False)
class NoiseStates:
    """One model, or a quiet and a loud one with the means to tell them apart."""

    models: tuple[NoiseModel, ...]
    shares: tuple[float, ...] = (1.0,)
    switch: Switch | None = None

    @classmethod
    def unit(cls, channels: int) -> "NoiseStates":
        return cls((NoiseModel(np.eye(channels)),))

    @cached_property
    def average(self) -> NoiseModel:
        if len(self.models) == 1:
            return self.models[0]
        return NoiseModel(
            sum(share * model.covariance for share, model in zip(self.shares, self.models, strict=True))
        )


@dataclass(frozen=True)
class Residuals:
    """What frames reveal of their noise. Each array has the shape (m, positions), or (m, frames, symbols)."""

    noise: Array  # the samples less the symbols' means
    doubt: Array  # the symbols' variances
    energy: Array  # the squared distance to the nearest symbol

    def __len__(self) -> int:
        return int(self.noise.shape[1])

    def __getitem__(self, positions: Array) -> "Residuals":
        return Residuals(
            *(np.compress(positions, part, axis=1) for part in (self.noise, self.doubt, self.energy))
        )

    @classmethod
    def of_noise(cls, noise: Array) -> "Residuals":
        """From samples that hold no symbols."""
        energy = np.abs(noise) ** 2
        return cls(noise, np.full_like(energy, 1e-7 * energy.mean() + 1e-25), energy)

    @classmethod
    def joined(cls, parts: list["Residuals"]) -> "Residuals":
        return cls(
            *(np.hstack([getattr(part, name) for part in parts]) for name in ("noise", "doubt", "energy"))
        )

    def scatter(self) -> Array:
        m, is_complex = len(self.noise), np.iscomplexobj(self.noise)
        parts = np.vstack([self.noise.real, self.noise.imag] if is_complex else [self.noise]).astype(
            np.float64
        )
        matrix: Array = parts @ parts.T  # NumPy halves the work of this product only for real matrices
        if is_complex:
            matrix = matrix[:m, :m] + matrix[m:, m:] + 1j * (matrix[m:, :m] - matrix[:m, m:])
        matrix += np.diag(self.doubt.sum(axis=1))
        return matrix / len(self)

    def effective_count(self) -> float:
        """Fewer than there are, if the level varies so that a few positions outweigh the rest."""
        power = np.abs(self.noise) ** 2 + self.doubt
        relative = power / power.mean(axis=1, keepdims=True)
        gaussian = 2 if np.iscomplexobj(self.noise) else 3
        return len(self) / max(1.0, float(np.median(np.mean(relative**2, axis=1))) / gaussian)


def _has_changed(model: NoiseModel, old: Array, old_count: float, new: Array, new_count: float) -> bool:
    """Whether two scatter matrices differ by more than chance, as the model weighs them."""
    m = model.channels
    difference = model._precision @ (new - old)
    chance = (np.sum(model._precision * old.T).real ** 2 + m) * (1 / old_count + 1 / new_count)
    return bool(np.sum(difference * difference.T).real > chance * (1.5 + 12 / m) + 0.02 * m)


class Learner:
    """Fits the last ``memory`` frames of each state.

    It refits at fixed frame counts, so batching has no effect.
    """

    def __init__(self, channels: int, memory: int = DEFAULT_MEMORY, kinds: str = "any") -> None:
        self.channels = _checks.integer("the number of channels to learn", channels, 1, MAX_LEARNED_CHANNELS)
        self.memory = _checks.integer("memory", memory, 1, 100_000)
        self.kinds = kinds
        self.states: NoiseStates | None = None
        self._kept: list[Residuals] = []
        self._fresh: list[Residuals] = []
        self._times = np.zeros(0, np.int64)  # of the kept positions, in frames
        self._frames, self._next_fit, self._since_change = 0, 1, 0

    @property
    def frames_until_fit(self) -> int:
        return self._next_fit - self._frames

    def observe(self, residuals: Residuals, frames: int, symbols: int) -> None:
        """Take in at most ``frames_until_fit`` frames of ``symbols`` positions each."""
        self._fresh.append(residuals)
        self._frames += frames
        self._since_change += frames
        if self._frames < self._next_fit:
            return
        fresh, self._fresh = Residuals.joined(self._fresh), []
        if len(fresh):
            self._fit(fresh, min(max(self.memory * symbols, 2), _MAX_KEPT // self.channels))
        self._next_fit = self._frames + max(1, min(self._since_change, self.memory // 4, 256))

    def _fit(self, fresh: Residuals, capacity: int) -> None:
        pool = Residuals.joined([*self._kept, fresh])
        times = np.concatenate([self._times, np.full(len(fresh), self._frames)])
        earlier = self.states
        switch = fit_switch(
            pool.energy, 1.0 if np.iscomplexobj(pool.noise) else 0.5, earlier.switch if earlier else None
        )
        state = switch.states(pool.energy[:, None])[0] if switch else np.zeros(len(pool), np.uint8)
        if state.all() or not state.any():
            switch, state = None, np.zeros(len(pool), np.uint8)
        keep, models = np.zeros(len(pool), bool), []
        for index in range(2 if switch else 1):
            mine = state == index
            mine[np.flatnonzero(mine)[:-capacity]] = False
            prior = earlier.models[min(index, len(earlier.models) - 1)] if earlier else None
            model, mine = self._fit_state(pool, mine, times == self._frames, prior)
            models.append(model)
            keep |= mine
        keep &= times > self._frames - _STALE * self.memory
        self._kept, self._times = [pool[keep]], times[keep]
        loud = float(state[-capacity:].mean())
        self.states = NoiseStates(tuple(models), (1 - loud, loud) if switch else (1.0,), switch)

    def _fit_state(
        self, pool: Residuals, mine: Array, fresh: Array, prior: NoiseModel | None
    ) -> tuple[NoiseModel, Array]:
        """A state's model and the positions behind it: only the fresh ones, if the noise has changed."""
        parts = [part for part in (pool[mine & ~fresh], pool[mine & fresh]) if len(part)]
        scatters, counts = [part.scatter() for part in parts], [part.effective_count() for part in parts]
        comparable = len(parts) == 2 and len(parts[1]) >= 32
        if comparable and prior and _has_changed(prior, scatters[0], counts[0], scatters[1], counts[1]):
            self._since_change = min(self._since_change, max(1, self.memory // 8))
            return NoiseModel._fitted(scatters[1], counts[1], self.kinds), mine & fresh
        scatter = np.average(scatters, axis=0, weights=[len(part) for part in parts])
        return NoiseModel._fitted(scatter, sum(counts), self.kinds), mine
