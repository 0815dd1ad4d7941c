"""A receiver for each channel of a wide recording, whose frames come out as one stream."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..._checks import Array
from ..._units import hertz
from ...ofdm.frame_log import FrameRecord
from ...ofdm.residual import Residual
from ...recordings.channelizer import Channelizer, Segments
from ...recordings.windows import Window
from ...waveforms.wifi.frame import PREAMBLE_SAMPLES
from ...waveforms.wifi.modes import SUBCHANNEL
from ...waveforms.wifi.receiver import WifiReceiver
from .heard import Heard, Merger, channel_of, heard_of
from .plan import Channel
from .remainder import Remainder, Removal

# A channel's filter falls over so many hertz on either side of its edge. 802.11ax then loses under a decibel
# on its outermost subcarriers. A steeper filter rings for longer than 802.11b's model of the echoes.
_EDGE = 0.8e6
_CLEANED = 1  # the index of that stream, behind the residual's


@dataclass(frozen=True)
class Settings:
    strategy: str = "soft"
    antennas: int = 1
    threads: int = 1
    log: bool = False
    keep_bad_fcs: bool = False
    streams: int = 0  # of samples that come out: none, the residual, or that and the cleaned samples


class _ChannelReceiver(WifiReceiver):
    """It hears the segments from ``first`` on. Its places count at 20 MS/s from the recording's start."""

    def __init__(
        self,
        channel: Channel,
        first: int,
        channelizer: Channelizer,
        settings: Settings,
        remainders: list[Remainder],
    ) -> None:
        super().__init__(
            settings.strategy,
            settings.antennas,
            bandwidth=channel.width * SUBCHANNEL,
            log=settings.log,
            keep_bad_fcs=settings.keep_bad_fcs,
        )
        self.channel, self._threads = channel, settings.threads
        self.first, self._scale = first * channelizer.base_step, channelizer.rate / channelizer.base_rate
        # From this place on, it hears every preamble whole, with the silence before it.
        self.since = self.first + PREAMBLE_SAMPLES if first else -math.inf
        self.removals = [Removal(channelizer, channel, first, remainder) for remainder in remainders]
        if remainders:
            self._residual = Residual(self._stream.waveform, settings.antennas, len(remainders), 0)

    @property
    def first_open(self) -> float:
        return self.first + self._stream.first_open_place / self.channel.width

    def hear(self, samples: Array, is_own: Callable[[float, Channel], bool]) -> Iterator[Heard]:
        for results in self._results(samples, self._threads):
            for result in results:
                start = self.first + (result.detection.start + result.detection.delay) / self.channel.width
                if is_own(start, channel_of(result, self.channel)):
                    heard = heard_of(result, self._session, self.channel)
                    self._inspect(result)
                    record = self._as_recorded(self.log.pop(), heard.channel) if self.log else None
                    yield heard._replace(start=start, record=record, receiver=self.channel)
        self._remove(samples[0], is_last=False)

    def finish(self) -> None:
        if self._residual:
            self._residual.advance(self._stream.buffer.end, is_at_end=True)
        self._remove(np.zeros(0, np.complex64), is_last=True)

    def _remove(self, heard: Array, is_last: bool) -> None:
        for removal, queue in zip(self.removals, self._residual.ready if self._residual else [], strict=True):
            removal.add(heard, np.concatenate([heard[:0], *queue]), is_last)
            queue.clear()

    def _as_recorded(self, record: FrameRecord, channel: Channel) -> FrameRecord:
        """With its places in the recording's samples."""
        width = self.channel.width
        record.width_mhz = record.width_mhz or 20 * channel.width
        firsts = {"start": self.first, "samples": 0, "interferer_start": self.first, "interferer_samples": 0}
        for name, first in firsts.items():
            if (value := getattr(record, name)) is not None:
                setattr(record, name, round((first + value / width) * self._scale))
        return record


