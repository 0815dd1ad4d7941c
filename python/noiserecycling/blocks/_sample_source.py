"""The base of blocks whose samples come from an iterator."""

from collections.abc import Iterator

import numpy as np
from gnuradio import gr

from .._checks import Array
from ._block import DONE, Block


class SampleSource(Block, gr.sync_block):
    """Streams the arrays of an iterator, and ends with it. An empty array means that nothing is ready yet.

    With several antennas, the arrays have a row for each.
    """

    def __init__(self, arrays: Iterator[Array], antennas: int = 1) -> None:
        gr.sync_block.__init__(self, type(self).__name__, None, [np.complex64] * antennas)
        self._arrays, self._rest = arrays, np.zeros(0, np.complex64)

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        try:
            if not self._rest.size:
                self._rest = np.atleast_2d(next(self._arrays))
        except StopIteration:
            return DONE
        except Exception as error:
            return self._fail(error)
        ready, self._rest = np.split(self._rest, [len(output_items[0])], axis=1)
        for output, row in zip(output_items, ready, strict=True):
            output[: len(row)] = row
        return len(ready[0])
