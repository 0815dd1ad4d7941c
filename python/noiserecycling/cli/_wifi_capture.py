"""The frames that ``wifi`` has received: their pcap, and their counts on each channel."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from itertools import groupby
from typing import Any, BinaryIO, NamedTuple

from ..ofdm.result import DecodeResult
from ..recordings.pcap import PcapWriter
from ..recordings.timeline import Moment
from ..waveforms.wifi.channel_numbers import channel_near
from ..waveforms.wifi.metadata import INSIDE, PduSettings, frame_pdu
from ..waveforms.wifi.packets import pdu_packet
from ..waveforms.wifi.session import WifiFrame, WifiSession, WifiStatus

_COUNTS = [each.name for each in fields(WifiStatus) if each.type is int]
_LATEST = [each.name for each in fields(WifiStatus) if each.type is float]


class Place(NamedTuple):
    """A channel, as the summary names it."""

    frequency: float | None
    offset: float  # in hertz from the centre of the recording or the radio
    width_mhz: int

    @classmethod
    def near(cls, centre: float | None, offset: float, width_mhz: int) -> "Place":
        """The standard's channel that lies near a measured offset; or else the nearest whole megahertz."""
        measured = (centre or 0) + offset
        numbered = channel_near(measured) if centre else None
        frequency = numbered.frequency if numbered else round(measured, -6) + 0.0
        return cls(frequency if centre else None, frequency - (centre or 0), width_mhz)

    @property
    def number(self) -> int | None:
        numbered = channel_near(self.frequency) if self.frequency else None
        return numbered.number if numbered else None


@dataclass
class Tally:
    status: WifiStatus = field(default_factory=WifiStatus)
    formats: Counter[str] = field(default_factory=Counter)
    rates: Counter[float] = field(default_factory=Counter)
    _power_dbfs: float = 0.0  # these are sums over the good frames
    _snr_db: float = 0.0

    def add(self, frame: WifiFrame) -> None:
        self.formats[frame.format.name] += 1
        self.rates[frame.rate_mbps] += 1
        self._power_dbfs += frame.power_dbfs
        self._snr_db += frame.snr_db

    def count(self, other: WifiStatus) -> None:
        own, added = vars(self.status), vars(other)
        own.update({name: own[name] + added[name] for name in _COUNTS})
        own.update({name: added[name] for name in _LATEST if other.rate_mbps})
        for name, count in other.unsupported.items():
            self.status.unsupported[name] = self.status.unsupported.get(name, 0) + count

    @property
    def counts(self) -> dict[str, Any]:
        return {name: getattr(self.status, name) for name in (*_COUNTS, "unsupported")}

    @property
    def means(self) -> dict[str, float | None]:
        sums, count = {"power_dbfs": self._power_dbfs, "snr_db": self._snr_db}, self.rates.total()
        return {name: round(total / count, 1) if count else None for name, total in sums.items()}

    @property
    def kinds(self) -> dict[str, Any]:
        rates = {f"{rate:g}": count for rate, count in sorted(self.rates.items())}
        return {"formats": dict(self.formats.most_common()), "rates": rates}


class Capture:
    """It writes the frames too, if there is a file. ``bandwidth`` tells the narrow channels of 802.11p."""

    def __init__(self, file: BinaryIO | None, bandwidth: float) -> None:
        self.total, self.bad_frames, self._bandwidth = Tally(), 0, bandwidth
        self._writer = PcapWriter(file, bandwidth) if file else None
        self._tallies: dict[Place, Tally] = {}

    @property
    def channels(self) -> list[tuple[Place, Tally]]:
        """Those on which a header was read, from the lowest frequency up."""
        busy = [
            item
            for item in self._tallies.items()
            if item[1].status.detections > item[1].status.failed_headers
        ]
        return sorted(busy, key=lambda item: (item[0].frequency or item[0].offset, item[0].width_mhz))

    def _tally(self, place: Place) -> Tally:
        return self._tallies.get(place) or self._tallies.setdefault(place, Tally())

    def count(self, status: WifiStatus, place: Place) -> None:
        for tally in self.total, self._tally(place):
            tally.count(status)

    def add(self, frame: WifiFrame, moment: Moment, place: Place, start: int | None = None) -> None:
        """``start`` replaces the frame's own, which another receiver's frame may have too."""
        if frame.is_intact:
            self.total.add(frame)
            self._tally(place).add(frame)
        else:
            self.bad_frames += 1
        if self._writer:
            settings = PduSettings(1e6 * place.width_mhz)
            psdu, metadata = frame_pdu(frame, moment._replace(frequency=None), settings)
            metadata.update(centre_hz=0.0, start=frame.start if start is None else start)
            self._writer.write(pdu_packet(psdu, metadata, place.frequency, self._bandwidth))

    def take(
        self,
        results: list[DecodeResult],
        session: WifiSession,
        moment_at: Callable[[int, int], Moment],
        place_of: Callable[[DecodeResult], Place],
    ) -> None:
        """From one receiver, whose session then counts each channel's results apart."""
        for place, group in groupby(results, place_of):
            session.status = WifiStatus()
            for frame in session.take(list(group)):
                self.add(frame, moment_at(frame.start, INSIDE), place)
            self.count(session.status, place)
