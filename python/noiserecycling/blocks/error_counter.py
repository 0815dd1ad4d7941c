from collections.abc import Sequence

import numpy as np

from .. import _checks
from .._checks import Array
from ._frame_block import FrameBlock, Port


class error_counter(FrameBlock):
    """Counts block and bit errors. Inputs come in pairs, one a channel: the bits sent, then those decoded.

    ``k`` is the message length, or a list of one a channel. Each channel has an optional output with its
    running ``measure``, "bler" or "ber", once a frame: over the last ``window`` frames, or over all if that
    is 0.
    If ``label`` is given, the totals are printed under it when the flowgraph stops.
    """

    def __init__(
        self,
        k: int | Sequence[int],
        channels: int = 1,
        measure: str = "bler",
        window: int = 0,
        label: str = "",
    ) -> None:
        sizes = list(k) if isinstance(k, Sequence) else [k] * _checks.channels(channels)
        if not sizes or channels not in (1, len(sizes)):
            raise ValueError(
                f"k must be one length, or one for each of the {channels} channels, not {_checks.quoted(k)}"
            )
        self._k = np.array([_checks.integer("k", size, 1, _checks.MAX_CODE_LENGTH) for size in sizes])
        self._by_bit = _checks.choice("measure", measure, ["bler", "ber"]) == "ber"
        self._window, self._label = _checks.integer("window", window, 0, 10**6), str(label)
        inputs = [Port(np.uint8, int(size)) for size in np.repeat(self._k, 2)]
        super().__init__(inputs, [Port(np.float32)] * len(sizes), optional=len(sizes))
        self.reset()

    def reset(self) -> None:
        self.frames = 0
        self.block_errors, self.bit_errors = np.zeros((2, len(self._k)), np.int64)
        self._recent = np.zeros((len(self._k), 1))  # running totals, back to the start of the window

    @property
    def bler(self) -> Array:
        return np.asarray(self.block_errors / max(self.frames, 1))

    @property
    def ber(self) -> Array:
        return np.asarray(self.bit_errors / (max(self.frames, 1) * self._k))

    def _process(self, frames: list[Array]) -> list[Array]:
        wrong = np.array(
            [
                (sent != got).sum(axis=1, dtype=np.int32)
                for sent, got in zip(frames[0::2], frames[1::2], strict=True)
            ]
        )
        self.block_errors = self.block_errors + np.count_nonzero(wrong, axis=1)
        self.bit_errors = self.bit_errors + wrong.sum(axis=1)
        totals = self._recent[:, -1:] + np.cumsum(
            wrong / self._k[:, None] if self._by_bit else wrong > 0, axis=1
        )
        spans = self.frames + 1 + np.arange(wrong.shape[1])
        self.frames += wrong.shape[1]
        history = np.hstack([self._recent, totals])
        self._recent = history[:, -self._window - 1 :]
        if not self._window:
            return list(totals / spans)
        ends = np.arange(history.shape[1] - wrong.shape[1], history.shape[1])
        starts = np.maximum(ends - self._window, 0)
        return list((totals - history[:, starts]) / (ends - starts))

    def stop(self) -> bool:
        for channel, (bler, ber) in enumerate(zip(self.bler, self.ber, strict=True) if self._label else ()):
            print(
                f"{self._label}, channel {channel}: BLER {bler:.2e}, BER {ber:.2e} in {self.frames} frames\n",
                end="",
                flush=True,
            )
        return super().stop()
