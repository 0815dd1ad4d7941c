"""The body of every waveform's receiver block."""

import math
import time
from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._checks import Array
from .._samples import checked_antennas
from .._threads import keep_blas_single_threaded
from ..ofdm.residual import Residual
from ..ofdm.result import DecodeResult
from ..ofdm.scheduler import Scheduler
from ..ofdm.view import view_of
from ..ofdm.wide.receiver import receiver_of
from ..ofdm.wide.waveform import in_own_bands
from ..waveforms.receiving import Session
from ._block import PRODUCED
from ._late_messages import deliver_late_messages
from ._receiver_reports import ReceiverReports
from ._view_port import VIEW, ViewPort

_MESSAGES = pmt.intern("pdus")
# These are in seconds.
_ROOM = 0.1  # half of a live input's buffer; it covers a stall of the whole computer
_BEHIND = 0.01  # of samples that wait, from which the block leaves all that it can to its other threads
_GATHERING = 0.002  # for which live samples gather; a call for each of a radio's packets would fill a core
_PAUSE = 0.02  # without a sample, after which a live stream may have ended
_END = 0.5  # without a sample, after which the residual's last ones go out though a frame may yet begin there
# A live block puts out so many frames at a time, which takes a few milliseconds, and one in so many of
# those that wait, which bounds their number.
_BURST, _DRAINING = 64, 16


def _moved(queue: deque[Array], output: Array) -> int:
    """Fills the output from the queue's front, and says with how many items."""
    count = 0
    while queue and count < len(output):
        part = queue[0][: len(output) - count]
        output[count : count + len(part)] = part
        count += len(part)
        if len(rest := queue.popleft()[len(part) :]):
            queue.appendleft(rest)
    return count


