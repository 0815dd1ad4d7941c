import copy
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._checks import Array
from .._samples import checked_antennas
from ..ofdm.pace import Pace
from ..waveforms.wifi.metadata import INSIDE, frame_pdu
from ..waveforms.wifi.read_ahead import ReadAhead
from ..waveforms.wifi.receiver import WifiReceiver, WifiStatus
from ._antennas import side_by_side
from ._block import Block
from ._late_messages import deliver_late_messages
from ._messages import bytes_message, status_message
from ._radio_input import RadioInput
from ._sample_clock import SampleClock
from ._view_port import VIEW, ViewPort

_MESSAGES, _STATUS = pmt.intern("pdus"), pmt.intern("status")
_BATCH = 1 << 18  # samples


class wifi_receiver(Block, RadioInput, ViewPort, gr.sync_block):
    """Inputs: each antenna's complex baseband, with ``bandwidth`` samples a second. It publishes each MAC
    frame whose FCS passes on ``pdus``, a dict of counts on ``status``, and a few frames a second on ``view``.

    A PDU's metadata has a frame's fields as ``WifiReceiver`` gives them, its ``time`` and ``date_ns``, and
    the keys that gr-ieee802-11 uses. Without ``keep_fcs`` the bytes end before the FCS, as that module's do.
    ``real_time`` and ``threads`` are as for ``ofdm_receiver``. Runs of clean frames use two threads at most.
    """

    _clock: SampleClock

    def __init__(
        self,
        strategy: str = "soft",
        antennas: int = 1,
        *,
        bandwidth: float = 20e6,
        real_time: bool = False,
        threads: int = 2,
        keep_fcs: bool = True,
    ) -> None:
        self._receiver = WifiReceiver(strategy, antennas, bandwidth=bandwidth)
        self._threads, self._keep_fcs = _checks.threads(threads), bool(keep_fcs)
        self._pace = self._receiver._scanner.stream.pace = Pace(
            self._receiver.bandwidth if real_time else None
        )
        gr.sync_block.__init__(self, "wifi_receiver", [np.complex64] * checked_antennas(antennas), None)
        # This sizes the input buffer, as in FrameBlock. The spare sample shows that more is waiting.
        self.set_output_multiple(_BATCH + self._pace.room + 1)
        self._clock = SampleClock(self._receiver.bandwidth, bool(real_time))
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
        deliver_late_messages()
        return True

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        samples, is_behind = side_by_side(input_items, _BATCH)
        try:
            self._watch_radio(samples, min(map(len, input_items)))
            self._advance(samples, is_last=not is_behind)
        except Exception as error:
            return self._fail(error)
        return len(samples[0])

    def _advance(self, samples: Array, is_last: bool) -> None:
        for frame in self._receiver._receive(samples, is_last, self._threads, self._viewer()):
            moment, first = self._clock.at(frame.start, INSIDE), self._clock.first_frequency
            data, metadata = frame_pdu(frame, moment, self._receiver.bandwidth, self._keep_fcs)
            if moment.frequency is not None and first is not None:
                metadata["retuned_by"] = float(moment.frequency - first)
            self._deliver(data, metadata)
        if (self.status, counts := self._radio_counts()) != self._reported:
            self._reported = copy.deepcopy(self.status), counts
            self.message_port_pub(_STATUS, status_message({**vars(self.status), **counts}))

    def _deliver(self, psdu: bytes, metadata: dict[str, Any]) -> None:
        self.message_port_pub(_MESSAGES, bytes_message(psdu, metadata))
