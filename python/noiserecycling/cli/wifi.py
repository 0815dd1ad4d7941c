"""Wi-Fi frames from a recording or a radio, to a pcap."""

import argparse
import contextlib
from collections import Counter
from dataclasses import asdict, replace
from typing import Any, BinaryIO

from .. import _checks
from .._units import hertz
from ..flowgraphs.radio import Radio
from ..ofdm.stages import STRATEGIES
from ..recordings.antennas import Antennas
from ..recordings.contents import checked_rate
from ..recordings.pcap import HIGHEST_FREQUENCY, PcapWriter
from ..recordings.timeline import Moment
from ..recordings.tuning import Tuning
from ..waveforms.wifi.metadata import INSIDE, PduSettings, frame_pdu
from ..waveforms.wifi.modes import BANDWIDTHS, OCCUPIED, checked_bandwidth
from ..waveforms.wifi.packets import pdu_packet
from ..waveforms.wifi.receiver import WifiReceiver
from ..waveforms.wifi.session import WifiFrame, WifiStatus
from ._inspection import Inspection, add_inspection
from ._radio_options import add_pace, add_radio, radio_named, samples_to_hear
from ._receiving import NothingReceived
from ._recording_options import add_recording, add_source, check_apart, offset_in, open_recording
from ._report import NO_FAULTS, print_json, radio_faults
from ._streams import Target
from ._tuning import described
from ._wifi_summary import diagnosis, summary

_HE_SUBCARRIERS = 256


