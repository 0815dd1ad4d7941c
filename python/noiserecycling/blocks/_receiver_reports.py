"""What a receiver block tells besides its frames: its status, and the log of every detection."""

import copy
import itertools
import math
import time
from collections.abc import Callable, Iterable
from typing import Any

import pmt

from ..ofdm.frame_log import FrameLog, FrameRecord
from ..ofdm.result import DecodeResult
from ..ofdm.scheduler import Job, Scheduler
from ..ofdm.wide.receiver import AnyReceiver
from ..recordings.contents import checked_rate
from ..waveforms.receiving import Session
from ._messages import record_message, status_message
from ._radio_input import RadioInput
from ._sent_frames import SentFrames

_STATUS, _LOG = pmt.intern("status"), pmt.intern("log")
_REPORTING = 0.05  # seconds between two statuses, while frames keep coming


class ReceiverReports(RadioInput):
    """A mixin for ``ReceiverBlock``."""

    message_port_pub: Any
    message_port_register_out: Any
    message_subscribers: Any
    _own_session: Session
    _stream: AnyReceiver
    _scheduler: Scheduler
    _sample_rate: float
    _ready: list[DecodeResult]

    _log: FrameLog | None = None
    _on_record: Callable[[FrameRecord], None] | None = None  # a command takes the records this way
    _latest_start = -math.inf  # of the frames that have been put out
    _reported_at = 0.0

    def _register_reports(self) -> None:
        self._sent = SentFrames()
        self._reported = copy.deepcopy(self._own_session.status), self._counts()
        for port in _STATUS, _LOG:
            self.message_port_register_out(port)

    @property
    def skipped_frames(self) -> int:
        """Frames that were lost before they had every stage, since their time ran out."""
        return self._stream.skipped_frames

    @property
    def unsearched_samples(self) -> int:
        """Samples under interference that were searched only for clean preambles, since time ran out."""
        return self._stream.unsearched_samples

    def radio_counts(self) -> dict[str, int]:
        """The faults of a radio, and of keeping up with it."""
        names = "overflows", "clipped_samples", "skipped_frames", "unsearched_samples"
        return {name: getattr(self, name) for name in names}

    def _counts(self) -> dict[str, int]:
        """What the status adds to the waveform's own counts."""
        return {**self.radio_counts(), "sent_frames": self._sent.count}

    def _start_log(self) -> None:
        """There is one only while something reads it."""
        stream = self._stream
        if not self._on_record and pmt.is_null(self.message_subscribers(_LOG)):
            self._log = None
        elif not self._log:
            describe, rate = self._own_session.describe, checked_rate("sample_rate", self._sample_rate)
            self._log = FrameLog(stream.waveform, describe, stream.buffer.antennas, rate, stream.buffer.end)

    def _first_open_place(self) -> int:
        """No frame that is still to be put out starts before this."""
        return min([self._stream.first_open_place, *(each.detection.start for each in self._ready)])

    def _skip_late(self, jobs: Iterable[Job]) -> None:
        """A busy thread would never get to them, and they hold up all that follows."""
        for job in itertools.takewhile(Job.is_late, jobs):
            self._scheduler.skip(job)

    def _note_results(self, results: list[DecodeResult]) -> None:
        """For those that have been put out."""
        self._latest_start = results[-1].detection.start
        if self._log:
            for result in results:
                self._stream.run(self._log.note(result))

    def _put_record(self, record: FrameRecord) -> None:
        if self._on_record:
            self._on_record(record)
        else:
            self.message_port_pub(_LOG, record_message(record))

    def _report(self) -> None:
        if self._log:
            self._skip_late(self._log.waiting_jobs())
            for record in self._log.ready():
                self._put_record(record)
        stream = self._stream
        if not stream.is_settled and time.monotonic() < self._reported_at + _REPORTING:
            return
        # Once the stream has paused, the fate of every whole frame is known.
        is_over = stream.is_settled and not self._ready
        settled = max(self._first_open_place(), self._latest_start + stream.waveform.preamble.length)
        self._sent.settle(math.inf if is_over else settled, stream.buffer.end)
        status, counts = self._own_session.status, self._counts()
        if (status, counts) != self._reported:
            self._reported, self._reported_at = (copy.deepcopy(status), counts), time.monotonic()
            place = stream.buffer.end if is_over else max(int(settled), 0)
            self.message_port_pub(_STATUS, status_message({**vars(status), **counts, "samples": place}))
