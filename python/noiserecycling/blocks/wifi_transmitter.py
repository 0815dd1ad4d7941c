import itertools
from collections.abc import Iterable

import numpy as np

from .. import _checks
from .._checks import Array
from ..waveforms.wifi.formats import WifiFormat, subchannels_of
from ..waveforms.wifi.modes import subchannels_in
from ..waveforms.wifi.psdu import with_fcs
from ..waveforms.wifi.transmitter import LONGEST_FRAME, WifiTransmitter
from ._burst_source import BurstSource

_MOST_AGGREGATED = 256  # frames, which is all that 802.11ax's block acknowledgement covers


def _has_mcs(form: object) -> bool:
    return isinstance(form, WifiFormat) and form.standard not in ("a", "b")


class wifi_transmitter(BurstSource):
    """Input: PDUs of bytes on the ``pdus`` port. Outputs: each antenna's Wi-Fi frames, with an RMS of 0.113.

    A PDU is a MAC frame with its FCS, or without it if ``append_fcs`` is set. ``gap`` zeros follow each
    frame, and then nothing until the next. If ``length_tag`` names a key, each burst starts with that tag.
    ``flush`` is as for ``ofdm_transmitter``.

    Args:
        rate_mbps: of 802.11a, g, p or b. It is not used while the format has an MCS.
        format: a ``WifiFormat``. Without one, the rate chooses between 802.11a and b.
        bandwidth: the sample rate. A format of 40 or 80 MHz needs at least that much.
        antennas: the number of outputs, which by default is 2 for a format with STBC or two streams, and
            otherwise 1. Give 2 to turn those on and off while running. The second is silent during the rest.
        aggregate: 802.11n, ac and ax send up to so many waiting PDUs as one aggregate. None waits for others.
        subchannel: the primary one, counting those of 20 MHz from 0 at the lowest frequency. A frame that is
            narrower than the bandwidth takes the part of the band that holds it.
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
        format: WifiFormat | None = None,
        antennas: int | None = None,
        aggregate: int = 1,
        subchannel: int = 0,
    ) -> None:
        self._transmitter, self._append_fcs = WifiTransmitter(bandwidth=bandwidth), bool(append_fcs)
        self._gap = _checks.integer("gap", gap, 0, 1 << 20)
        self._aggregate = _checks.integer("aggregate", aggregate, 1, _MOST_AGGREGATED)
        subchannels = subchannels_in(self._transmitter.bandwidth)
        self._subchannel = _checks.integer("subchannel", subchannel, 0, subchannels - 1)
        self._antennas = (
            self._chains(format, rate_mbps)
            if antennas is None
            else _checks.integer("antennas", antennas, 1, 2)
        )
        self.set_format(format, rate_mbps)
        super().__init__(LONGEST_FRAME * subchannels + self._gap, length_tag, flush, self._antennas)

    def _chains(self, form: WifiFormat | None, rate_mbps: float | None) -> int:
        """The outputs that it needs. A trial frame tells that, and refuses whatever cannot be sent."""
        rate = None if _has_mcs(form) else rate_mbps
        return len(
            np.atleast_2d(self._transmitter.send(with_fcs(b"\0"), rate, scrambler_seed=1, format=form))
        )

    def set_format(self, format: WifiFormat | None, rate_mbps: float | None = None) -> None:
        """Both change at once, from the next frame on. A rate of None is the lowest."""
        if self._chains(format, rate_mbps) > self._antennas:
            raise ValueError(f"{format!r} needs two outputs, so the transmitter must be made with antennas=2")
        # This is one value, since another thread sends meanwhile.
        self._setting = format, None if _has_mcs(format) else rate_mbps

    def set_rate_mbps(self, rate_mbps: float | None) -> None:
        """None is the lowest."""
        self.set_format(self._setting[0], rate_mbps)

    def _checked(self, data: bytes) -> bytes:
        """Its length is checked when it is sent, since the format may change before then."""
        return with_fcs(data) if self._append_fcs else data

    def _frames_of(self, data: bytes) -> Iterable[Array]:
        form, rate = self._setting
        psdus = [data, *itertools.islice(self._queue, self._aggregate - 1 if _has_mcs(form) else 0)]
        lowest = self._subchannel - self._subchannel % (subchannels_of(form) if form else 1)
        while True:
            try:
                given = psdus if len(psdus) > 1 else data
                samples = self._transmitter.send(given, rate, format=form, subchannel=lowest)
                break
            except ValueError as error:
                if len(psdus) == 1:
                    self._warn(f"dropping a message: {error}")
                    return []
                # The aggregate is too long, so its end waits for the next. Steps of an eighth take few tries.
                del psdus[len(psdus) * 7 // 8 :]
        self._join(len(psdus) - 1)
        rows = np.atleast_2d(samples)
        return [np.pad(rows, [(0, self._antennas - len(rows)), (0, self._gap)])]
