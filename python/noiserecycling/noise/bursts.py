"""An interferer that comes and goes: a hidden Markov model of two states, quiet and loud.

It watches each sample's squared distance from the nearest symbol, which needs no decoding and no covariance.
"""

from dataclasses import dataclass

import numpy as np

from .. import _native
from .._checks import Array

_LEAST_POSITIONS = 6  # in a state
_LOUD_FROM = 0.2  # as a probability: missing a burst costs far more than a false alarm
_FLOOR_QUANTILE = 0.3  # lies in the quiet state even if bursts fill half of the time
_FLOOR_POSITIONS = 256  # give that quantile to 10%
# The level's correlation from one position to the next must reach this, and this many deviations of chance.
_LEAST_PERSISTENCE, _PERSISTENCE_DEVIATIONS = 0.2, 3.5
_STEPS = 4  # of Baum and Welch's method, which starts close
_SWITCHING_RANGE = 1e-3, 0.3  # rarer switches would hide a new burst, and commoner ones are no bursts


@dataclass(frozen=True, eq=False)
class BurstModel:
    quiet: Array  # each channel's mean energy
    loud: Array
    on: float  # the chances of switching in one symbol
    off: float
    weight: float  # of the evidence: 1 for complex samples, 1/2 for real

    def chance(self, energy: Array) -> Array:
        """P(loud) at each position, from energies of shape (m, frames, symbols)."""
        slopes = (1 / self.quiet - 1 / self.loud).astype(np.float32)
        evidence = np.einsum("m,mft->ft", slopes, energy) + np.log(self.quiet / self.loud).sum()
        return _native.forward_backward(self.weight * evidence, self.on, self.off)

    def states(self, energy: Array) -> Array:
        return (self.chance(energy) > _LOUD_FROM).astype(np.uint8)


def _low_level(energy: Array) -> Array:
    place = int(energy.shape[1] * _FLOOR_QUANTILE)
    level: Array = np.partition(energy, place)[:, place] + 1e-12
    return level


def fit_bursts(energy: Array, weight: float, earlier: BurstModel | None) -> BurstModel | None:
    """Two states for energies of shape (m, positions), or None unless their level persists in time."""
    count = energy.shape[1]
    if count < 4 * _LEAST_POSITIONS:
        return None
    floor = earlier.quiet if earlier else _low_level(energy[:, :: 1 + count // _FLOOR_POSITIONS])
    level = np.log((1 / floor).astype(np.float32) @ energy + 1e-12)
    centred = level - level.mean()
    if centred[1:] @ centred[:-1] <= max(_LEAST_PERSISTENCE, _PERSISTENCE_DEVIATIONS / np.sqrt(count)) * (
        centred @ centred
    ):
        return None
    low, high = np.partition(level, [_LEAST_POSITIONS, -_LEAST_POSITIONS])[
        [_LEAST_POSITIONS, -_LEAST_POSITIONS]
    ]
    chance = (level > (low + high) / 2).astype(np.float32)
    bursts = None
    for _ in range(_STEPS):
        loud, quiet = float(chance.sum()), float((1 - chance).sum())
        if min(loud, quiet) < _LEAST_POSITIONS:
            return None
        changes = float(np.abs(np.diff(chance)).sum()) / 2 + 0.5
        on, off = np.clip([changes / quiet, changes / loud], *_SWITCHING_RANGE)
        bursts = BurstModel(
            energy @ (1 - chance) / quiet + 1e-12, energy @ chance / loud + 1e-12, on, off, weight
        )
        chance = bursts.chance(energy[:, None])[0]
    return bursts
