from .. import _checks
from ..decoders.decoded import Decoder
from ..noise.learning import DEFAULT_MEMORY
from ..ofdm.result import DecodeResult
from ..ofdm.scheduler import DEFAULT_DELAY
from ..waveforms.link.format import OfdmFormat
from ..waveforms.link.session import LinkSession, LinkStatus
from ._messages import MODEL_OUT, ModelPorts, bytes_message
from ._receiver_block import ReceiverBlock


class ofdm_receiver(ModelPorts, ReceiverBlock):
    """Inputs: each antenna's complex baseband. It publishes intact messages on ``pdus``, a dict of counts and
    measurements on ``status``, the learned noise on ``model``, and a few frames a second on ``view``.

    It takes at most ``batch`` frames of samples at a time. Fewer shorten the delay, and more raise the speed.
    Up to so many ``threads`` share the frames that wait, and the output keeps its order.

    With ``real_time`` it keeps up with a radio at ``sample_rate``. Hard frames then wait for an idle thread,
    and are skipped once they are ``max_delay`` seconds old. Otherwise the samples alone decide the output.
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
        max_delay: float = DEFAULT_DELAY,
    ) -> None:
        self._session = session = LinkSession(frame_format, strategy, decoder, memory)
        most = min(_checks.integer("batch", batch, 1, 64) * session.format.frame_samples, 1 << 22)
        live_rate = _checks.real("sample_rate", sample_rate, 1, 2.5e8) if real_time else None
        ReceiverBlock.__init__(self, "ofdm_receiver", session, antennas, most, live_rate, max_delay, threads)
        self._revision = session.decoding.revision
        self.message_port_register_out(MODEL_OUT)

    @property
    def status(self) -> LinkStatus:
        return self._session.status

    def _take(self, results: list[DecodeResult]) -> None:
        for message in self._session.take(results):
            self._deliver(message)
        if (decoding := self._session.decoding).revision != self._revision and self._has_listeners():
            self._revision = decoding.revision
            self._publish(decoding.noise)

    def _deliver(self, message: bytes) -> None:
        self._outbox.append(bytes_message(message))
