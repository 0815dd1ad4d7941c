"""Wi-Fi frames from a recording or a radio, to a pcap."""

import argparse
import contextlib
from dataclasses import asdict
from typing import Any

from ..flowgraphs.radio import Radio
from ..ofdm.result import DecodeResult
from ..ofdm.stages import STRATEGIES
from ..recordings.antennas import Antennas
from ..studies.wifi_channels.heard import channel_of
from ..studies.wifi_channels.plan import Channel
from ..waveforms.wifi.carriers import HE_SIZE
from ..waveforms.wifi.metadata import INSIDE
from ..waveforms.wifi.modes import SUBCHANNEL, subchannels_in
from ..waveforms.wifi.receiver import WifiReceiver
from ..waveforms.wifi.session import WifiFrame
from ._inspection import Inspection, add_inspection
from ._radio_options import add_pace, add_radio, samples_to_hear
from ._receiving import NothingReceived
from ._recording_options import add_recording, add_source, check_apart
from ._report import NO_FAULTS, print_json, radio_faults
from ._streams import Target
from ._tuning import described
from ._wifi_capture import Capture, Place
from ._wifi_channels import CENTRE, WideRecording, busy_channels
from ._wifi_choice import Choice, chosen
from ._wifi_diagnosis import diagnosis
from ._wifi_summary import channel_reports, summary


def configure(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument(
        "--to",
        metavar="FILE",
        help="a pcap file or a pipe, or - for standard output; by default it only counts",
    )
    parser.add_argument(
        "--wifi-channel", type=int, metavar="N", help="only this one; by default every channel of a recording"
    )
    parser.add_argument(
        "--bandwidth", type=float, metavar="HZ", help="of the one channel: 20e6, 40e6, 80e6, 10e6 or 5e6"
    )
    parser.add_argument("--strategy", default="soft", choices=STRATEGIES, type=str.lower, help="default soft")
    parser.add_argument("--seconds", type=float, help="give a radio this long; by default until Ctrl-C")
    parser.add_argument("--bad-fcs", action="store_true", help="write frames that fail their FCS too, marked")
    parser.add_argument("--force", action="store_true", help="replace existing files")
    add_inspection(parser)
    add_radio(parser, "the recording's or the radio's samples a second")
    add_pace(parser)
    add_recording(parser)


def _from_one_channel(
    recording: Antennas, choice: Choice, args: argparse.Namespace, capture: Capture, inspection: Inspection
) -> None:
    tuning = choice.tuning
    bandwidth, timeline = tuning.link_rate, tuning.applied_to(recording).timeline()

    def place_of(result: DecodeResult) -> Place:
        """A recording may hop from one frequency to another."""
        frequency = timeline.at(result.detection.start, INSIDE).frequency or choice.frequency
        return Place(frequency, tuning.offset, round(bandwidth / 1e6))

    class CapturingReceiver(WifiReceiver):
        def _take(self, results: list[DecodeResult]) -> list[WifiFrame]:
            capture.take(results, self._session, timeline.at, place_of)
            return []

    receiver = CapturingReceiver(
        args.strategy,
        len(recording.recordings),
        bandwidth=bandwidth,
        log=inspection.has_log,
        keep_bad_fcs=args.bad_fcs,
    )
    inspection.receive(recording, tuning, receiver, args.threads, bool)


def _from_radio(
    device: Any,
    samples: int | None,
    args: argparse.Namespace,
    radio: Radio,
    capture: Capture,
    inspection: Inspection,
) -> dict[str, int]:
    """It returns the radio's faults."""
    from ..blocks.wifi_receiver import wifi_receiver
    from ..flowgraphs.running import listen

    whole = Channel(0.0, subchannels_in(radio.sample_rate))

    def place_of(result: DecodeResult) -> Place:
        centre, width = channel_of(result, whole)
        return Place(radio.frequency + centre, centre, round(radio.sample_rate / 1e6) * width // whole.width)

    class capturing_receiver(wifi_receiver):
        def _take(self, results: list[DecodeResult]) -> None:
            capture.take(results, self._session, self._clock.at, place_of)

    sink = capturing_receiver(
        args.strategy,
        radio.antennas,
        bandwidth=radio.sample_rate,
        real_time=not args.no_real_time,
        threads=args.threads,
        max_delay=args.max_delay,
        keep_bad_fcs=args.bad_fcs,
    )
    with inspection.following(sink, whole.width):
        overflows = listen(device, sink, samples, bool)
    return {**sink.radio_counts(), "overflows": overflows}


def _from_recording(
    recording: Antennas, choice: Choice, args: argparse.Namespace, capture: Capture, inspection: Inspection
) -> str | None:
    """It returns a line on how the recording was read."""
    tuning, channels = choice.tuning, None
    centre = choice.frequency and choice.frequency - tuning.offset
    if not choice.is_searched:
        tuning.applied_to(recording)  # which checks the offset
        channels = [Channel(tuning.offset, subchannels_in(tuning.link_rate))]
    elif not recording.is_streamed:
        channels = busy_channels(recording, tuning, centre)
    if tuning.link_rate <= SUBCHANNEL and (channels == [CENTRE] or not choice.is_searched):
        _from_one_channel(recording, choice, args, capture, inspection)
        return described(tuning)
    WideRecording(recording, tuning, centre, capture).receive(channels, args, inspection)
    return None if choice.is_searched else described(tuning)


def run(args: argparse.Namespace) -> int:
    choice = chosen(args)
    source, bandwidth, faults, reading = choice.source, choice.tuning.link_rate, NO_FAULTS, None
    target = None if args.to is None else Target(args.to, args.force)
    recording = source if isinstance(source, Antennas) else None
    inspection = Inspection(args, recording, HE_SIZE * subchannels_in(bandwidth))
    if isinstance(source, Antennas):
        is_live = source.is_streamed
        if target:
            check_apart(target, source)
    else:
        samples, device, is_live = samples_to_hear(source, args), source.source(), True
    with (
        contextlib.suppress(NothingReceived),
        target.opened(is_live) if target else contextlib.nullcontext() as file,
    ):
        capture = Capture(file, bandwidth)
        if isinstance(source, Radio):
            faults = _from_radio(device, samples, args, source, capture, inspection)
        else:
            reading = _from_recording(source, choice, args, capture, inspection)
        if not capture.total.status.frames and not capture.bad_frames:
            raise NothingReceived
    status = capture.total.status
    widest = max((1e6 * place.width_mhz for place, _ in capture.channels), default=bandwidth)
    why = None if status.frames else diagnosis(status, faults, choice, widest)
    if args.json:
        channels = channel_reports(capture)
        print_json(
            {**asdict(status), **faults, **capture.total.kinds, "channels": channels, "diagnosis": why}
        )
    else:
        is_written = target and not target.is_stream and (status.frames or capture.bad_frames)
        written = [*([args.to] if is_written else []), *inspection.names]
        endings = [why and f"No frame arrived: {why}.", written and f"Wrote {', '.join(written)}."]
        lines = [reading, *summary(capture, choice), *radio_faults(faults), *endings]
        print(*filter(None, lines), sep="\n")
    return int(not status.frames)
