from collections.abc import Iterable

import numpy as np

from .. import _checks
from .._checks import Array
from ..waveforms.wifi.modes import legacy_mode
from ..waveforms.wifi.psdu import with_fcs
from ..waveforms.wifi.transmitter import LONGEST_FRAME, WifiTransmitter, checked_psdu
from ._burst_source import BurstSource


class wifi_transmitter(BurstSource):
    """Input: PDUs of bytes on the ``pdus`` port. Output: 802.11a, g or p frames with an RMS of 0.113.

    A PDU is a MAC frame with its FCS, or without it if ``append_fcs`` is set. ``gap`` zeros follow each
    frame, and then nothing until the next. If ``length_tag`` names a key, each burst starts with that tag.
    ``flush`` is as for ``ofdm_transmitter``.
    """

    def __init__(
        self,
        rate_mbps: float | None = None,
        *,
        bandwidth: float = 20e6,
        append_fcs: bool = False,
        gap: int = 320,
        length_tag: str = "",
        flush: int = 0,
    ) -> None:
        self._transmitter, self._append_fcs = WifiTransmitter(bandwidth=bandwidth), bool(append_fcs)
        self._gap = _checks.integer("gap", gap, 0, 1 << 20)
        self.set_rate_mbps(rate_mbps)
        super().__init__(LONGEST_FRAME + self._gap, length_tag, flush)

    def set_rate_mbps(self, rate_mbps: float | None) -> None:
        """None is the lowest."""
        legacy_mode(rate_mbps, self._transmitter.bandwidth)
        self._rate_mbps = rate_mbps

    def _checked(self, data: bytes) -> bytes:
        return checked_psdu(with_fcs(data) if self._append_fcs else data)

    def _frames_of(self, data: bytes) -> Iterable[Array]:
        return [np.pad(self._transmitter.send(data, self._rate_mbps), (0, self._gap))]
