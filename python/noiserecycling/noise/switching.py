"""An interferer that comes and goes: a hidden Markov model of two states, quiet and loud.

It watches each sample's squared distance from the nearest symbol, which needs no decoding and no covariance.
"""

from dataclasses import dataclass

import numpy as np

from .. import _native
from .._checks import Array

_LEAST_POSITIONS = 6  # in a state


@dataclass(frozen=True, eq=False)
class Switch:
    quiet: Array  # each channel's mean energy
    loud: Array
    on: float  # the chances of switching in one symbol
    off: float
    weight: float  # of the evidence: 1 for complex samples, 1/2 for real

    def chance(self, energy: Array) -> Array:
        """P(loud) at each position, from energies of shape (m, frames, symbols)."""
        slopes = (1 / self.quiet - 1 / self.loud).astype(np.float32)
        evidence = np.einsum("m,mft->ft", slopes, energy) + np.log(self.quiet / self.loud).sum()
        return _native.smooth_switching(self.weight * evidence, self.on, self.off)

    def states(self, energy: Array) -> Array:
        # Missing a burst costs far more than a false alarm.
        return (self.chance(energy) > 0.2).astype(np.uint8)


def _low_level(energy: Array) -> Array:
    place = energy.shape[1] * 3 // 10
    level: Array = np.partition(energy, place)[:, place] + 1e-12
    return level


def fit_switch(energy: Array, weight: float, earlier: Switch | None) -> Switch | None:
    """Two states for energies of shape (m, positions), or None unless their level persists in time."""
    count = energy.shape[1]
    if count < 4 * _LEAST_POSITIONS:
        return None
    floor = earlier.quiet if earlier else _low_level(energy[:, :: 1 + count // 256])
    level = np.log((1 / floor).astype(np.float32) @ energy + 1e-12)
    centred = level - level.mean()
    if centred[1:] @ centred[:-1] <= max(0.2, 3.5 / np.sqrt(count)) * (centred @ centred):
        return None
    low, high = np.partition(level, [_LEAST_POSITIONS, -_LEAST_POSITIONS])[
        [_LEAST_POSITIONS, -_LEAST_POSITIONS]
    ]
    chance = (level > (low + high) / 2).astype(np.float32)
    switch = None
    for _ in range(4):
        loud, quiet = float(chance.sum()), float((1 - chance).sum())
        if min(loud, quiet) < _LEAST_POSITIONS:
            return None
        changes = float(np.abs(np.diff(chance)).sum()) / 2 + 0.5
        on, off = np.clip([changes / quiet, changes / loud], 1e-3, 0.3)
        switch = Switch(
            energy @ (1 - chance) / quiet + 1e-12, energy @ chance / loud + 1e-12, on, off, weight
        )
        chance = switch.chance(energy[:, None])[0]
    return switch if switch and np.max(switch.loud / switch.quiet) > 1.5 else None
