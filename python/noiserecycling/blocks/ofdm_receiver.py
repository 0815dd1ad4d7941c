import time
from typing import Any

from .. import _checks
from ..decoders.decoded import Decoder
from ..noise.learning import DEFAULT_MEMORY
from ..ofdm.result import DecodeResult
from ..ofdm.scheduler import DEFAULT_DELAY
from ..waveforms.gnuradio.description import OfdmWaveform
from ..waveforms.link.format import OfdmFormat
from ..waveforms.receiver import session_for
from ._messages import MODEL_OUT, ModelPorts, bytes_message
from ._receiver_block import ReceiverBlock

_MODELLING = 0.5  # seconds between two noise models; a fit takes tens of milliseconds
_LEAST_FRAME, _MOST_BATCH = 1 << 12, 1 << 22  # samples; short frames count as longer, so that calls are few


class ofdm_receiver(ModelPorts, ReceiverBlock):
    """Inputs: each antenna's complex baseband. It publishes intact messages on ``pdus``, a dict of counts and
    measurements on ``status``, the learned noise on ``model``, a few frames a second on ``view``, and a
    record of every detection on ``log``. ``frame_format`` may be an ``OfdmWaveform``; if that has no decoder,
    each PDU holds a frame's LLRs.

    Two stream outputs are optional, and match the first input sample for sample: the residual, which lacks
    the decoded frames, and the cleaned samples, which lack the interference.

    It takes at most ``batch`` frames of samples at a time. Fewer shorten the delay, and more raise the speed.
    Up to so many ``threads`` share the frames that wait, and the output keeps its order.

    With ``real_time`` it keeps up with a radio at ``sample_rate``. Hard frames then wait for an idle thread,
    and are skipped once they are ``max_delay`` seconds old. Otherwise the samples alone decide the output.
    """

    def __init__(
        self,
        frame_format: OfdmFormat | OfdmWaveform | None = None,
        strategy: str = "soft",
        antennas: int = 1,
        *,
        decoder: Decoder | None = None,
        memory: int = DEFAULT_MEMORY,
        batch: int = 8,
        real_time: bool = False,
        sample_rate: float = 2e6,
        threads: int = 2,
        max_delay: float = DEFAULT_DELAY,
    ) -> None:
        self._session = session = session_for(frame_format, strategy, decoder, memory)
        frame = max(
            session.waveform.shortest_frame, _LEAST_FRAME if isinstance(frame_format, OfdmWaveform) else 0
        )
        most = min(_checks.integer("batch", batch, 1, 64) * frame, _MOST_BATCH)
        ReceiverBlock.__init__(
            self, "ofdm_receiver", session, antennas, most, sample_rate, real_time, max_delay, threads
        )
        self._revision = session.revision
        self._modelled_at = 0.0
        self.message_port_register_out(MODEL_OUT)

    @property
    def status(self) -> Any:
        return self._session.status

    def _take(self, results: list[DecodeResult]) -> None:
        for message in self._session.take(results):
            self._deliver(message)
        if self._session.revision != self._revision and self._is_model_due():
            self._revision, self._modelled_at = self._session.revision, time.monotonic()
            self._publish(self._session.noise)

    def _is_model_due(self) -> bool:
        """The link paces its own revisions. A user's waveform has one for each frame that keeps its cells."""
        is_due = (
            isinstance(self._session.format, OfdmFormat) or time.monotonic() > self._modelled_at + _MODELLING
        )
        return is_due and self._has_listeners()

    def _wants_cells(self) -> bool:
        return self._is_view_due() or self._is_model_due()

    def _deliver(self, message: Any) -> None:
        self._outbox.append(bytes_message(message))
