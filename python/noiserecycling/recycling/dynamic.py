"""Dynamic recycling (Algorithm 2): in each frame, the channel that decoded best leads."""

from functools import cached_property

import numpy as np

from .._checks import Array
from .frames import Frames
from .static import Static
from .words import Words

LEAD_RULES = ("confidence", "queries", "likelihood")
_OUTRANKS = 1e3  # exceeds any merit
_TIE_BREAK = 1e-6  # keeps the likelihood below any real difference in merit


class Dynamic(Static):
    @cached_property
    def _groups(self) -> list[Array]:
        """Correlated sets of words."""
        return [np.searchsorted(self.setup.data, group) for group in self.planner.groups()]

    @cached_property
    def _trees(self) -> dict[int, Array]:
        return {}

    def _tree_from(self, lead: int) -> Array:
        if lead not in self._trees:
            self._trees[lead] = np.array(self._described(self.planner.tree([self.setup.data[lead]])))
        return self._trees[lead]

    def _follow_plan(self, frames: Frames, words: Words) -> None:
        if len(self.setup.references):  # the first pass recycles the closest reference
            references = self.setup.references
            closest = references[self.planner.closeness[np.ix_(self.setup.data, references)].argmax(axis=1)]
        else:
            closest = np.full(len(self.setup.data), -1)
        self._recycle(
            self.setup.bank, frames, words, np.arange(len(words.decodes)), np.repeat(closest, len(frames))
        )
        merit = self._merit(frames, words)
        trees = np.zeros((3, *words.shape), int)
        trees[2] = -1
        for group in (group for group in self._groups if len(group) > 1):
            leads, choice = np.unique(group[merit[group].argmax(axis=0)], return_inverse=True)
            trees[:, group] = np.stack([self._tree_from(lead)[:, group] for lead in leads], axis=-1)[
                ..., choice
            ]
        self._outwards(self.setup.second_bank, frames, words, *trees.reshape(3, -1))

    def _merit(self, frames: Frames, words: Words) -> Array:
        """Higher for a better lead. A word that passed its checks outranks any that failed."""
        setup, valid = self.setup, words.field("valid")
        if setup.lead_by == "confidence":
            merit = -np.log(np.maximum(1 - words.field("confidence"), 1e-17))
        elif setup.lead_by == "queries":
            merit = -np.log(np.maximum(words.field("effort"), 1))
        else:
            merit = np.zeros(words.shape)
        # The likeliest noise breaks ties.
        noise = setup.data_rows(frames.samples) - setup.modulation.modulate(words.field("codeword"))
        if frames.inverse_gains is not None:
            noise /= setup.data_rows(frames.inverse_gains)
        variances = setup.data_rows(self.states.average.variances)[:, None]
        power = np.einsum("wft,wft->wf", noise, noise.conj()).real / noise.shape[-1]
        surprise = np.minimum(power / variances + np.log(variances), _OUTRANKS)
        ranked: Array = _OUTRANKS * valid + merit * valid - _TIE_BREAK * surprise
        return ranked
