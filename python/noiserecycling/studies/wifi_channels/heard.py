"""What a receiver made of one preamble, and putting those of several receivers in order, each once."""

import bisect
import math
from typing import Any, NamedTuple

from ...ofdm.frame_log import FrameRecord
from ...ofdm.result import DecodeResult
from ...ofdm.waveform import Unsupported
from ...ofdm.wide.band import Band
from ...waveforms.wifi.modes import SUBCHANNEL
from ...waveforms.wifi.session import WifiFrame, WifiSession, WifiStatus
from .plan import FADED, SAME_CENTRE, SIMULTANEOUS, Channel


class Heard(NamedTuple):
    start: float  # in samples at 20 MS/s
    channel: Channel  # that it fills
    status: WifiStatus  # with its own counts alone
    frames: list[WifiFrame]
    header: Any  # what that says, or None if it was not read
    record: FrameRecord | None = None
    receiver: Channel | None = None  # the one that has heard it, among several

    @property
    def passed(self) -> set[bytes]:
        return {frame.psdu for frame in self.frames if frame.is_intact}


def channel_of(result: DecodeResult, receiver: Channel) -> Channel:
    if not result.in_bands:
        return receiver
    band = Band.of_all([each for each, _ in result.in_bands])
    return Channel(receiver.centre + band.centre * band.total * SUBCHANNEL, band.count)


def heard_of(result: DecodeResult, session: WifiSession, receiver: Channel) -> Heard:
    """The session counts this result apart from all others."""
    session.status, segment = WifiStatus(), result.segment
    frames, start = session.take([result]), result.detection.start + result.detection.delay
    header = (segment.wider or segment) if isinstance(segment, Unsupported) else segment and segment.context
    return Heard(start / receiver.width, channel_of(result, receiver), session.status, frames, header)


def _rank(heard: Heard) -> tuple[int, bool, int, float]:
    power = heard.frames[0].power_dbfs if heard.frames else -math.inf
    return heard.status.frames, heard.header is not None, heard.channel.width, power


def _repeats(worse: Heard, better: Heard) -> bool:
    """Whether two that start together are one frame.

    A frame is heard twice where two receivers overlap, where it is duplicated in further subchannels, and
    where a transmitter's poor filter leaves a faint image of it.
    """
    if worse.receiver == better.receiver:
        return False
    overlap = worse.channel.overlaps(better.channel)
    if not worse.passed:
        return overlap or (worse.header is not None and worse.header == better.header)
    apart = better.channel.subchannels[0] - worse.channel.subchannels[0]
    is_duplicate = abs(math.remainder(apart, SUBCHANNEL)) < SAME_CENTRE
    is_image = worse.frames[0].power_dbfs < better.frames[0].power_dbfs + 10 * math.log10(FADED)
    return bool(worse.passed & better.passed) and (overlap or is_duplicate or is_image)


class Merger:
    """It holds each back until no receiver can give an earlier one, or the same one again."""

    def __init__(self) -> None:
        self._waiting: list[Heard] = []

    def add(self, heard: Heard) -> None:
        low, high = (self._index(heard.start + reach) for reach in (-SIMULTANEOUS, SIMULTANEOUS))
        rivals = self._waiting[low:high]
        if not any(_rank(heard) <= _rank(each) and _repeats(heard, each) for each in rivals):
            kept = [each for each in rivals if not (_rank(each) < _rank(heard) and _repeats(each, heard))]
            self._waiting[low:high] = sorted([*kept, heard], key=lambda each: each.start)

    def _index(self, place: float) -> int:
        return bisect.bisect(self._waiting, place, key=lambda each: each.start)

    def take(self, first_open: float) -> list[Heard]:
        """Nothing that is still to be added starts before ``first_open``."""
        count = self._index(first_open - SIMULTANEOUS)
        ready, self._waiting = self._waiting[:count], self._waiting[count:]
        return ready
