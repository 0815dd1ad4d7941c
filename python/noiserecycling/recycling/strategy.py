"""What all strategies share, and the simplest one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._checks import Array
from .._lazy import Lazy
from ..codes.modulation import Modulation
from ..noise.learning import NoiseStates
from .bank import Bank
from .frames import Frames
from .layout import Layout
from .plan import Plan
from .words import Words

DEFAULT_ROUNDS = 6  # more gain under 0.02 dB


@dataclass(frozen=True, eq=False)
class Setup:
    """A receiver's fixed choices."""

    bank: Bank
    second_bank: Bank
    modulation: Modulation
    layout: Layout
    is_data: Array  # by channel
    re_recycle: bool = False
    lead: str | int = "strongest"
    order: Sequence[int] | None = None
    skip_failed: bool = False
    lead_by: str = "confidence"
    rounds: int = DEFAULT_ROUNDS
    plan: Plan | None = None

    @cached_property
    def data(self) -> Array:
        return np.flatnonzero(self.is_data)

    @cached_property
    def references(self) -> Array:
        return np.flatnonzero(~self.is_data)

    @cached_property
    def reduced_bank(self) -> Bank:
        return self.bank.with_reduced_budget()

    def data_rows(self, values: Array) -> Array:
        return values[self.data] if len(self.references) else values


class Independent(Lazy):
    """Decodes each word alone. The others extend it. A strategy is built anew for each noise model."""

    def __init__(self, setup: Setup, states: NoiseStates) -> None:
        self.setup, self.states = setup, states

    def decode(self, frames: Frames, keep_beliefs: bool = False) -> Words:
        words = Words(self.setup.bank, len(frames), keep_beliefs)
        self._decode(frames, words)
        return words

    def _decode(self, frames: Frames, words: Words) -> None:
        llr = self.setup.layout.split(self.plain_llr(frames))
        words.decode(self.setup.bank, llr.reshape(-1, self.setup.bank.n), np.arange(len(words.decodes)))

    def plain_llr(self, frames: Frames) -> Array:
        """The data channels' LLRs with no recycling, of shape (data, frames, bits)."""
        rows = self.setup.data_rows
        table = rows(np.array([model.variances for model in self.states.models]).T)
        variance = table[:, :1, None] if frames.state is None else table.astype(np.float32)[:, frames.state]
        if frames.inverse_gains is not None:
            variance = variance * np.abs(rows(frames.inverse_gains)) ** 2
        if frames.erased is not None:
            variance = np.where(rows(frames.erased), np.inf, variance)
        return self.setup.modulation.llr(rows(frames.samples), variance)