class ChannelReceivers:
    """The channels may change as the recording goes by. A wider one takes over from those that it holds.

    Windows have whole segments of ``channelizer``, and at least its margin. A record's places are the
    recording's, and its frequencies count from the centre of the receiver that has heard it.
    """

    def __init__(self, rate: float, settings: Settings) -> None:
        self.channelizer, self._settings = Channelizer(rate, SUBCHANNEL, _EDGE, _EDGE), settings
        self._receivers: list[_ChannelReceiver] = []  # the widest first, and then the oldest
        self._merger, self._remainders = Merger(), [Remainder() for _ in range(settings.streams)]

    def receive(self, window: Window, channels: list[Channel]) -> list[Heard]:
        own, first = self.channelizer, window.start // self.channelizer.step
        for receiver in self._receivers[::-1]:
            if not any(channel.holds(receiver.channel) for channel in channels):
                self._close(receiver)
        for channel in sorted(channels, key=lambda each: (-each.width, abs(each.centre))):
            if not any(each.channel.holds(channel) for each in self._receivers):
                self._open(channel._replace(centre=own.nearest(channel.centre)), first)
        for remainder in self._remainders:
            remainder.samples.add(window.cut(0)[0, : window.length])
        segments, count = (
            Segments(own, window.cut(own.margin), first),
            window.length * own.base_step / own.step,
        )
        for index, receiver in enumerate(self._receivers):
            samples = segments.channel(*receiver.channel)[:, : math.ceil(count * receiver.channel.width)]

            def is_own(start: float, channel: Channel, index: int = index) -> bool:
                """A subchannel that several receivers hold is left to the first of them."""
                hearing = (each.since <= start and each.channel.holds(channel) for each in self._receivers)
                return next((number for number, hears in enumerate(hearing) if hears), index) == index

            for heard in receiver.hear(samples, is_own):
                self._merger.add(heard)
        self._close_replaced()
        end = first * own.base_step + count
        return self._merger.take(min([end, *(each.first_open for each in self._receivers)]))

    def _open(self, channel: Channel, first: int) -> None:
        receiver = _ChannelReceiver(channel, first, self.channelizer, self._settings, self._remainders)
        if len(self._remainders) > _CLEANED:
            self._clean_once(receiver, first * self.channelizer.step)
        self._receivers = sorted([*self._receivers, receiver], key=lambda each: -each.channel.width)

    def _clean_once(self, new: _ChannelReceiver, place: int) -> None:
        """Two receivers must not both remove the interference at one frequency."""
        for old in self._receivers:
            removal = old.removals[_CLEANED]
            if new.channel.holds(old.channel):
                removal.last_place = min(removal.last_place, place)
            elif new.channel.overlaps(old.channel) and removal.last_place > place:
                new.removals[_CLEANED].last_place = 0
                kept, other = (hertz(round(each.channel.centre, -6) + 0.0) for each in (old, new))
                warnings.warn(
                    f"the channels at {kept} and {other} from the centre overlap, so the cleaned samples "
                    "keep the first one's frames, and count the other's as interference",
                    stacklevel=1,
                )

    def _close_replaced(self) -> None:
        """Once they have put out the frames that started before a wider receiver took over."""
        for receiver in self._receivers[::-1]:
            wider = (each for each in self._receivers if each.channel.width > receiver.channel.width)
            if any(
                each.channel.holds(receiver.channel) and each.since < receiver.first_open for each in wider
            ):
                self._close(receiver)

    def _close(self, receiver: _ChannelReceiver) -> None:
        receiver.finish()
        self._receivers.remove(receiver)

    def finish(self) -> list[Heard]:
        while self._receivers:
            self._receivers.pop().finish()
        return self._merger.take(math.inf)

    def remainders(self) -> list[Array]:
        """The next samples of each stream."""
        return [
            remainder.take(min([math.inf, *(each.removals[stream].done for each in self._receivers)]))
            for stream, remainder in enumerate(self._remainders)
        ]
