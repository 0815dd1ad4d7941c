"""``wifi`` on a recording that holds several channels, or one of 40 or 80 MHz."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._checks import Array
from ..ofdm.frame_log import FrameRecord
from ..recordings.antennas import Antennas, Streams
from ..recordings.tuning import Tuning
from ..recordings.windows import windows
from ..studies.wifi_channels.heard import Heard
from ..studies.wifi_channels.plan import Channel
from ..studies.wifi_channels.receivers import ChannelReceivers, Settings
from ..studies.wifi_channels.search import ChannelSearch, found_channels, window_samples
from ..waveforms.wifi.carriers import HE_SIZE
from ..waveforms.wifi.frame import SIZE
from ..waveforms.wifi.metadata import INSIDE
from ..waveforms.wifi.modes import SUBCHANNEL
from ._inspection import CsiShape, Inspection, Outputs, centre_channel, recorded_hz
from ._receiving import until_interrupted
from ._wifi_capture import Capture, Place

_EMPTY_EDGE = 1.5e6  # hertz on either side of a frame, which its outline leaves out
CENTRE = Channel(0.0)


def untuned(recording: Antennas, tuning: Tuning) -> Streams:
    """At its own rate and centre, with I and Q in order."""
    return replace(tuning, link_rate=tuning.recording_rate, offset=0.0).applied_to(recording)


def _with_centre(channels: list[Channel]) -> list[Channel]:
    """A receiver finds weaker preambles than the search does, and with several antennas those beneath a
    wideband interferer. So the channel at the centre gets one, unless it overlaps a busy one.
    """
    return channels if any(each.overlaps(CENTRE) for each in channels) else [*channels, CENTRE]


def busy_channels(recording: Antennas, tuning: Tuning, centre: float | None) -> list[Channel]:
    """In all of a file."""
    blocks, antennas = untuned(recording, tuning).blocks(), len(recording.recordings)
    found = found_channels(blocks, antennas, tuning.recording_rate, recording.frequency or centre)
    return _with_centre(found)


def _band_of(record: FrameRecord) -> tuple[float, float]:
    reach = 0.5e6 * (record.width_mhz or 0) - _EMPTY_EDGE
    return record.centre_hz - reach, record.centre_hz + reach


def _until_interrupted(blocks: Iterator[Array], is_live: bool) -> Iterator[Array]:
    """Ctrl-C while a pipe is awaited ends its samples, and those that have come are still decoded."""
    with until_interrupted(is_live):
        yield from blocks


class WideRecording:
    """``centre`` is the recording's frequency, if it does not tell that itself."""

    def __init__(self, recording: Antennas, tuning: Tuning, centre: float | None, capture: Capture) -> None:
        self._recording, self._centre, self._capture = recording, centre, capture
        self._tuning, self._stream = replace(tuning, offset=0.0), untuned(recording, tuning)
        self._timeline = self._stream.timeline()

    def receive(
        self, channels: list[Channel] | None, args: argparse.Namespace, inspection: Inspection
    ) -> None:
        """Without ``channels`` it searches for them as it goes, which is all that a pipe allows."""
        recording, rate, antennas = self._recording, self._tuning.recording_rate, self._stream.antennas
        search = ChannelSearch(rate, recording.frequency or self._centre) if channels is None else None
        possible = channels or [each for width in (1, 2, 4) if (each := Channel(0.0, width)).fits(rate)]
        self._width = width = max(each.width for each in possible)
        streams = 2 if args.cleaned else int(bool(args.residual or args.plot))
        settings = Settings(args.strategy, antennas, args.threads, inspection.has_log, args.bad_fcs, streams)
        self._receivers = receivers = ChannelReceivers(rate, settings)
        step, margin = (
            receivers.channelizer.step,
            max(receivers.channelizer.margin, search.margin if search else 0),
        )
        blocks = _until_interrupted(self._stream.blocks(), recording.is_streamed)
        shape = CsiShape(antennas, width * SIZE, width * SUBCHANNEL, width * HE_SIZE)
        with inspection.writing(recording, rate, shape, _band_of) as outputs:
            with until_interrupted(recording.is_streamed):
                for window in windows(blocks, antennas, step, -(-window_samples(rate) // step), margin):
                    if search:
                        search.add(window)
                        channels = _with_centre(search.plan.channels)
                    assert channels is not None
                    if outputs.plot:
                        outputs.plot.heard.add(self._as_recorded(window.cut(0)[0, : window.length]))
                    self._take(receivers.receive(window, channels), outputs)
            self._take(receivers.finish(), outputs)

    def _as_recorded(self, samples: Array) -> Array:
        return np.complex64(1j) * samples.conj() if self._tuning.swap_iq else samples

    def _take(self, results: list[Heard], outputs: Outputs) -> None:
        channelizer = self._receivers.channelizer
        scale = channelizer.rate / channelizer.base_rate
        for heard in results:
            moment = self._timeline.at(heard.start * scale, INSIDE * scale)
            place = Place.near(
                moment.frequency or self._centre, heard.channel.centre, 20 * heard.channel.width
            )
            self._capture.count(heard.status, place)
            for frame in heard.frames:
                self._capture.add(frame, moment, place, round(heard.start * scale))
            if (record := heard.record) and (receiver := heard.receiver):
                centre_channel(record, receiver.width, self._width)
                record.time, record.centre_hz = moment.seconds, recorded_hz(place.offset, self._tuning)
                record.offset_hz += heard.channel.centre - place.offset
                if record.interferer_hz is not None:
                    record.interferer_hz = recorded_hz(receiver.centre + record.interferer_hz, self._tuning)
                outputs.add(record)
        for sinks, samples in zip(
            (outputs.residual, outputs.cleaned), self._receivers.remainders(), strict=False
        ):
            for sink in sinks:
                sink(self._as_recorded(samples))
