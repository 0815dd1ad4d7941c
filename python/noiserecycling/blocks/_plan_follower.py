"""The base of the blocks that take their settings from a plan."""

from typing import Any

from .. import _checks
from ..recycling.plan import Plan
from ._frame_block import FrameBlock
from ._messages import PLAN, plan_of
from ._wiring import Wiring


class PlanFollower(FrameBlock):
    """A plan may change while the flowgraph runs, but the wires cannot. So a subclass works out its settings
    from the plan's noise and from the wires, in ``_adopt``, before the first frame that follows a change.
    """

    channel: int | None = None
    _plan: Plan | None = None
    _adopted: tuple[Plan | None, int | None] = None, None
    _has_messages = False
    _known_wiring: Wiring | None = None

    def _accept_plans(self, channel: int | None) -> None:
        if channel is not None:
            self.channel = _checks.integer("channel", channel, 0, _checks.MAX_CHANNELS - 1)
        self.message_port_register_in(PLAN)
        self.set_msg_handler(PLAN, self._on_plan)

    def set_plan(self, plan: Plan, channel: int | None = None) -> None:
        if not isinstance(plan, Plan):
            raise ValueError(f"plan must come from plan_order, not {_checks.quoted(plan)}")
        if (channel := self.channel if channel is None else channel) is None:
            raise ValueError("a block that follows a plan needs its channel")
        self.channel, self._plan = _checks.integer("channel", channel, 0, len(plan.parents) - 1), plan

    def _on_plan(self, message: Any) -> None:
        try:
            self._has_messages = True
            self.set_plan(plan_of(message))
        except ValueError as error:
            self._warn(f"keeping the plan: {error}")

    def start(self) -> bool:
        self._known_wiring, self._adopted = None, (None, None)
        return super().start()

    @property
    def _wiring(self) -> Wiring:
        self._known_wiring = self._known_wiring or Wiring(self)
        return self._known_wiring

    def _follow_plan(self) -> None:
        plan, channel = self._plan, self.channel
        if plan and channel is not None and self._adopted != (plan, channel):
            self._adopted = plan, channel
            self._adopt(plan, channel)

    def _adopt(self, plan: Plan, channel: int) -> None:
        raise NotImplementedError