class ReceiverBlock(ReceiverReports, ViewPort, gr.basic_block):
    """It comes behind ``Block``, and a subclass turns results into messages in ``_take``, and adds them to
    ``_outbox``. Its last two stream outputs are optional: the residual, and the cleaned samples.

    GNU Radio calls it only while it has input. So the last sample is left unconsumed for as long as
    anything is still to come out, and a call that brings nothing new shows that the stream has paused.
    """

    fault: Exception | None
    _fail: Any
    _is_new_stream: Any
    _has_readers = False  # of its messages

    def __init__(
        self,
        name: str,
        session: Session,
        antennas: int,
        batch: int,
        sample_rate: float,
        real_time: bool,
        max_delay: float,
        threads: int,
        octets: deque[Array] | None = None,
    ) -> None:
        """It takes up to ``batch`` samples in a call.

        If there is a queue of ``octets``, it feeds the first output.
        """
        self._own_session, self._threads = session, _checks.threads(threads)
        self._stream = receiver_of(
            session.waveform, checked_antennas(antennas), session.effort, session.header_memory
        )
        self._batch, self._sample_rate = batch, sample_rate
        self._live_rate = _checks.real("sample_rate", sample_rate, 1, 2.5e8) if real_time else None
        self._max_delay = _checks.real("max_delay", max_delay, 0, 3600)
        self._scheduler = Scheduler(0)
        self._ready: list[DecodeResult] = []  # that wait for their turn to be put out
        self._outbox: list[Any] = []
        self._seen = 0  # the input's items that the receiver has been given
        self._fed_at = 0.0
        self._busy_at = time.monotonic()  # when the residual last had samples or frames to wait for
        self._own_queues = [] if octets is None else [octets]
        self._queues = self._own_queues  # of what waits for each output that is connected
        self._residual: Residual | None = None
        own = len(self._own_queues)
        outputs = gr.py_io_signature(own, own + 2, [np.uint8] * own + [np.complex64] * 2)
        gr.basic_block.__init__(self, name, [np.complex64] * self._stream.buffer.antennas, outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._size_input_buffer()
        keep_blas_single_threaded()
        self._register_reports()
        for port in _MESSAGES, VIEW:
            self.message_port_register_out(port)

    def _size_input_buffer(self) -> None:
        """GNU Radio makes it twice the multiple that is set when the flowgraph starts."""
        self.set_output_multiple(self._batch + round(_ROOM * (self._live_rate or 0)) + 1)

    def start(self) -> bool:
        """Offline, the block's own thread is one of those that decode. Live, it must stay free."""
        self.set_output_multiple(1)
        workers = self._threads if self._live_rate else self._threads - 1
        self._scheduler = Scheduler(
            0 if self._own_session.has_foreign_decoder else workers, bool(self._live_rate)
        )
        self._stream.use(self._scheduler)
        self._has_readers = not pmt.is_null(self.message_subscribers(_MESSAGES))
        own, stream = len(self._own_queues), self._stream
        self._start_log()
        streams = self.gateway.detail().noutputs() - own
        if self._is_new_stream() or streams != len(self._queues) - own:
            for queue in self._own_queues:  # their tags went with the old buffers
                queue.clear()
            self._residual = None
            if streams:
                self._residual = Residual(stream.waveform, stream.buffer.antennas, streams, stream.buffer.end)
            self._queues = self._own_queues + (self._residual.ready if self._residual else [])
        return True

    def stop(self) -> bool:
        """Frames that are still in hand are finished, even though no call follows."""
        self._size_input_buffer()
        try:
            if not self.fault:
                self._put_out(self._stream.flush() + self._stream.drain())
                self._put_out(self._stream.drain())  # which finishes the log's jobs
                self._sent.settle(math.inf, self._stream.buffer.end)
                self._report()
        except Exception as error:
            self._fail(error)
        self._scheduler.close()
        deliver_late_messages()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        read, waiting = self.nitems_read(0), min(map(len, input_items))
        held = int(self._seen == read + 1)
        try:
            is_blocked = any(self._queues)
            count = 0 if is_blocked else self._advance(input_items, held, waiting - held)
            if self._residual and not is_blocked:
                self._advance_residual(self._residual, waiting == held)
            self._report()
        except Exception as error:
            return int(self._fail(error))
        self._seen = read + held + count
        for port, (queue, output) in enumerate(zip(self._queues, output_items, strict=True)):
            self.produce(port, _moved(queue, output))
        is_busy = not self._stream.is_settled or self._ready or any(self._queues)
        self.consume_each(
            max(held + count - bool(is_busy or (self._residual and not self._residual.is_empty)), 0)
        )
        return PRODUCED

    def _advance_residual(self, residual: Residual, has_paused: bool) -> None:
        """A Python block cannot tell a pause from the stream's end, except by how long it lasts."""
        self._skip_late(residual.waiting_jobs())
        is_idle = has_paused and self._stream.is_settled and not self._ready
        now = time.monotonic()
        self._busy_at = self._busy_at if is_idle else now
        residual.advance(self._first_open_place(), now > self._busy_at + _END)
        if is_idle and not any(residual.ready):
            time.sleep(_GATHERING)

    def _note_tags(self, tags: list[tuple[int, Any]]) -> None:
        """The first antenna's, each with its place. The residual and the cleaned samples keep them."""
        self._sent.note(tags)
        for port in range(len(self._own_queues), len(self._queues)):
            assert self._residual
            zero = self.nitems_written(port) - self._residual.first_unsent(port - len(self._own_queues))
            for place, tag in tags:
                self.add_item_tag(port, zero + place, tag.key, tag.value, tag.srcid)

    def _advance(self, inputs: list[Array], first: int, waiting: int) -> int:
        """So many new samples wait from ``first`` on. It says how many it has taken."""
        stream, rate, now = self._stream, self._live_rate, time.monotonic()
        self._scheduler.set_behind(bool(rate and waiting > _BEHIND * rate))
        if not waiting and not rate:
            self._put_out(stream.flush() + stream.drain())
            return 0
        if rate and (
            not waiting or (waiting < min(_GATHERING * rate, self._batch) and now < self._fed_at + _GATHERING)
        ):
            has_paused = not waiting and now > self._fed_at + _PAUSE
            self._put_out(
                (stream.flush() if has_paused else []) + stream.wait(0 if self._ready else _GATHERING),
                is_paced=True,
            )
            return 0
        count, self._fed_at = min(waiting, self._batch), now
        self._watch_radio([row[first : first + count] for row in inputs], first, stream.buffer.end, waiting)
        if tags := self.get_tags_in_window(0, first, first + count):
            zero = stream.buffer.end - first - self.nitems_read(0)
            self._note_tags([(zero + tag.offset, tag) for tag in tags])
        if self._residual:
            self._residual.add([row[first : first + count] for row in inputs])
        if self._log:
            self._log.add([row[first : first + count] for row in inputs], self._first_open_place())
        # Each step lets go of Python's lock a few times, and a live block must then wait to get it back.
        step = count if rate else stream.batch
        results: list[DecodeResult] = []
        stream.keeps_next = self._wants_cells()
        for start in range(0, count, step):
            end = min(start + step, count)
            rows = [row[first + start : first + end] for row in inputs]
            pace = (now + self._max_delay - (waiting - end) / rate, 1 / rate) if rate else ()
            results += stream.feed(rows, *pace)
        self._put_out(results, is_paced=bool(rate))
        return count

    def _put_out(self, results: list[DecodeResult], is_paced: bool = False) -> None:
        """A hard frame may have held up thousands. The radio's samples must not wait for all of those."""
        ready = self._ready + results
        count = _BURST + len(ready) // _DRAINING if is_paced else len(ready)
        results, self._ready = ready[:count], ready[count:]
        if not results:
            return
        self._take(results)
        if self._residual:
            for result in results:
                if result.parts and (job := self._residual.subtract(result)):
                    self._stream.run(job)
        self._note_results(results)
        publish = self.message_port_pub
        for message in self._outbox:  # in one burst, for which their reader's thread seldom has to wake
            publish(_MESSAGES, message)
        self._outbox.clear()
        if self._is_view_due():
            views = (
                view_of(*in_own_bands(self._stream.waveform, each)[0][1:], self._stream.effort.cancels)
                for each in reversed(results)
            )
            if view := next(filter(None, views), None):
                self._show(view)

    def _wants_cells(self) -> bool:
        return self._is_view_due()

    def _take(self, results: list[DecodeResult]) -> None:
        raise NotImplementedError
