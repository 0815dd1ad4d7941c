from dataclasses import replace
from functools import partial

import numpy as np
import pmt
from gnuradio import gr

from .. import _checks
from .._checks import Array
from .._samples import checked_antennas
from .._shared_work import SharedWork
from .._threads import keep_blas_single_threaded
from ..decoders.decoded import Decoder
from ..noise.learning import DEFAULT_MEMORY
from ..ofdm.frame import Frame
from ..ofdm.pace import Pace
from ..waveforms.link.format import OfdmFormat
from ..waveforms.link.header import Header
from ..waveforms.link.receiver import LinkStatus, OfdmReceiver
from ._antennas import side_by_side
from ._messages import MODEL_OUT, ModelPorts, bytes_message, status_message
from ._radio_input import RadioInput
from ._view_port import VIEW, ViewPort

_MESSAGES, _STATUS = pmt.intern("pdus"), pmt.intern("status")


class ofdm_receiver(ModelPorts, RadioInput, ViewPort, gr.sync_block):
    """Inputs: each antenna's complex baseband. It publishes intact messages on ``pdus``, a dict of counts and
    measurements on ``status``, the learned noise on ``model``, and a few frames a second on ``view``.

    It takes at most ``batch`` frames of samples at a time. Fewer shorten the delay, and more raise the speed.
    Up to so many ``threads`` share the frames that wait, and the output keeps its order.

    With ``real_time`` it keeps up with a radio at ``sample_rate``. As it nears a tenth of a second behind, it
    spends fewer rounds on hard frames. Otherwise the samples alone decide the output.
    """

    def __init__(
        self,
        frame_format: OfdmFormat | None = None,
        strategy: str = "soft",
        antennas: int = 1,
        *,
        decoder: Decoder | None = None,
        memory: int = DEFAULT_MEMORY,
        batch: int = 8,
        real_time: bool = False,
        sample_rate: float = 2e6,
        threads: int = 2,
    ) -> None:
        self._receiver = OfdmReceiver(frame_format, strategy, antennas, decoder=decoder, memory=memory)
        self._most = min(
            _checks.integer("batch", batch, 1, 64) * self._receiver.format.frame_samples, 1 << 22
        )
        self._pace = Pace(_checks.real("sample_rate", sample_rate, 1, 2.5e8) if real_time else None)
        self._receiver._finder.acquisition.stream.pace = self._pace
        gr.sync_block.__init__(self, "ofdm_receiver", [np.complex64] * checked_antennas(antennas), None)
        # This sizes the input buffer, as in FrameBlock. The spare sample shows that more is waiting.
        self.set_output_multiple(self._most + self._pace.room + 1)
        keep_blas_single_threaded()
        self._opening: SharedWork[Frame[Header] | None] = SharedWork(_checks.threads(threads))
        self._reported, self._revision = (
            (LinkStatus(), self._radio_counts()),
            self._receiver._decoding.revision,
        )
        for port in _MESSAGES, _STATUS, MODEL_OUT, VIEW:
            self.message_port_register_out(port)

    @property
    def status(self) -> LinkStatus:
        return self._receiver.status

    def start(self) -> bool:
        self.set_output_multiple(1)
        return True

    def stop(self) -> bool:
        """Frames that were left to the other threads are decoded even if no call follows."""
        self.set_output_multiple(self._most + self._pace.room + 1)
        try:
            if not self.fault:
                self._decode(self._opening.results(len(self._opening)))
                self._report()
        except Exception as error:
            self._fail(error)
        self._opening.close()
        self._opening = SharedWork(self._opening.threads)
        return True

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        samples, is_behind = side_by_side(input_items, self._most)
        try:
            self._watch_radio(samples, min(map(len, input_items)))
            self._advance(samples, is_behind)
            self._report()
        except Exception as error:
            return self._fail(error)
        return len(samples[0])

    def _advance(self, samples: Array, is_behind: bool) -> None:
        """Frames are left for the next call only if one is sure to come."""
        waiting, detections = len(self._opening), self._receiver._finder.detect(samples)
        if not (waiting or is_behind) and len(detections) == 1:  # handing it over would only delay it
            self._decode([self._receiver._open(detections[0])])
            return
        for detection in detections:
            self._opening.add(partial(self._receiver._open, detection))
        self._decode(self._opening.results(waiting if is_behind else len(self._opening)))

    def _decode(self, found: list[Frame[Header] | None]) -> None:
        for message in self._receiver._decode(found, self._viewer()):
            self._deliver(message)

    def _deliver(self, message: bytes) -> None:
        self.message_port_pub(_MESSAGES, bytes_message(message))

    def _report(self) -> None:
        if (self.status, counts := self._radio_counts()) != self._reported:
            self._reported = replace(self.status), counts
            self.message_port_pub(_STATUS, status_message({**vars(self.status), **counts}))
        if self._receiver._decoding.revision != self._revision and self._has_listeners():
            self._revision = self._receiver._decoding.revision
            self._publish(self._receiver.noise)
