"""Static recycling: one tree for every frame."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._checks import Array
from ..noise.structure import depths
from .bank import Bank
from .erasures import PatternCache, by_pattern, dead_channels
from .frames import Frames
from .plan import Planner, regression
from .rows import as_range
from .strategy import Independent
from .words import Words


def recycled(samples: Array, noise_estimate: Array, weight: Array | complex) -> Array:
    """The samples less their share of a neighbour's noise. Blocks and strategies both round this way."""
    cleaner: Array = samples - np.asarray(weight).astype(samples.dtype) * noise_estimate
    return cleaner


class Static(Independent):
    @cached_property
    def planner(self) -> Planner:
        return Planner(self.states.average, self.setup.references)

    @cached_property
    def _tree(self) -> tuple[Array, Array, Array]:
        if self.setup.plan:
            return self._described(self.setup.plan._parent_array)
        return self._described(self.planner.parents(self.setup.lead, self.setup.order))

    def _described(self, parents: Array) -> tuple[Array, Array, Array]:
        """By word: the parent channel, the depth below a lead, and the channel that a lead re-recycles."""
        setup = self.setup
        among_data = np.where(setup.is_data[parents], parents, -1)
        children, helpers = np.flatnonzero(among_data >= 0), np.full(len(parents), -1)
        children = children[np.argsort(self.planner.closeness[children, parents[children]], kind="stable")]
        helpers[parents[children]] = children  # the closest child comes last, and stays
        return parents[setup.data], depths(among_data)[setup.data], helpers[setup.data]

    @cached_property
    def _survivors(self) -> PatternCache["Static"]:
        return PatternCache()

    def _without(self, dead: Array) -> "Static":
        """The same strategy, planned for the other channels."""
        states = replace(self.states, models=tuple(model._without(dead) for model in self.states.models))
        return type(self)(self.setup, states)

    def _decode(self, frames: Frames, words: Words) -> None:
        if frames.erased is None or not (dead := dead_channels(frames.erased)).any():
            self._follow_plan(frames, words)
            return
        for pattern, places in by_pattern(dead):
            part = Words(self.setup.bank, len(places), words.table.soft is not None)
            self._survivors.get(pattern, None, partial(self._without, pattern))._follow_plan(
                frames[places], part
            )
            words.adopt(places, part)

    def _follow_plan(self, frames: Frames, words: Words) -> None:
        parents, depth, helpers = (np.repeat(part, len(frames)) for part in self._tree)
        self._recycle(self.setup.bank, frames, words, np.flatnonzero(depth == 0), parents)
        self._outwards(self.setup.bank, frames, words, parents, depth, helpers)

    def _outwards(
        self, bank: Bank, frames: Frames, words: Words, parents: Array, depth: Array, helpers: Array
    ) -> None:
        """Decode the followers of leads that are decoded already. The arrays are by item."""
        words.leads[:] = depth == 0
        by_depth = np.argsort(depth.astype(np.int16), kind="stable")
        for items in np.split(by_depth, np.cumsum(np.bincount(depth))[:-1])[1:]:
            self._recycle(bank, frames, words, items, parents)
        if self.setup.re_recycle and len(again := np.flatnonzero(words.leads & (helpers >= 0))):
            self._recycle(self.setup.second_bank, frames, words, again, helpers)

    def _recycle(self, bank: Bank, frames: Frames, words: Words, items: Array, parents: Array) -> None:
        """Decode these items, each with the noise of its parent channel, if it has one."""
        setup, count = self.setup, len(frames)
        word, frame = np.divmod(items, count)
        child, parent = setup.data[word], parents[items]

        def rows(values: Array, channel: Array) -> Array:
            return values.reshape(-1, values.shape[-1])[as_range(channel * count + frame)]

        def by_position(table: Array) -> Array:
            return (
                table[0][:, None]
                if frames.state is None
                else np.take_along_axis(table.T, frames.state[frame], 1)
            )

        samples, used = rows(frames.samples, child), parent >= 0
        covariances = [model.covariance for model in self.states.models]
        variance = by_position(np.array([covariance.diagonal().real[child] for covariance in covariances]))
        if used.any():
            parent = np.where(used, parent, child)
            decoded = used & setup.is_data[parent]
            source = as_range(np.where(decoded, np.cumsum(setup.is_data)[parent] - 1, word) * count + frame)
            symbols = setup.modulation.modulate(words.table.codeword[source] & 1)
            symbols[~decoded] = 0
            noise_estimate = rows(frames.samples, parent) - symbols
            if frames.inverse_gains is not None:
                noise_estimate *= rows(frames.inverse_gains, child) / rows(frames.inverse_gains, parent)
            if setup.skip_failed:
                used &= ~decoded | words.table.valid[source]
            slopes, remaining = zip(*(regression(c, child, parent) for c in covariances), strict=True)
            helped = used[:, None] if frames.erased is None else used[:, None] & ~rows(frames.erased, parent)
            variance = np.where(helped, by_position(np.array(remaining)), variance)
            samples = recycled(samples, noise_estimate, np.where(helped, by_position(np.array(slopes)), 0))
        if frames.inverse_gains is not None:
            variance = variance * np.abs(rows(frames.inverse_gains, child)) ** 2
        if frames.erased is not None:
            variance = np.where(rows(frames.erased, child), np.inf, variance)
        words.decode(bank, setup.modulation.llr(samples, variance)[:, : bank.n], items)
