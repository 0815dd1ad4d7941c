from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from .. import _checks
from ..noise.model import NoiseModel
from ..recycling.plan import Plan, plan_order
from ._block import Block
from ._messages import MODEL_OUT, PLAN, model_of, plan_message


class planner(Block, gr.basic_block):
    """Takes noise models on its ``model`` port, and publishes the plan for each on its ``plan`` port.

    Recyclers and demappers follow those while they run. ``lead`` and ``order`` are as for ``plan_order``.
    """

    plan: Plan | None = None  # the latest

    def __init__(self, lead: str | int = "strongest", order: Sequence[int] | None = None) -> None:
        if isinstance(lead, str):
            lead = _checks.choice("lead, unless it is a channel's index,", lead, ["strongest", "any"])
        else:
            lead = _checks.integer("lead", lead, 0, _checks.MAX_CHANNELS - 1)
        if order is not None:
            count = len(_checks.numeric("order", order).ravel())
            plan_order(NoiseModel.gauss_markov(count, 0), order=order)  # which refuses what is no order
        self._lead, self._order = lead, order
        gr.basic_block.__init__(self, "planner", None, None)
        self.message_port_register_in(MODEL_OUT)
        self.message_port_register_out(PLAN)
        self.set_msg_handler(MODEL_OUT, self._on_model)

    def _on_model(self, message: Any) -> None:
        """Only the newest of the models that wait is worth a plan."""
        try:
            if not self.nmsgs(MODEL_OUT):
                self.plan = plan_order(model_of(message), self._lead, order=self._order)
                self.message_port_pub(PLAN, plan_message(self.plan))
        except ValueError as error:
            self._warn(f"making no plan: {error}")
