import numpy as np

from .. import _checks
from .._checks import Array
from ..codes.modulation import modulation_named
from ..recycling.plan import Plan
from ._frame_block import Port, sample_type
from ._plan_follower import PlanFollower
from .recycler import covariance_of, noise_shares, recycler

_LEAST_SHARE = 1e-15  # of a channel's variance; below it, rounding could leave none


class demapper(PlanFollower):
    """Input: the samples of codewords of ``n`` bits, with noise of this variance.

    Output: LLRs, positive for 1.

    ``variance`` is a number or a plan. With a ``channel``, it also follows the plans on its ``plan`` port.
    The variance from a plan is the one that the recycler in front of it leaves, or the channel's own without
    one.
    """

    def __init__(
        self,
        n: int,
        variance: float | Plan,
        modulation: str = "bpsk",
        complex_samples: bool = False,
        length_tag: str = "",
        *,
        channel: int | None = None,
    ) -> None:
        self._scheme, self._n = modulation_named(modulation), _checks.code_length(n)
        samples = Port(sample_type(self._scheme.is_complex or complex_samples), self._scheme.symbols(self._n))
        super().__init__([samples], [Port(np.float32, self._n)], length_tag=length_tag)
        self._accept_plans(channel)
        if isinstance(variance, Plan):
            self.set_plan(variance)
        else:
            self.set_variance(variance)

    def set_variance(self, variance: float) -> None:
        """It holds until another plan comes."""
        self._plan, self._variance = None, _checks.positive("variance", variance)

    def _adopt(self, plan: Plan, channel: int) -> None:
        """Behind blocks that subtract in some way of their own, the plan is taken to have been followed."""
        wiring, own = self._wiring, plan.noise.variances[channel]
        before = wiring.block(origin := wiring.origin(self, 0))
        if isinstance(before, recycler) and before.channel is not None:
            shares = noise_shares(wiring, self, plan, channel)
            self._variance = max(covariance_of(plan, shares, shares).real, _LEAST_SHARE * own)
        else:
            is_untouched = (
                not isinstance(before, recycler) if before else origin and not wiring.inputs(origin)
            )
            self._variance = own if is_untouched else plan.variance(channel)

    def _process(self, frames: list[Array]) -> list[Array]:
        self._follow_plan()
        return [self._scheme.llr(frames[0], self._variance)[:, : self._n]]
