"""Samples in, MAC frames out."""

from numpy.typing import ArrayLike

from ..receiving import Receiving
from .session import WifiFrame, WifiSession


class WifiReceiver(Receiving):
    """Receives 802.11a, b, g, p, n, ac and ax under interference.

    Args:
        strategy: "soft" subtracts what the decoder believes, finds the interference in the rest, and decodes
            again. "linear" is its first round alone. "independent" only weighs each subcarrier by its noise.
        antennas: 1 to 8, which share a clock and a frequency. "soft" and "linear" cancel wideband
            interference between them, such as another station. "independent" uses maximum-ratio combining.
        bandwidth: the channel's, which must be the sample rate too: 20e6, 40e6 or 80e6; or 10e6 or 5e6,
            which scale the rates. A wide receiver also gives the narrower frames in each of its subchannels.
        log: whether to add a record of every detection, lost frames too, to the list ``log``. Clear that list
            as you read it.
        keep_bad_fcs: whether frames that fail their FCS come out too, with ``is_intact`` false.

    ``status`` counts what each stage did. A frame comes out of the call that gives its last sample.

    Examples:
        >>> import zlib
        >>> psdu = bytes(500) + zlib.crc32(bytes(500)).to_bytes(4, "little")
        >>> samples = nr.WifiTransmitter().send(psdu, rate_mbps=54)
        >>> jammed = samples + 0.1 * nr.Interferer("bluetooth", 0.2).draw(len(samples))
        >>> [(frame.psdu == psdu, frame.rate_mbps) for frame in nr.WifiReceiver().receive(jammed)]
        [(True, 54.0)]
    """

    def __init__(
        self,
        strategy: str = "soft",
        antennas: int = 1,
        *,
        bandwidth: float = 20e6,
        log: bool = False,
        keep_bad_fcs: bool = False,
    ) -> None:
        self._session = session = WifiSession(strategy, bandwidth, keep_bad_fcs)
        self.bandwidth = session.bandwidth
        super().__init__(session, antennas, log, session.bandwidth)

    def receive(self, samples: ArrayLike, *, threads: int = 1) -> list[WifiFrame]:
        """Take the next samples, and return the frames that they complete.

        Their shape is (n,), or (antennas, n). ``threads`` changes nothing that comes out.
        """
        return list(self._delivered(samples, threads))
