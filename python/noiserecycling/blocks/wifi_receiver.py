import bisect
import copy
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._checks import Array
from ..ofdm.pace import Pace
from ..waveforms.wifi.read_ahead import ReadAhead
from ..waveforms.wifi.receiver import WifiReceiver, WifiStatus
from ._antennas import side_by_side
from ._block import Block
from ._messages import bytes_message
from ._radio_input import RadioInput, seconds_of
from ._view_port import VIEW, ViewPort

_MESSAGES, _STATUS = pmt.intern("pdus"), pmt.intern("status")
_BATCH = 1 << 18  # samples
_KEPT_TIMES = 256  # tags; a frame that still waits is never older than so many overflows


class wifi_receiver(Block, RadioInput, ViewPort, gr.sync_block):
    """Inputs: each antenna's complex baseband, with ``bandwidth`` samples a second. It publishes each MAC
    frame whose FCS passes on ``pdus``, a dict of counts on ``status``, and a few frames a second on ``view``.

    A PDU's metadata has a frame's fields as ``WifiReceiver`` gives them, and its ``time`` in seconds: by the
    radio's ``rx_time`` tags, or else since the first sample. ``real_time`` and ``threads`` are as for
    ``ofdm_receiver``. Runs of clean frames use two threads at most.
    """

    def __init__(
        self,
        strategy: str = "soft",
        antennas: int = 1,
        *,
        bandwidth: float = 20e6,
        real_time: bool = False,
        threads: int = 2,
    ) -> None:
        self._receiver = WifiReceiver(strategy, antennas, bandwidth=bandwidth)
        self._threads = _checks.threads(threads)
        self._pace = self._receiver._scanner.stream.pace = Pace(
            self._receiver.bandwidth if real_time else None
        )
        gr.sync_block.__init__(self, "wifi_receiver", [np.complex64] * antennas, None)
        # This sizes the input buffer, as in FrameBlock. The spare sample shows that more is waiting.
        self.set_output_multiple(_BATCH + self._pace.room + 1)
        self._times = [(0, 0.0)]  # of some samples, in order
        self._first_time = 0.0
        self._reported = WifiStatus(), self._radio_counts()
        for port in _MESSAGES, _STATUS, VIEW:
            self.message_port_register_out(port)

    @property
    def status(self) -> WifiStatus:
        return self._receiver.status

    def set_strategy(self, strategy: str) -> None:
        self._receiver.strategy = strategy

    def start(self) -> bool:
        self.set_output_multiple(1)
        self._receiver._scanner.read_ahead = ReadAhead() if self._threads > 1 else None
        return True

    def stop(self) -> bool:
        """Frames that were left for the next call are decoded even if none follows."""
        self.set_output_multiple(_BATCH + self._pace.room + 1)
        try:
            if not self.fault:
                self._advance(
                    np.zeros((self._receiver._scanner.stream.antennas, 0), np.complex64), is_last=True
                )
        except Exception as error:
            self._fail(error)
        self._receiver._scanner.read_ahead = None  # which ends its thread
        return True

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        samples, is_behind = side_by_side(input_items, _BATCH)
        first = self._pace.taken
        self._pace.take(samples.shape[1], min(map(len, input_items)))
        try:
            for offset, tags in self._watch_radio(samples).items():
                if (seconds := seconds_of(tags.get("rx_time"))) is not None:
                    self._note_time(first + offset - self.nitems_read(0), seconds)
            self._advance(samples, is_last=not is_behind)
        except Exception as error:
            return self._fail(error)
        return len(samples[0])

    def _note_time(self, place: int, seconds: float) -> None:
        self._times = [*self._times[-_KEPT_TIMES:], (place, seconds)]
        self._first_time = self._first_time if place else seconds

    def _time_at(self, place: int) -> float:
        known, seconds = self._times[max(bisect.bisect(self._times, place, key=lambda pair: pair[0]) - 1, 0)]
        return seconds + (place - known) / self._receiver.bandwidth

    def _advance(self, samples: Array, is_last: bool) -> None:
        for frame in self._receiver._receive(samples, is_last, self._threads, self._viewer()):
            self._deliver(frame.psdu, frame._metadata(self._time_at(frame.start)))
        if (self.status, counts := self._radio_counts()) != self._reported:
            self._reported = copy.deepcopy(self.status), counts
            self.message_port_pub(_STATUS, pmt.to_pmt({**vars(self.status), **counts}))

    def _deliver(self, psdu: bytes, metadata: dict[str, Any]) -> None:
        self.message_port_pub(_MESSAGES, bytes_message(psdu, metadata))
