from typing import Any

from ..studies.plots import draw_noise_overview
from ._display import Display, waiting_canvas
from ._messages import model_of


class correlation_display(Display):
    """Shows the latest model from the ``model`` port: its correlations, its plan, and each channel's gain.

    It redraws at most once in ``interval`` seconds.
    """

    def __init__(self, interval: float = 0.5) -> None:
        canvas = waiting_canvas("Waiting for a noise model")
        super().__init__({"model": 0}, canvas, interval)

    def _show(self, messages: dict[int, Any]) -> None:
        for message in messages.values():
            draw_noise_overview(self._widget.figure, model_of(message))
            self._widget.draw()
