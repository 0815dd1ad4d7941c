"""Learning the noise from what is left of the samples once the symbols are taken out."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from .. import _checks
from .._checks import Array
from .bursts import BurstModel, fit_bursts
from .model import NoiseModel
from .residuals import Evidence, Residuals, Summary
from .watch import LOOKS, Watch, changes, troubled

MAX_LEARNED_CHANNELS = 1024
DEFAULT_MEMORY = 32
_MAX_KEPT = 1 << 22  # samples a state
_LONGEST_WAIT = 256  # frames between looks, which bounds the residuals that wait
_STALE = 16  # memories, after which a state that has not recurred is forgotten
_LONGEST_HOLD = 512  # looks without a fit; the fits' time no longer counts then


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


class Learner:
    """Fits the last ``memory`` frames of each state, and keeps the model for as long as it holds.

    It looks at the model at fixed frame counts, so batching has no effect.
    """

    def __init__(self, channels: int, memory: int = DEFAULT_MEMORY, kinds: str = "any") -> None:
        self.channels = _checks.integer("the number of channels to learn", channels, 1, MAX_LEARNED_CHANNELS)
        self.memory = checked_memory(memory)
        self.kinds = kinds
        self.states: NoiseStates | None = None
        self._watch = Watch([], None)
        self._kept: list[_Stretch] = []
        self._waiting: Evidence | None = None  # for the rest of its look
        self._frames, self._since_change, self._period = 0, 0, 1  # up to the latest look; and the next's
        self._spare_looks = 0  # that may still pass without a fit
        self._calm_looks = 0  # since the last fit that was not planned

    @property
    def frames_ahead(self) -> int:
        """For which the model is likely to stay. The calm so far bounds the work that a change can waste."""
        looks = min(self._spare_looks, 2 * self._calm_looks) + 1
        return looks * self._period - len(self._waiting or ())

    def reach(self, in_doubt: Array) -> int:
        """The most of the next frames that ``observe`` would take, if these are in doubt."""
        waiting = self._waiting.in_doubt if self._waiting else in_doubt[:0]
        looks = troubled(np.concatenate([waiting, in_doubt]), self._period)
        return int(looks[0] + 1) * self._period - len(waiting) if len(looks) else len(in_doubt)

    def observe(self, evidence: Evidence) -> int:
        """Takes frames until the model is fitted anew, and gives their number."""
        if self._waiting:
            count, states = min(self._period - len(self._waiting), len(evidence)), self.states
            joined, self._waiting = self._waiting + evidence[:count], None
            self.observe(joined)
            goes_on = count < len(evidence) and self.states is states
            return count + self.observe(evidence[count:]) if goes_on else count
        looks, period = len(evidence) // self._period, self._period
        watched = min(looks, self._spare_looks)
        held = watched and self._watch.looks_that_hold(evidence[: watched * period], period)
        end = min(held + 1, looks) * period
        capacity = min(max(self.memory * evidence.usable.shape[1], 2), _MAX_KEPT // self.channels)
        self._keep(evidence[:end], capacity)
        self._spare_looks -= held
        self._calm_looks = 0 if held < watched else self._calm_looks + end // period
        if held == looks:
            self._waiting = evidence[end:]
            return len(evidence)
        self._spare_looks, last = 0, evidence[end - period : end]
        if last.usable.any():
            self._fit(capacity)
            self._period = max(1, min(self._since_change, self.memory // LOOKS, _LONGEST_WAIT))
            if not len(troubled(last.in_doubt, period)):  # the time between fits doubles
                self._spare_looks = min(self._since_change // self._period - 1, _LONGEST_HOLD)
        return end

    def _keep(self, looks: Evidence, capacity: int) -> None:
        """Adds whole looks, and drops those that no fit will need."""
        room = 2 * capacity
        if self.states and self.states.bursts:
            room = min(_STALE * capacity, 2 * _MAX_KEPT // self.channels)
        fresh = (
            _Stretch(looks[end - self._period : end].positions(), self._frames + end)
            for end in range(len(looks), 0, -self._period)
        )
        kept = []
        for stretch in chain(fresh, reversed(self._kept)):
            if room <= 0:
                break
            if len(stretch.residuals):
                kept.append(stretch)
                room -= len(stretch.residuals)
        self._kept = kept[::-1]
        self._frames += len(looks)
        self._since_change += len(looks)

    def _fit(self, capacity: int) -> None:
        stretches, earlier = self._kept, self.states
        energy = np.hstack([stretch.residuals.energy for stretch in stretches])
        weight = 1.0 if np.iscomplexobj(stretches[-1].residuals.noise) else 0.5
        bursts = fit_bursts(energy, weight, earlier.bursts if earlier else None)
        state = bursts.states(energy[:, None])[0] if bursts else np.zeros(energy.shape[1], np.uint8)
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
        self._watch = Watch(fits, bursts)
        models = tuple(model for model, _ in fits)
        self.states = NoiseStates(models, (1 - loud, loud) if bursts else (1.0,), bursts)

    def _fit_state(
        self, state: int, masks: list[Array], prior: NoiseModel | None
    ) -> tuple[NoiseModel, Summary]:
        """A state's model and the sums behind it. If the noise has changed, the older masks are cleared."""
        old, new = _summed(self._kept[:-1], state, masks[:-1]), _summed(self._kept[-1:], state, masks[-1:])
        if old and new and prior and len(changes(prior, old, new[None])):
            self._since_change, old = 1, None
            for mask in masks[:-1]:
                mask[:] = False
        parts = [part for part in (old, new) if part]
        summary, count = sum(parts[1:], parts[0]), sum(float(part.effective_count) for part in parts)
        return NoiseModel._fitted(summary.scatter, count, self.kinds), summary
