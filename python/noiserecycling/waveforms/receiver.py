"""Samples in, messages out."""

from typing import Any

from numpy.typing import ArrayLike

from ..decoders.decoded import Decoder
from ..noise.learning import DEFAULT_MEMORY
from ..noise.model import NoiseModel
from ..recordings.contents import checked_rate
from .gnuradio.description import OfdmWaveform
from .gnuradio.session import DescribedSession
from .link.format import OfdmFormat
from .link.session import LinkSession
from .receiving import Receiving


def session_for(
    frame_format: OfdmFormat | OfdmWaveform | None, strategy: str, decoder: Decoder | None, memory: int
) -> LinkSession | DescribedSession:
    if not isinstance(frame_format, OfdmWaveform):
        return LinkSession(frame_format, strategy, decoder, memory)
    if decoder is not None:
        raise ValueError("an OfdmWaveform has its own decoder, so leave decoder out")
    return DescribedSession(frame_format, strategy, memory)


class OfdmReceiver(Receiving):
    """Finds frames in a stream, takes out the interference and decodes.

    Args:
        frame_format: an ``OfdmFormat`` for our link, or an ``OfdmWaveform`` for your own frames.
        strategy: "soft" decodes, subtracts what it believes, finds the interference in the rest, and decodes
            again. "linear" is its first round alone. "independent" only weighs each subcarrier by its learned
            noise. "static" and "dynamic" are the paper's, and need the "subcarrier" mapping.
        antennas: 1 to 8, which share a clock and a frequency. "soft" and "linear" cancel wideband
            interference between them. The other strategies use maximum-ratio combining.
        memory: the frames over which ``noise`` is learned.
        log: whether to add a record of every detection, lost frames too, to the list ``log``. Clear that list
            as you read it. ``sample_rate`` serves only to give those records their units.

    The output does not depend on how the input is chunked.

    Examples:
        >>> samples = nr.OfdmTransmitter().send(b"hello")
        >>> jammed = samples + 2 * nr.Interferer("sweep").draw(len(samples))
        >>> nr.OfdmReceiver().receive(jammed), nr.OfdmReceiver(strategy="independent").receive(jammed)
        ([b'hello'], [])
    """

    def __init__(
        self,
        frame_format: OfdmFormat | OfdmWaveform | None = None,
        strategy: str = "soft",
        antennas: int = 1,
        *,
        decoder: Decoder | None = None,
        memory: int = DEFAULT_MEMORY,
        log: bool = False,
        sample_rate: float = 2e6,
    ) -> None:
        self._session = session = session_for(frame_format, strategy, decoder, memory)
        self.format = session.format
        super().__init__(session, antennas, log, checked_rate("sample_rate", sample_rate))

    def _shared(self) -> list[object]:
        if isinstance(self._session, DescribedSession):
            return [self.format, self._session.waveform]
        return [self.format, *self._session.waveform.bank.decoders]

    @property
    def noise(self) -> NoiseModel | None:
        """The learned noise on all subcarriers, from the lowest to the highest, in the input's units.

        White noise of power p at the input has the variance p on every subcarrier. Of several antennas, it
        is one with a good SNR.
        """
        return self._session.noise

    def receive(self, samples: ArrayLike, *, threads: int = 1) -> list[Any]:
        """Take the next samples, and return the messages that they complete.

        Their shape is (n,), or (antennas, n). Only intact messages come out, and ``threads`` changes none.
        They are bytes; or a float32 array of LLRs for each frame, if a waveform has no decoder.
        """
        self._stream.keeps_next = True  # for ``noise``
        return list(self._delivered(samples, threads))