def configure(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument(
        "--to",
        metavar="FILE",
        help="a pcap file or a pipe, or - for standard output; by default it only counts",
    )
    parser.add_argument(
        "--bandwidth", type=float, metavar="HZ", help="20e6, 10e6 or 5e6; by default the widest that fits"
    )
    parser.add_argument("--strategy", default="soft", choices=STRATEGIES, type=str.lower, help="default soft")
    parser.add_argument("--seconds", type=float, help="give a radio this long; by default until Ctrl-C")
    parser.add_argument("--bad-fcs", action="store_true", help="write frames that fail their FCS too, marked")
    parser.add_argument("--force", action="store_true", help="replace existing files")
    add_inspection(parser)
    add_radio(parser, "the recording's or the radio's samples a second")
    add_pace(parser)
    add_recording(parser)


class _Capture:
    """Counts frames by their format and their rate, and writes them if there is a file."""

    def __init__(self, file: BinaryIO | None, frequency: float | None, bandwidth: float) -> None:
        self.rates: Counter[float] = Counter()
        self.formats: Counter[str] = Counter()
        self.bad_frames = 0
        self._writer = PcapWriter(file, bandwidth) if file else None
        self._channel = frequency, bandwidth

    def add(self, psdu: bytes, metadata: dict[str, Any]) -> None:
        if metadata["is_intact"]:
            self.rates[metadata["rate_mbps"]] += 1
            self.formats[metadata["format"]] += 1
        else:
            self.bad_frames += 1
        if self._writer:
            self._writer.write(pdu_packet(psdu, metadata, *self._channel))


def _bandwidth(args: argparse.Namespace, sample_rate: float | None) -> float:
    """``--bandwidth 20`` means megahertz."""
    if args.bandwidth is None:
        fitting = (width for width in BANDWIDTHS if OCCUPIED * width <= (sample_rate or width))
        bandwidth = next(fitting, BANDWIDTHS[-1])
    else:
        bandwidth = checked_bandwidth(args.bandwidth * (1e6 if args.bandwidth * 1e6 in BANDWIDTHS else 1))
    if sample_rate is not None and sample_rate < OCCUPIED * bandwidth:
        raise ValueError(f"{hertz(sample_rate, 'S/s')} cannot hold a Wi-Fi channel of {hertz(bandwidth)}")
    return bandwidth


def _from_recording(
    recording: Antennas, tuning: Tuning, args: argparse.Namespace, capture: _Capture, inspection: Inspection
) -> WifiStatus:
    bandwidth, timeline = tuning.link_rate, tuning.applied_to(recording).timeline()
    receiver = WifiReceiver(
        args.strategy,
        len(recording.recordings),
        bandwidth=bandwidth,
        log=inspection.has_log,
        keep_bad_fcs=args.bad_fcs,
    )

    def take(frames: list[WifiFrame]) -> None:
        for frame in frames:
            capture.add(*frame_pdu(frame, timeline.at(frame.start, INSIDE), PduSettings(bandwidth)))

    inspection.receive(recording, tuning, receiver, args.threads, take)
    status: WifiStatus = receiver.status
    return status


def _from_radio(
    device: Any,
    samples: int | None,
    args: argparse.Namespace,
    radio: Radio,
    capture: _Capture,
    inspection: Inspection,
) -> tuple[WifiStatus, dict[str, int]]:
    """The status, and the radio's faults."""
    from ..blocks.wifi_receiver import wifi_receiver
    from ..flowgraphs.running import listen

    class capturing_receiver(wifi_receiver):
        def _deliver(self, frame: WifiFrame, moment: Moment, settings: PduSettings) -> None:
            capture.add(*frame_pdu(frame, moment, settings))

    sink = capturing_receiver(
        args.strategy,
        radio.antennas,
        bandwidth=radio.sample_rate,
        real_time=not args.no_real_time,
        threads=args.threads,
        max_delay=args.max_delay,
        keep_bad_fcs=args.bad_fcs,
    )
    with inspection.following(sink):
        overflows = listen(device, sink, samples, bool)
    return sink.status, {**sink.radio_counts(), "overflows": overflows}


def _source(args: argparse.Namespace) -> tuple[Radio | Antennas, Tuning, float | None]:
    """With how it is to be read, and the channel's frequency unless the recording tells it."""
    rate = None if args.rate is None else checked_rate("--rate", args.rate)
    frequency = args.frequency and _checks.real("--frequency", args.frequency, 0, HIGHEST_FREQUENCY)
    if radio := radio_named(args.source, args):
        bandwidth = _bandwidth(args, rate)
        if rate not in (None, bandwidth):
            raise ValueError(f"a radio samples at the channel's bandwidth, so --rate must be {bandwidth:g}")
        return replace(radio, sample_rate=bandwidth), Tuning(bandwidth, bandwidth), radio.frequency
    recording = open_recording(args)
    recording.sample_rate = rate if rate and args.recording_rate is None else recording.sample_rate
    bandwidth, offset = _bandwidth(args, recording.sample_rate), offset_in(recording, args)
    return recording, Tuning(recording.sample_rate or bandwidth, bandwidth, offset, args.swap_iq), frequency


def run(args: argparse.Namespace) -> int:
    source, tuning, frequency = _source(args)
    target = None if args.to is None else Target(args.to, args.force)
    bandwidth, faults = tuning.link_rate, NO_FAULTS
    inspection = Inspection(args, source if isinstance(source, Antennas) else None, _HE_SUBCARRIERS)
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
        capture = _Capture(file, frequency, bandwidth)
        if isinstance(source, Radio):
            status, faults = _from_radio(device, samples, args, source, capture, inspection)
        else:
            status = _from_recording(source, tuning, args, capture, inspection)
        if not status.frames and not capture.bad_frames:
            raise NothingReceived
    recording = source.head() if isinstance(source, Antennas) else None
    why = None if status.frames else diagnosis(status, faults, recording, tuning)
    if args.json:
        rates = {f"{rate:g}": count for rate, count in sorted(capture.rates.items())}
        formats = dict(capture.formats.most_common())
        print_json({**asdict(status), **faults, "formats": formats, "rates": rates, "diagnosis": why})
    else:
        is_written = target and not target.is_stream and (status.frames or capture.bad_frames)
        written = [*([args.to] if is_written else []), *inspection.names]
        endings = [why and f"No frame arrived: {why}.", written and f"Wrote {', '.join(written)}."]
        counts = summary(status, capture.formats, capture.rates)
        lines = [described(tuning), counts, *radio_faults(faults), *endings]
        print(*filter(None, lines), sep="\n")
    return int(not status.frames)
