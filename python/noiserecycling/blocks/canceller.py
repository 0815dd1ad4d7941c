from collections import deque
from typing import Any

import numpy as np
from gnuradio import gr

from .._checks import Array
from ..ofdm.canceller import Canceller
from ._block import Block

_BUFFER = 1 << 17  # samples; large batches are what makes Python blocks fast


class canceller(Block, gr.sync_block):
    """Inputs: each antenna's complex samples. Output: the first one's, cleaned and ``delay`` samples late.

    The arguments are ``Canceller``'s. A tag on the first input stays on its sample. As with any filter,
    the last ``delay`` samples of a stream that ends stay inside.
    """

    def __init__(self, occupied: float = 0.8, antennas: int = 1) -> None:
        self._canceller = Canceller(occupied, antennas)
        gr.sync_block.__init__(self, "canceller", [np.complex64] * self._canceller.antennas, [np.complex64])
        self._waiting: deque[tuple[int, Any]] = deque()  # tags, each with its place in the output
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, _BUFFER)

    @property
    def delay(self) -> int:
        return self._canceller.delay

    def start(self) -> bool:
        if self._is_new_stream():
            self._canceller = Canceller(self._canceller.occupied, self._canceller.antennas)
            self._waiting.clear()
        return True

    def stop(self) -> bool:
        self._keep_minimum_buffers()
        return True

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        try:
            count = len(output_items[0])
            rows = [items[:count] for items in input_items]
            output_items[0][:] = self._canceller.feed(rows[0] if len(rows) == 1 else np.stack(rows))
            self._pass_tags(count)
        except Exception as error:
            return self._fail(error)
        return count

    def _pass_tags(self, count: int) -> None:
        shift = self.nitems_written(0) - self.nitems_read(0) + self.delay
        tags = sorted(self.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset)
        self._waiting.extend((tag.offset + shift, tag) for tag in tags)
        while self._waiting and self._waiting[0][0] < self.nitems_written(0) + count:
            place, tag = self._waiting.popleft()
            self.add_item_tag(0, place, tag.key, tag.value, tag.srcid)
