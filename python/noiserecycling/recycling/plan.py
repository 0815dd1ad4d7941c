"""Which channel recycles which one's noise: the maximum directed spanning tree of Algorithm 1."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from ..noise.model import NoiseModel, as_noise_model
from ..noise.structure import depths, squared_correlation

_UNCORRELATED = 1e-6  # of |rho|²


@dataclass(frozen=True, eq=False)
class Plan:
    """A decoding order. SNRs are linear, for symbols of unit energy."""

    parents: list[int | None]  # whose noise each channel recycles; None for a lead or a reference
    order: list[int]  # breadth first, without the references
    effective_snr: Array
    noise: NoiseModel

    @property
    def gain_db(self) -> Array:
        gain: Array = 10 * np.log10(np.maximum(self.effective_snr * self.noise.variances, 1))
        return gain

    @property
    def _parent_array(self) -> Array:
        return np.array([-1 if parent is None else parent for parent in self.parents])

    def weight(self, channel: int) -> complex:
        """The share of its parent's noise that a channel subtracts."""
        parent = self.parents[_checks.integer("channel", channel, 0, len(self.parents) - 1)]
        share: complex = (
            0.0 if parent is None else regression(self.noise.covariance, channel, parent)[0].item()
        )
        return share

    def variance(self, channel: int) -> float:
        """The variance of a channel's noise after recycling, which its LLRs must use."""
        parent = self.parents[_checks.integer("channel", channel, 0, len(self.parents) - 1)]
        covariance = self.noise.covariance
        return float(
            self.noise.variances[channel] if parent is None else regression(covariance, channel, parent)[1]
        )

    def graph(self) -> Any:
        """The plan as a ``networkx.DiGraph``, whose edges carry ``gain_db``."""
        import networkx

        graph, gains = networkx.DiGraph(), self.gain_db
        graph.add_nodes_from(range(len(self.parents)))
        graph.add_edges_from(
            (i, j, {"gain_db": gains[j]}) for j, i in enumerate(self.parents) if i is not None
        )
        return graph


def regression(covariance: Array, child: Array | int, parent: Array | int) -> tuple[Array, Array]:
    """The share of the parent's noise in the child's, and the variance that remains without it."""
    shared = covariance[..., child, parent]
    slope = shared / covariance[..., parent, parent].real
    own = covariance[..., child, child].real
    return slope, np.maximum(own - (slope * shared.conj()).real, own * 1e-15)


class Planner:
    """Plans for one model. References have known noise, so they only serve as parents."""

    def __init__(self, noise: NoiseModel, references: Iterable[int] = ()) -> None:
        self.noise = noise
        self.is_data = np.ones(noise.channels, bool)
        self.is_data[[_checks.integer("a reference", j, 0, noise.channels - 1) for j in references]] = False
        self.closeness = squared_correlation(noise.covariance)
        np.fill_diagonal(self.closeness, 0)

    def groups(self) -> list[Array]:
        """The sets of data channels that correlation connects."""
        linked, waiting, groups = self.closeness > _UNCORRELATED, self.is_data.copy(), []
        while waiting.any():
            group = frontier = np.arange(len(waiting)) == np.argmax(waiting)
            while frontier.any():
                waiting &= ~frontier
                frontier = linked[frontier].any(axis=0) & waiting
                group = group | frontier
            groups.append(np.flatnonzero(group))
        return groups

    def tree(self, leads: Array | list[int]) -> Array:
        """The parents, or -1, with the greatest sum of SNRs when these channels follow no data channel."""
        m, snr = self.noise.channels, 1 / self.noise.variances
        weight = np.zeros((m + 1, m + 1))
        # Gains in place of SNRs give the same tree, and leave useless edges at zero like the root's.
        weight[:m, :m] = np.where(
            self.closeness > _UNCORRELATED, snr * self.closeness / (1 - self.closeness), -snr
        )
        weight[:m, np.flatnonzero(~self.is_data)] = -snr.max()
        weight[np.flatnonzero(self.is_data)[:, None], np.array(leads, int)] = -snr.max()
        parents = np.array(_native.maximum_arborescence(weight, m)[:m])
        return np.where(parents == m, -1, parents)

    def parents(self, lead: str | int, order: Sequence[int] | None = None) -> Array:
        if order is not None:
            return self._chain(order)
        chosen = -1
        if not isinstance(lead, str):
            chosen = _checks.integer('lead, unless "strongest" or "any",', lead, 0, self.noise.channels - 1)
            if not self.is_data[chosen]:
                raise ValueError(f"lead must carry data, but channel {chosen} is a reference")
        elif _checks.choice("lead, unless it is a channel's index,", lead, ["strongest", "any"]) == "any":
            return self.tree([])
        variances = self.noise.variances.astype(np.float32)  # so that rounding breaks no tie
        return self.tree(
            [chosen if chosen in group else group[np.argmin(variances[group])] for group in self.groups()]
        )

    def _chain(self, order: Sequence[int]) -> Array:
        listed, data = _checks.numeric("order", order), np.flatnonzero(self.is_data).tolist()
        if listed.ndim != 1 or listed.dtype.kind not in "iu" or sorted(listed.tolist()) != data:
            raise ValueError(
                f"order must list each of the channels {_checks.quoted(data)} once, "
                f"not {_checks.quoted(order)}"
            )
        parents = np.full(self.noise.channels, -1)
        for parent, child in pairwise(listed):
            parents[child] = parent
        return parents

    def plan(self, parents: Array) -> Plan:
        channels = np.arange(len(parents))
        remaining = 1 - np.where(parents >= 0, self.closeness[channels, parents], 0)
        order = [int(j) for j in np.argsort(depths(parents), kind="stable") if self.is_data[j]]
        named = [None if parent < 0 else int(parent) for parent in parents]
        return Plan(named, order, 1 / (self.noise.variances * remaining), self.noise)


def plan_order(
    noise: NoiseModel | ArrayLike,
    lead: str | int = "strongest",
    *,
    order: Sequence[int] | None = None,
    references: Iterable[int] = (),
) -> Plan:
    """The tree with the greatest sum of SNRs, and its breadth-first order.

    By default the strongest channel of each correlated group leads. ``lead`` may name a channel, or be "any"
    for the paper's literal algorithm, which tends to lead with the weakest. ``order`` gives a chain by hand.

    Examples:
        >>> plan_order(NoiseModel.gauss_markov(3, 0.8, [1.0, 0.5, 1.0])).parents
        [1, None, 1]
    """
    planner = Planner(as_noise_model(noise), references)
    return planner.plan(planner.parents(lead, order))
