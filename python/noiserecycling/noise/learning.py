"""Learning the noise from what is left of the samples once the symbols are taken out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _checks
from .._checks import Array
from .bursts import BurstModel, fit_bursts
from .model import NoiseModel
from .residuals import Residuals, Summary

MAX_LEARNED_CHANNELS = 1024
DEFAULT_MEMORY = 32
_MAX_KEPT = 1 << 22  # samples a state
_LEAST_COMPARED = 32  # positions; fewer show a change only by chance
# Two scatter matrices differ if their distance exceeds its mean by chance times this margin. The distance's
# own spread falls as 1/m, and is covered six times over.
_CHANGE_MARGIN, _CHANGE_SPREAD = 1.5, 12
_LEAST_CHANGE = 0.02  # in squared relative error a channel, which costs under 0.05 dB
_LONGEST_WAIT = 256  # frames between looks, which bounds the residuals that wait
_LOOKS = 4  # at the model, in each memory
_STALE = 16  # memories, after which a state that has not recurred is forgotten


def checked_memory(memory: int) -> int:
    return _checks.integer("memory", memory, 1, 100_000)


@dataclass(frozen=True, eq=False)
class NoiseStates:
    """One model, or a quiet and a loud one with the means to tell them apart."""

    models: tuple[NoiseModel, ...]
    shares: tuple[float, ...] = (1.0,)
    bursts: BurstModel | None = None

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

    @cached_property
    def genie_gains_db(self) -> Array:
        """By channel, as a mean over the states."""
        gains = [10 * np.log10(model.variances / model.genie_variances) for model in self.models]
        mean: Array = np.dot(self.shares, gains)
        return mean


class _Stretch:
    """The residuals between two looks at the model. Their sums are kept while their states stay the same."""

    def __init__(self, residuals: Residuals, time: int) -> None:
        self.residuals, self.time = residuals, time
        self._sums: dict[int, tuple[Array, Summary]] = {}

    def summary(self, state: int, positions: Array) -> Summary:
        if state not in self._sums or not np.array_equal(self._sums[state][0], positions):
            self._sums[state] = positions.copy(), self.residuals[positions].summary()
        return self._sums[state][1]

    def only(self, positions: Array) -> "_Stretch":
        return self if positions.all() else _Stretch(self.residuals[positions], self.time)


def _summed(stretches: list[_Stretch], state: int, masks: list[Array]) -> Summary | None:
    """Of the marked positions. Those whose sums would outweigh them are pooled instead."""
    sums, few = [], []
    for stretch, mask in zip(stretches, masks, strict=True):
        if (count := np.count_nonzero(mask)) >= len(stretch.residuals.noise):
            sums.append(stretch.summary(state, mask))
        elif count:
            few.append(stretch.residuals[mask])
    if few:
        sums.append(Residuals.joined(few).summary())
    return sum(sums[1:], sums[0]) if sums else None


def _states_of(energy: Array, bursts: BurstModel | None) -> Array:
    return bursts.states(energy[:, None])[0] if bursts else np.zeros(energy.shape[1], np.uint8)


def _has_changed(model: NoiseModel, old: Summary, new: Summary) -> bool:
    """Whether two scatter matrices differ by more than chance, as the model weighs them."""
    if new.positions < _LEAST_COMPARED:
        return False
    m = model.channels
    difference = model._precision @ (new.scatter - old.scatter)
    chance = (np.vdot(old.scatter, model._precision).real ** 2 + m) * (
        1 / old.effective_count + 1 / new.effective_count
    )
    return bool(
        np.sum(difference * difference.T).real
        > chance * (_CHANGE_MARGIN + _CHANGE_SPREAD / m) + _LEAST_CHANGE * m
    )


class Learner:
    """Fits the last ``memory`` frames of each state.

    It looks at the model at fixed frame counts, so batching has no effect.
    """

    def __init__(self, channels: int, memory: int = DEFAULT_MEMORY, kinds: str = "any") -> None:
        self.channels = _checks.integer("the number of channels to learn", channels, 1, MAX_LEARNED_CHANNELS)
        self.memory = checked_memory(memory)
        self.kinds = kinds
        self.states: NoiseStates | None = None
        self._fitted_to: list[Summary] = []  # by state
        self._kept: list[_Stretch] = []
        self._fresh: list[Residuals] = []
        self._frames, self._next_fit, self._since_change = 0, 1, 0
        self._spare_looks = 0  # that may still pass without a fit

    @property
    def frames_until_fit(self) -> int:
        return self._next_fit - self._frames

    def observe(self, residuals: Residuals, frames: int, symbols: int, all_decoded: bool = False) -> None:
        """Take in at most ``frames_until_fit`` frames of ``symbols`` positions each.

        While every word is decoded and the noise stays the same, the model is fitted less often.
        """
        self._fresh.append(residuals)
        self._frames += frames
        self._since_change += frames
        self._spare_looks *= all_decoded
        if self._frames < self._next_fit:
            return
        fresh, self._fresh = Residuals.joined(self._fresh), []
        if len(fresh):
            self._kept.append(_Stretch(fresh, self._frames))
            if self._spare_looks and self._still_holds(self._kept[-1]):
                self._spare_looks -= 1
            else:
                self._fit(min(max(self.memory * symbols, 2), _MAX_KEPT // self.channels))
                self._spare_looks = _LOOKS - 1 if self._since_change >= self.memory else 0
        self._next_fit = self._frames + max(1, min(self._since_change, self.memory // _LOOKS, _LONGEST_WAIT))

    def _still_holds(self, fresh: _Stretch) -> bool:
        assert self.states is not None
        state = _states_of(fresh.residuals.energy, self.states.bursts)
        for index, (model, old) in enumerate(zip(self.states.models, self._fitted_to, strict=True)):
            new = _summed([fresh], index, [state == index])
            if new and _has_changed(model, old, new):
                return False
        return True

    def _fit(self, capacity: int) -> None:
        stretches, earlier = self._kept, self.states
        energy = np.hstack([stretch.residuals.energy for stretch in stretches])
        weight = 1.0 if np.iscomplexobj(stretches[-1].residuals.noise) else 0.5
        bursts = fit_bursts(energy, weight, earlier.bursts if earlier else None)
        state = _states_of(energy, bursts)
        if state.all() or not state.any():
            bursts, state = None, np.zeros_like(state)
        ends = np.cumsum([len(stretch.residuals) for stretch in stretches])[:-1]
        keep, fits = np.zeros(len(state), bool), []
        for index in range(2 if bursts else 1):
            mine = state == index
            mine[np.flatnonzero(mine)[:-capacity]] = False
            prior = earlier.models[min(index, len(earlier.models) - 1)] if earlier else None
            fits.append(self._fit_state(index, np.split(mine, ends), prior))
            keep |= mine
        self._kept = [
            stretch.only(part)
            for stretch, part in zip(stretches, np.split(keep, ends), strict=True)
            if part.any() and stretch.time > self._frames - _STALE * self.memory
        ]
        loud = float(state[-capacity:].mean())
        self._fitted_to = [summary for _, summary in fits]
        models = tuple(model for model, _ in fits)
        self.states = NoiseStates(models, (1 - loud, loud) if bursts else (1.0,), bursts)

    def _fit_state(
        self, state: int, masks: list[Array], prior: NoiseModel | None
    ) -> tuple[NoiseModel, Summary]:
        """A state's model and the sums behind it. If the noise has changed, the older masks are cleared."""
        old, new = _summed(self._kept[:-1], state, masks[:-1]), _summed(self._kept[-1:], state, masks[-1:])
        if old and new and prior and _has_changed(prior, old, new):
            self._since_change, old = 1, None
            for mask in masks[:-1]:
                mask[:] = False
        parts = [part for part in (old, new) if part]
        summary, count = sum(parts[1:], parts[0]), sum(part.effective_count for part in parts)
        return NoiseModel._fitted(summary.scatter, count, self.kinds), summary
