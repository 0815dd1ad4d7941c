from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._checks import Array
from .._threads import keep_blas_single_threaded
from ..decoders.decoded import Decoder
from ..noise.learning import DEFAULT_MEMORY
from ..waveforms.link.equaliser import Equalised
from ..waveforms.link.format import OfdmFormat
from ..waveforms.link.receiver import LinkStatus, OfdmReceiver
from ._messages import MODEL_OUT, ModelPorts, bytes_message

_MESSAGES, _STATUS, _TIME = pmt.intern("pdus"), pmt.intern("status"), pmt.intern("rx_time")


class ofdm_receiver(ModelPorts, gr.sync_block):
    """Input: complex baseband. It publishes intact messages on ``pdus``, a dict of counts and measurements on
    ``status``, and the learned noise on ``model``.

    It takes at most ``batch`` frames of samples at a time. Fewer shorten the delay, and more raise the speed.
    When it is behind, a second thread finds the next frames while it decodes.
    """

    def __init__(
        self,
        frame_format: OfdmFormat | None = None,
        strategy: str = "soft",
        *,
        decoder: Decoder | None = None,
        memory: int = DEFAULT_MEMORY,
        batch: int = 8,
    ) -> None:
        self._receiver = OfdmReceiver(frame_format, strategy, decoder=decoder, memory=memory)
        self._most = min(
            _checks.integer("batch", batch, 1, 64) * self._receiver.format.frame_samples, 1 << 22
        )
        gr.sync_block.__init__(self, "ofdm_receiver", [np.complex64], None)
        # This sizes the input buffer, as in FrameBlock. The spare sample shows that more is waiting.
        self.set_output_multiple(self._most + 1)
        keep_blas_single_threaded()
        self.overflows = 0
        self._finder = ThreadPoolExecutor(1)  # its thread starts on first use, and ends on stopping
        self._waiting: Equalised | None = None
        self._reported, self._states = (LinkStatus(), 0), self._receiver._adaptive.states
        for port in _MESSAGES, _STATUS, MODEL_OUT:
            self.message_port_register_out(port)

    @property
    def status(self) -> LinkStatus:
        return self._receiver.status

    def start(self) -> bool:
        self.set_output_multiple(1)
        return True

    def stop(self) -> bool:
        """Frames that were found on the second thread are decoded even if no call follows."""
        self.set_output_multiple(self._most + 1)
        try:
            if not self.fault:
                self._decode_waiting()
                self._report()
        except Exception as error:
            self._fail(error)
        self._finder.shutdown()
        self._finder = ThreadPoolExecutor(1)
        return True

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        samples = input_items[0][: self._most]
        try:
            # A radio tags its time at the start, and again after each overflow.
            self.overflows += sum(
                tag.offset > 0 for tag in self.get_tags_in_window(0, 0, len(samples), _TIME)
            )
            self._advance(samples)
            if len(samples) == len(input_items[0]):  # this call may be the last
                self._decode_waiting()
            self._report()
        except Exception as error:
            return self._fail(error)
        return len(samples)

    def _advance(self, samples: Array) -> None:
        if self._waiting is None:
            self._waiting = self._receiver._find(samples)
            return
        finding = self._finder.submit(self._receiver._find, samples)
        try:
            self._decode_waiting()
        finally:
            self._waiting = finding.result()  # the samples last only as long as this call

    def _decode_waiting(self) -> None:
        found, self._waiting = self._waiting, None
        for message in self._receiver._decode(found) if found else []:
            self._deliver(message)

    def _deliver(self, message: bytes) -> None:
        self.message_port_pub(_MESSAGES, bytes_message(message))

    def _report(self) -> None:
        if (self.status, self.overflows) != self._reported:
            self._reported = replace(self.status), self.overflows
            self.message_port_pub(_STATUS, pmt.to_pmt({**vars(self.status), "overflows": self.overflows}))
        if self._receiver._adaptive.states is not self._states and self._has_listeners():
            self._states = self._receiver._adaptive.states
            self._publish(self._receiver.noise)
