"""The base of the stream blocks: whole frames in, whole frames out, however the scheduler chunks them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import Array
from ._block import PRODUCED, Block
from ._length_tags import packet_length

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
    """A subclass supplies ``_process``. Tags move to the start of their frame's output.

    Output that does not fit the buffer waits for the next call, so a buffer may be smaller than a frame.
    """

    def __init__(
        self,
        inputs: list[Port],
        outputs: list[Port],
        optional: int = 0,
        buffer: int = _BUFFER_VALUES,
        length_tag: str = "",
    ) -> None:
        signature = gr.py_io_signature(
            len(outputs) - optional, len(outputs), [port.signature for port in outputs]
        )
        gr.basic_block.__init__(
            self, type(self).__name__, [port.signature for port in inputs], signature if outputs else None
        )
        self._inputs, self._outputs, self._length_tag = inputs, outputs, str(length_tag)
        self._held: list[Array] = [
            np.empty((0, port.vector) if port.vector > 1 else 0, port.dtype) for port in inputs
        ]
        self._held_tags: list[tuple[int, int, Any]] = []  # item from the start of what is held, port, tag
        self._unsent: list[Array] = []  # by connected output, unless all has gone
        widest = max(sum(port.frame * port.vector for port in side) for side in (inputs, outputs))
        self._batch = max(1, buffer // widest)
        self._most_frames = self._batch  # a call, which nothing can interrupt
        self._step = max((port.frame for port in outputs), default=1)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for index, port in enumerate(outputs):
            self.set_min_output_buffer(index, 2 * self._batch * port.frame)
        self._ask_for_input_buffers()

    def _ask_for_input_buffers(self) -> None:
        """GNU Radio sizes them by the rate. Once they exist, one item is reason enough to run."""
        self.set_relative_rate(1, self._batch * max(port.frame for port in self._inputs))

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        """Who limits a buffer wants a short delay, so the block then asks less of its inputs' buffers too."""
        super().set_max_output_buffer(*port_and_items)
        if self._is_limited and len(self._inputs) == 1:  # with more, one may have to wait for another
            self._batch = max(1, min(self._batch, port_and_items[-1] // (2 * self._step)))
            self._ask_for_input_buffers()

    def _process(self, frames: list[Array]) -> list[Array]:
        """From arrays of shape (frames, items[, vector]), one an input, to such arrays for the outputs."""
        raise NotImplementedError

    def start(self) -> bool:
        self.set_relative_rate(1, 1)
        if self._is_new_stream():
            self._held, self._held_tags, self._unsent = [held[:0] for held in self._held], [], []
        return True

    def stop(self) -> bool:
        self._keep_minimum_buffers()
        self._ask_for_input_buffers()
        if self.leftover and not self.fault:
            self._warn(f"stopped with {self.leftover} items that do not fill a frame")
        return True

    @property
    def leftover(self) -> int:
        """The items on an input that wait for the rest of their frame."""
        return max(len(held) for held in self._held)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._unsent else 1] * ninputs

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        try:
            if self._unsent:
                self._send(self._unsent, output_items)
            else:
                self._advance(input_items, output_items)
        except Exception as error:
            return self._fail(error)
        return PRODUCED

    def _advance(self, inputs: list[Array], outputs: list[Array]) -> None:
        room = min(max(1, len(outputs[0]) // self._step), self._most_frames) if outputs else self._batch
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
                self._held_tags.append((tag.offset - start, index, tag))
            items = np.concatenate([held, new[:taken]]) if len(held) else new[:taken]
            frames.append(items[:needed].reshape(count, port.frame, *held.shape[1:]))
            self._held[index] = items[needed:].copy()
        if count:
            results = self._process(frames)
            self._pass_tags(len(outputs))
            self._send(results, outputs, count)
        for index, taken in enumerate(consumed):  # last, since upstream may then overwrite the items
            self.consume(index, taken)

    def _send(self, results: list[Array], outputs: list[Array], frames: int | None = None) -> None:
        """``results`` hold this many frames, or are plain items."""
        rests = []
        for index, (output, result) in enumerate(zip(outputs, results, strict=False)):
            made = len(result) if frames is None else frames * self._outputs[index].frame
            if made <= len(output):
                output[:made].reshape(result.shape)[...] = result
                rests.append(output[:0].copy())
            else:  # a fresh result may be a view of the input, so it is copied
                items = (
                    result
                    if frames is None
                    else np.array(result, output.dtype).reshape(made, *output.shape[1:])
                )
                output[:] = items[: len(output)]
                rests.append(items[len(output) :])
            self.produce(index, min(made, len(output)))
        self._unsent = rests if any(map(len, rests)) else []

    def _pass_tags(self, connected: int) -> None:
        """Port to port if the sides match, and otherwise to every output."""
        paired, packets = len(self._inputs) == len(self._outputs), set()
        for item, source, tag in self._held_tags:
            size, length = self._inputs[source].frame, packet_length(tag, self._length_tag)
            frame = item // size
            frames = (
                None if length is None else (item + length) // size - frame
            )  # those that end in the packet
            for port in (port for port in range(connected) if port == source or not paired):
                step, value = self._outputs[port].frame, tag.value
                if frames is not None:
                    packet = port, frame, pmt.symbol_to_string(tag.key)
                    if not frames or packet in packets:  # several inputs may tag the same packet
                        continue
                    packets.add(packet)
                    value = pmt.from_long(frames * step)
                self.add_item_tag(port, self.nitems_written(port) + frame * step, tag.key, value, tag.srcid)
        self._held_tags = []
