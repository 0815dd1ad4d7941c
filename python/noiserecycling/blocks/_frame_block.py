"""The base of the stream blocks: whole frames in, whole frames out, however the scheduler chunks them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import gr

from .._checks import Array
from ._block import PRODUCED, Block

_BUFFER_VALUES = 1 << 19  # on all of a side's ports together; large batches are what makes Python blocks fast


@dataclass(frozen=True)
class Port:
    dtype: type
    frame: int = 1  # items
    vector: int = 1

    @property
    def signature(self) -> Any:
        return self.dtype if self.vector == 1 else (self.dtype, self.vector)


def sample_type(is_complex: bool) -> type:
    return np.complex64 if is_complex else np.float32


def channel_ports(channels: int, is_complex: bool, vector: bool, frame: int = 1) -> list[Port]:
    """One port a channel, or one port of vectors."""
    return (
        [Port(sample_type(is_complex), frame, channels)]
        if vector
        else [Port(sample_type(is_complex), frame)] * channels
    )


def by_channel(frames: list[Array]) -> Array:
    """What such ports deliver, with the shape (m, frames, symbols)."""
    return frames[0].transpose(2, 0, 1) if frames[0].ndim == 3 else np.stack(frames)


class FrameBlock(Block, gr.basic_block):
    """A subclass supplies ``_process``. Tags move to the start of their frame's output."""

    def __init__(
        self, inputs: list[Port], outputs: list[Port], optional: int = 0, buffer: int = _BUFFER_VALUES
    ) -> None:
        signature = gr.py_io_signature(
            len(outputs) - optional, len(outputs), [port.signature for port in outputs]
        )
        gr.basic_block.__init__(
            self, type(self).__name__, [port.signature for port in inputs], signature if outputs else None
        )
        self._inputs, self._outputs = inputs, outputs
        self._held: list[Array] = [
            np.empty((0, port.vector) if port.vector > 1 else 0, port.dtype) for port in inputs
        ]
        self._held_tags: list[tuple[int, int, Any]] = []  # frame, port, tag
        self._buffers: Any = None
        self._first_frame = 0  # of the batch in hand
        widest = max(sum(port.frame * port.vector for port in side) for side in (inputs, outputs))
        self._batch = max(1, buffer // widest)
        self._most_frames = self._batch  # a call, which nothing can interrupt
        self._step = max((port.frame for port in outputs), default=1)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._ask_for_buffers()

    def _ask_for_buffers(self) -> None:
        """GNU Radio sizes the buffers on both sides by these.

        Once they exist, one item is reason enough to run.
        """
        self.set_relative_rate(self._step, max(port.frame for port in self._inputs))
        self.set_output_multiple(self._step * self._batch)

    def _process(self, frames: list[Array]) -> list[Array]:
        """From arrays of shape (frames, items[, vector]), one an input, to such arrays for the outputs."""
        raise NotImplementedError

    def start(self) -> bool:
        self.set_relative_rate(1, 1)
        self.set_output_multiple(self._step)
        if (
            self.detail() is not self._buffers
        ):  # unlocking keeps the buffers, but a restart begins a new stream
            self._buffers, self._held, self._held_tags = self.detail(), [held[:0] for held in self._held], []
        return True

    def stop(self) -> bool:
        self._ask_for_buffers()
        if self.leftover and not self.fault:
            self._warn(f"stopped with {self.leftover} items that do not fill a frame")
        return True

    @property
    def leftover(self) -> int:
        """The items on an input that wait for the rest of their frame."""
        return max(len(held) for held in self._held)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        try:
            self._advance(input_items, output_items)
        except Exception as error:
            return self._fail(error)
        return PRODUCED

    def _advance(self, inputs: list[Array], outputs: list[Array]) -> None:
        room = min(len(outputs[0]) // self._step, self._most_frames) if outputs else self._batch
        offered = (
            (len(held) + len(new)) // port.frame
            for held, new, port in zip(self._held, inputs, self._inputs, strict=True)
        )
        count, frames, consumed = min(room, *offered), [], []
        for index, (held, new, port) in enumerate(zip(self._held, inputs, self._inputs, strict=True)):
            needed = count * port.frame
            # A whole frame is never held: a block whose input is empty and finished would not run again.
            taken = min(len(new), max(needed, port.frame - 1) - len(held))
            consumed.append(taken)
            start = self.nitems_read(index) - len(held)
            for tag in self.get_tags_in_window(index, 0, taken) if taken and outputs else ():
                self._held_tags.append((self._first_frame + (tag.offset - start) // port.frame, index, tag))
            items = np.concatenate([held, new[:taken]]) if len(held) else new[:taken]
            frames.append(items[:needed].reshape(count, port.frame, *held.shape[1:]))
            self._held[index] = items[needed:].copy()
        if count:
            results = self._process(frames)
            self._pass_tags(len(outputs))
            for index, (output, result) in enumerate(zip(outputs, results, strict=False)):
                made = count * self._outputs[index].frame
                output[:made].reshape(result.shape)[...] = result
                self.produce(index, made)
            self._first_frame += count
        for index, taken in enumerate(consumed):  # last, since upstream may then overwrite the items
            self.consume(index, taken)

    def _pass_tags(self, connected: int) -> None:
        """Port to port if the sides match, and otherwise to every output."""
        paired = len(self._inputs) == len(self._outputs)
        for frame, source, tag in self._held_tags:
            for port in (port for port in range(connected) if port == source or not paired):
                offset = self.nitems_written(port) + (frame - self._first_frame) * self._outputs[port].frame
                self.add_item_tag(port, offset, tag.key, tag.value, tag.srcid)
        self._held_tags = []
