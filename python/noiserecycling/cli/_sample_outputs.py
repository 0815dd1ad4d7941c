"""The residual and the cleaned samples of a recording, on their way to files and to the plot."""

from collections.abc import Callable

import numpy as np

from .._checks import Array
from ..ofdm.residual import Residual
from ..recordings.tuning import Tuning
from ..recordings.untuning import Untuning
from ..waveforms.receiving import Receiving

Sink = Callable[[Array], None]


class SampleOutputs:
    """The sinks of the residual and of the cleaned samples. They get the recording's rate."""

    def __init__(
        self, receiver: Receiving, tuning: Tuning, residual: list[Sink], cleaned: list[Sink]
    ) -> None:
        self._stream, self._sinks = receiver._stream, [residual, cleaned] if cleaned else [residual]
        self._untunings = [Untuning(tuning) for _ in self._sinks]
        self._residual = Residual(self._stream.waveform, self._stream.buffer.antennas, len(self._sinks), 0)
        receiver._residual = self._residual

    def add(self, recorded: Array, tuned: Array) -> None:
        """The first antenna's samples, once the receiver has had them."""
        for untuning in self._untunings:
            untuning.add(recorded, tuned)
        self._pass_on(is_last=False)

    def finish(self) -> None:
        self._residual.advance(self._stream.buffer.end, is_at_end=True)
        self._pass_on(is_last=True)

    def _pass_on(self, is_last: bool) -> None:
        for queue, untuning, sinks in zip(self._residual.ready, self._untunings, self._sinks, strict=True):
            samples = untuning.take(np.concatenate([np.zeros(0, np.complex64), *queue]), is_last)
            queue.clear()
            for sink in sinks:
                sink(samples)
