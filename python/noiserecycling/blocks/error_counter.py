import time
from collections.abc import Sequence

import numpy as np
import pmt

from .. import _checks
from .._checks import Array
from ..studies.results import Point, squares_of
from ._frame_block import FrameBlock, Port
from ._messages import status_message

_COUNTS = pmt.intern("counts")
_REPORTING = 0.1  # seconds between two messages


class error_counter(FrameBlock):
    """Counts block and bit errors. Inputs come in pairs, one a channel: the bits sent, then those decoded.

    ``k`` is the message length, or a list of one a channel. Each channel has an optional output with its
    running ``measure``, "bler" or "ber", once a frame: over the last ``window`` frames, or over all if that
    is 0.
    If ``label`` is given, the totals are printed under it when the flowgraph stops. They also go out on the
    ``counts`` port, ten times a second.
    """

    # A sweep's batch leaves out so many frames, and ends at an exact one, however the stream is chunked.
    _warm_up = 0
    _last_frame: int | None = None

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
        self.message_port_register_out(_COUNTS)
        self._reported_at = 0.0

    def reset(self) -> None:
        self.frames = 0
        self.block_errors, self.bit_errors = np.zeros((2, len(self._k)), np.int64)
        self._squares = np.zeros(2 + len(self._k))
        self._recent = np.zeros((len(self._k), 1))  # running totals, back to the start of the window

    def _point(self) -> Point:
        """What a sweep stores."""
        errors = self.block_errors.tolist(), self.bit_errors.tolist()
        return Point(0, *errors, frames=self.frames, squares=self._squares.tolist(), k=self._k.tolist())

    def _report(self) -> None:
        self._reported_at = time.monotonic()
        counts = {
            "frames": self.frames,
            "channels": len(self._k),
            "block_errors": int(self.block_errors.sum()),
        }
        counts.update(bit_errors=int(self.bit_errors.sum()), squared_block_errors=int(self._squares[0]))
        self.message_port_pub(_COUNTS, status_message(counts))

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
        room = None if self._last_frame is None else self._last_frame - self.frames
        counted = wrong[:, self._warm_up :][:, :room]
        self._warm_up = max(self._warm_up - wrong.shape[1], 0)
        self.block_errors = self.block_errors + np.count_nonzero(counted, axis=1)
        self.bit_errors = self.bit_errors + counted.sum(axis=1)
        self._squares = self._squares + squares_of(counted)
        totals = self._recent[:, -1:] + np.cumsum(
            wrong / self._k[:, None] if self._by_bit else wrong > 0, axis=1
        )
        spans = self.frames + 1 + np.arange(wrong.shape[1])
        self.frames += counted.shape[1]
        if time.monotonic() > self._reported_at + _REPORTING:
            self._report()
        history = np.hstack([self._recent, totals])
        self._recent = history[:, -self._window - 1 :]
        if not self._window:
            return list(totals / spans)
        ends = np.arange(history.shape[1] - wrong.shape[1], history.shape[1])
        starts = np.maximum(ends - self._window, 0)
        return list((totals - history[:, starts]) / (ends - starts))

    def stop(self) -> bool:
        self._report()
        for channel, (bler, ber) in enumerate(zip(self.bler, self.ber, strict=True) if self._label else ()):
            print(
                f"{self._label}, channel {channel}: BLER {bler:.2e}, BER {ber:.2e} in {self.frames} frames\n",
                end="",
                flush=True,
            )
        return super().stop()
