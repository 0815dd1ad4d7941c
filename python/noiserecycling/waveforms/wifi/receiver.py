"""Samples in, MAC frames out."""

from numpy.typing import ArrayLike

from ... import _checks
from ..._lazy import Stateful
from ..._samples import checked_antennas, checked_streams
from ...ofdm.receiver import StreamReceiver
from .session import WifiFrame, WifiSession, WifiStatus


class WifiReceiver(Stateful):
    """Receives 802.11a, g and p, and 802.11n with one stream on 20 MHz, under interference.

    Args:
        strategy: "soft" subtracts what the decoder believes, finds the interference in the rest, and decodes
            again. "linear" is its first round alone. "independent" only weighs each subcarrier by its noise.
        antennas: 1 to 8, which share a clock and a frequency. "soft" and "linear" cancel wideband
            interference between them, such as another station. "independent" uses maximum-ratio combining.
        bandwidth: the channel's, which must be the sample rate too: 20e6, 10e6 or 5e6. It scales the rates.

    ``status`` counts what each stage did. A frame comes out of the call that gives its last sample.

    Examples:
        >>> import zlib
        >>> psdu = bytes(500) + zlib.crc32(bytes(500)).to_bytes(4, "little")
        >>> samples = nr.WifiTransmitter().send(psdu, rate_mbps=54)
        >>> jammed = samples + 0.1 * nr.Interferer("bluetooth", 0.2).draw(len(samples))
        >>> [(frame.psdu == psdu, frame.rate_mbps) for frame in nr.WifiReceiver().receive(jammed)]
        [(True, 54.0)]
    """

    def __init__(self, strategy: str = "soft", antennas: int = 1, *, bandwidth: float = 20e6) -> None:
        self._session = session = WifiSession(strategy, bandwidth)
        self.bandwidth = session.bandwidth
        self._stream = StreamReceiver(session.waveform, checked_antennas(antennas), session.effort)

    @property
    def status(self) -> WifiStatus:
        return self._session.status

    @status.setter
    def status(self, status: WifiStatus) -> None:
        self._session.status = status

    @property
    def strategy(self) -> str:
        return self._session.strategy

    @strategy.setter
    def strategy(self, strategy: str) -> None:
        self._session.set_strategy(strategy)
        self._stream.effort = self._session.effort

    def receive(self, samples: ArrayLike, *, threads: int = 1) -> list[WifiFrame]:
        """Take the next samples, and return the frames that they complete.

        Their shape is (n,), or (antennas, n). Only intact frames come out, and ``threads`` changes none.
        """
        streams, threads = checked_streams(samples, self._stream.buffer.antennas), _checks.threads(threads)
        return [
            frame
            for results in self._stream.receive(streams, threads)
            for frame in self._session.take(results)
        ]
