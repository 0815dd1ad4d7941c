import time
from collections.abc import Sequence
from typing import Any

import pmt

from .. import _checks
from ..studies.shares import Count, SharePlot, Shares
from ._display import Display, add_reset_button, checked_labels, keep_layout, numbered_ports, waiting_canvas
from ._sent_frames import offered_frames


class delivery_display(Display):
    """Shows the share of the last ``window`` frames that each receiver has delivered, as bars with a history.

    Each label has an input, ``in0`` and so on, for the ``status`` of a receiver. All must be given the same
    samples. Behind one of our transmitters the share is of the frames that were sent, and otherwise of as
    many as any of the receivers has seen.
    """

    def __init__(
        self, labels: Sequence[str] = ("Receiver",), window: int = 100, interval: float = 0.5
    ) -> None:
        listed, canvas = checked_labels(labels), waiting_canvas("Waiting for frames")
        if not listed:
            raise ValueError("it needs a label for each receiver")
        self._shares = Shares(len(listed), _checks.integer("window", window, 1, 10**9))
        self._plot = SharePlot(canvas.figure, listed)
        self.frames, self.shares = 0, dict.fromkeys(listed, float("nan"))  # as they are shown
        super().__init__(numbered_ports(len(listed)), canvas, interval)
        keep_layout(canvas)
        add_reset_button(canvas, self.reset)

    def reset(self) -> None:
        """It forgets the frames so far, and the history."""
        self._shares.reset(time.monotonic())
        self._plot.history.clear()

    def _show(self, messages: dict[int, Any]) -> None:
        now = time.monotonic()
        for index, message in messages.items():
            if not isinstance(status := pmt.to_python(message), dict) or "frames" not in status:
                raise ValueError("a receiver's status is a dict with the key 'frames'")
            offered = offered_frames(status)
            count = Count(float(status.get("samples", offered)), offered, float(status["frames"]))
            self._shares.add(index, count, bool(status.get("sent_frames")), now)
        self.frames, shares = self._shares.recent(now)
        self.shares = dict(zip(self.shares, shares.tolist(), strict=True))
        if self.frames or self._plot.is_drawn:
            self._plot.draw(now, self.frames, shares)
            self._widget.draw()
