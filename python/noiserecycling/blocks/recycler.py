from collections.abc import Sequence

import numpy as np

from .. import _checks
from .._checks import Array
from ..recycling.plan import Plan
from ..recycling.static import recycled
from ._frame_block import channel_ports
from ._plan_follower import PlanFollower
from ._wiring import Wiring
from .correlated_channel import correlated_channel
from .noise_estimator import noise_estimator

_MOST_PARENTS = 64


def covariance_of(plan: Plan, one: Array, other: Array) -> complex:
    """Of two noises, each of which is given by its share of every channel's."""
    return complex(one @ plan.noise.covariance @ other.conj())


class recycler(PlanFollower):
    """Inputs: a channel's samples, and its parent's noise. Output: samples - weight * noise.

    ``weight`` is a number or a plan. With a ``channel``, it also follows the plans on its ``plan`` port.

    The weight from a plan is that for the parent which is wired to it, even if the plan prefers another. It
    finds that parent from the port of the ``correlated_channel`` that leads to the noise, or from the
    ``channel`` of the demapper. If the flowgraph has neither, ``parent`` names it.

    With several ``noise_inputs`` it takes the plan's parent if that is among them, and otherwise the best.
    ``parent`` is then a list.
    """

    def __init__(
        self,
        weight: complex | Plan,
        complex_samples: bool = False,
        *,
        channel: int | None = None,
        parent: int | Sequence[int] | None = None,
        noise_inputs: int = 1,
    ) -> None:
        self._complex = bool(complex_samples)
        count = _checks.integer("noise_inputs", noise_inputs, 1, _MOST_PARENTS)
        named = [] if parent is None else np.atleast_1d(_checks.numeric("parent", parent)).tolist()
        if named and len(named) != count:
            raise ValueError(f"parent must name a channel for each of the {count} noise inputs")
        self._named = [_checks.integer("parent", each, 0, _checks.MAX_CHANNELS - 1) for each in named]
        self._assumed: int | None = None  # a parent that the wires do not show
        ports = channel_ports(1 + count, self._complex, vector=False)
        # The samples queue here while their parent's frame is decoded, so the buffer must hold the longest.
        super().__init__(ports, ports[:1], buffer=_checks.MAX_CODE_LENGTH + 2)
        self._accept_plans(channel)
        self._port, self._weight = 1, np.zeros(())
        if isinstance(weight, Plan):
            self.set_plan(weight)
        else:
            self.set_weight(weight)

    def set_weight(self, weight: complex) -> None:
        """For the first noise input. It holds until another plan comes."""
        self._plan, self._port, self._weight = None, 1, self._checked(weight)

    def _checked(self, weight: complex) -> Array:
        value = _checks.numeric("weight", weight)
        if value.ndim or not np.isfinite(value) or (value.imag and not self._complex):
            raise ValueError(
                f"weight must be a finite number, and real for real samples, not {_checks.quoted(weight)}"
            )
        return value if self._complex else value.real

    def _wired_parent(self, plan: Plan, channel: int, port: int) -> int | None:
        """A channel's port is surer than a demapper's number, which its user may have left at the default."""
        found = list(self._wiring.upstream(self._wiring.feed(self, port), (PlanFollower, correlated_channel)))
        ports = [own for block, own in found if len(block._outputs) == len(plan.parents) > 1]
        told = [block.channel for block, _ in found if isinstance(block, PlanFollower)]
        return next((each for each in [*ports, *told] if each not in (None, channel)), None)

    def _parent(self, plan: Plan, channel: int, port: int) -> int:
        wired, named = self._wired_parent(plan, channel, port), self._named[port - 1] if self._named else None
        if None not in (wired, named) and wired != named:
            raise ValueError(
                f"its parent is given as channel {named}, but it is wired to the noise of {wired}"
            )
        parent = named if wired is None else wired
        if parent is None and len(self._inputs) == 2:
            parent = 1 - channel if len(plan.parents) == 2 else self._assumed_parent(plan, channel)
        if parent is None:
            raise ValueError("the wires do not show whose noise it is given; name that channel as its parent")
        if parent == channel or parent >= len(plan.parents):
            raise ValueError(f"channel {channel} cannot recycle the noise of channel {parent} in this plan")
        return parent

    def _assumed_parent(self, plan: Plan, channel: int) -> int | None:
        """A flowgraph is taken to have been wired for the plan that it starts with, but not for a message."""
        if self._assumed is None and not self._has_messages and plan.parents[channel] is not None:
            self._assumed = plan.parents[channel]
            self._warn(f"taking its noise to be channel {self._assumed}'s; name its parent to be sure")
        return self._assumed

    def _choice(self, plan: Plan, channel: int) -> tuple[int, complex, Array]:
        """The input that it takes, the weight, and the share of every channel's noise that is then left."""
        wiring, choices = self._wiring, []
        own = noise_shares(wiring, self, plan, channel)
        for port in range(1, len(self._inputs)):
            parent, estimator = self._parent(plan, channel, port), wiring.block(wiring.origin(self, port))
            noise = noise_shares(
                wiring, estimator if isinstance(estimator, noise_estimator) else None, plan, parent
            )
            weight = covariance_of(plan, own, noise) / covariance_of(plan, noise, noise).real
            left = own - weight * noise
            choices.append(
                (parent != plan.parents[channel], covariance_of(plan, left, left).real, port, weight, left)
            )
        return min(choices, key=lambda each: each[:3])[2:]

    def _adopt(self, plan: Plan, channel: int) -> None:
        self._port, weight, _ = self._choice(plan, channel)
        self._weight = self._checked(weight)

    def _process(self, frames: list[Array]) -> list[Array]:
        self._follow_plan()
        return [recycled(frames[0], frames[self._port], self._weight)]


def noise_shares(wiring: Wiring, block: object, plan: Plan, channel: int) -> Array:
    """The share of every channel's noise in this channel's samples, as they reach a block's first input."""
    before = wiring.block(wiring.origin(block, 0)) if block else None
    if isinstance(before, recycler) and before.channel is not None:
        return before._choice(plan, before.channel)[2]
    return np.array(np.arange(len(plan.parents)) == channel, float)
