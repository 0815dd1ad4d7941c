"""Checking that a fitted model still holds, for many looks at once."""

import numpy as np

from .._checks import Array
from .bursts import BurstModel
from .model import NoiseModel
from .residuals import Evidence, Residuals, Summary

LOOKS = 4  # at the model, in each memory
_LEAST_COMPARED = 32  # positions; fewer show a change only by chance
# Two scatter matrices differ if their distance exceeds its mean by chance times this margin. The distance's
# own spread falls as 1/m, and is covered six times over.
_CHANGE_MARGIN, _CHANGE_SPREAD = 1.5, 12
_LEAST_CHANGE = 0.02  # in squared relative error a channel, which costs under 0.05 dB
_CACHED = 1 << 16  # samples that are summed at a time
_TROUBLE = 0.25  # the share of a look's frames in doubt, above which a better fit is worth a try


def troubled(in_doubt: Array, period: int) -> Array:
    """The whole looks, of ``period`` frames each, in which too many frames are in doubt."""
    counts = in_doubt[: len(in_doubt) // period * period].reshape(-1, period).sum(axis=1)
    return np.flatnonzero(counts > _TROUBLE * period)


def changes(model: NoiseModel, old: Summary, stretches: Summary) -> Array:
    """The stretches whose scatter differs from the old by more than chance, as the model weighs it."""
    m, compared = model.channels, np.flatnonzero(stretches.positions >= _LEAST_COMPARED)
    new = stretches[compared]
    difference = model._precision @ (new.scatter - old.scatter)
    chance = (np.vdot(old.scatter, model._precision).real ** 2 + m) * (
        1 / old.effective_count + 1 / new.effective_count
    )
    distance = np.einsum("sij,sji->s", difference, difference).real
    changed: Array = compared[distance > chance * (_CHANGE_MARGIN + _CHANGE_SPREAD / m) + _LEAST_CHANGE * m]
    return changed


def _in_turn(parts: list[Summary]) -> Summary:
    return Summary(*map(np.concatenate, zip(*(part.sums for part in parts), strict=True)))


def _by_look(residuals: Residuals, counted: Array, period: int) -> Summary:
    step, parts = max(1, _CACHED // (residuals.noise[:, 0].size * period)) * period, []
    for start in range(0, len(counted), step):
        some, mask = residuals.of_frames(slice(start, start + step)), counted[start : start + step]
        parts.append(some.summaries(len(mask) // period, None if mask.all() else mask))
    return _in_turn(parts)


class Watch:
    """Compares each look with what the models were fitted to, and each memory's looks too, for a drift."""

    def __init__(self, fits: list[tuple[NoiseModel, Summary]], bursts: BurstModel | None) -> None:
        self._fits, self._bursts = fits, bursts
        self._left_over: dict[int, Summary] = {}  # by state, the looks since the last whole memory

    def looks_that_hold(self, evidence: Evidence, period: int) -> int:
        """From the first on. It is given each look once, and none after one that does not hold."""
        looks = len(evidence) // period
        failing = [looks, *troubled(evidence.in_doubt, period)]
        state = self._bursts.states(evidence.residuals.energy) if self._bursts else 0
        for index, (model, old) in enumerate(self._fits):
            new = _by_look(evidence.residuals, evidence.usable & (state == index), period)
            failing += [*changes(model, old, new)]
            if index in self._left_over:
                new = _in_turn([self._left_over[index], new])
            count = len(new.positions)
            whole, self._left_over[index] = count - count % LOOKS, new[count - count % LOOKS :]
            if whole:
                sums = (part[:whole].reshape(-1, LOOKS, *part.shape[1:]).sum(axis=1) for part in new.sums)
                failing += [*(changes(model, old, Summary(*sums)) + 1) * LOOKS - 1 - (count - looks)]
        return int(min(failing))
