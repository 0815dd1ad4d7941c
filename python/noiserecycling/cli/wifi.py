"""Wi-Fi frames from a recording or a radio, to a pcap."""

import argparse
import contextlib
import os
import sys
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any, BinaryIO

from .. import _checks
from .._files import replacing
from .._units import hertz
from ..flowgraphs.radio import Radio
from ..recordings.antennas import Antennas, Streams
from ..recordings.pcap import PcapWriter
from ..recordings.tuning import Tuning
from ..waveforms.wifi.modes import BANDWIDTHS, OCCUPIED, checked_bandwidth
from ..waveforms.wifi.reader import STRATEGIES
from ..waveforms.wifi.receiver import WifiReceiver, WifiStatus
from ._link import (
    NothingReceived,
    add_pace,
    add_radio,
    add_recording,
    add_source,
    check_apart,
    offset_in,
    open_recording,
    radio_named,
    samples_to_hear,
)
from ._report import NO_FAULTS, new_file, print_json, radio_faults
from ._tuning import described
from ._wifi_summary import diagnosis, summary


def configure(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument(
        "--to", metavar="FILE", help="a pcap, or - for standard output; by default it only counts"
    )
    parser.add_argument(
        "--bandwidth", type=float, metavar="HZ", help="20e6, 10e6 or 5e6; by default the widest that fits"
    )
    parser.add_argument("--strategy", default="soft", choices=STRATEGIES, type=str.lower, help="default soft")
    parser.add_argument("--seconds", type=float, help="give a radio this long; by default until Ctrl-C")
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    add_radio(parser, "the recording's or the radio's samples a second")
    add_pace(parser)
    add_recording(parser)


class _Capture:
    """Counts frames by their rate, and writes them if there is a file."""

    def __init__(self, file: BinaryIO | None, frequency: float | None, bandwidth: float) -> None:
        self.rates: Counter[float] = Counter()
        self._writer = PcapWriter(file, frequency, bandwidth) if file else None

    def add(self, psdu: bytes, metadata: dict[str, Any]) -> None:
        self.rates[metadata["rate_mbps"]] += 1
        if self._writer:
            self._writer.write(psdu, metadata)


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


def _standard_output() -> BinaryIO:
    """From now on, all that is printed goes to standard error: our summary, and GNU Radio's log."""
    if sys.stdout.isatty():
        raise ValueError("--to - writes a pcap; pipe it into a reader, as in `| wireshark -k -i -`")
    sys.stdout.flush()
    file = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return file


@contextlib.contextmanager
def _opened(
    args: argparse.Namespace, source: Radio | Antennas, pipe: BinaryIO | None
) -> Iterator[BinaryIO | None]:
    """A radio's frames cannot be had again, so they go straight to their file."""
    if args.to in (None, "-"):
        with pipe or contextlib.nullcontext() as stream:
            yield stream
        return
    target = new_file(args.to, args.force)
    if isinstance(source, Antennas):
        check_apart(target, source)
    is_direct = isinstance(source, Radio)
    with contextlib.nullcontext(target) if is_direct else replacing(target) as path, open(path, "wb") as file:
        yield file


def _from_recording(stream: Streams, receiver: WifiReceiver, threads: int, capture: _Capture) -> WifiStatus:
    for block in stream.blocks():
        for frame in receiver.receive(block, threads=threads):
            capture.add(frame.psdu, frame._metadata(frame.start / receiver.bandwidth))
    return receiver.status


def _from_radio(
    device: Any, samples: int | None, args: argparse.Namespace, radio: Radio, capture: _Capture
) -> tuple[WifiStatus, dict[str, int]]:
    """The status, and the radio's faults."""
    from ..blocks.wifi_receiver import wifi_receiver
    from ..flowgraphs.running import listen

    class capturing_receiver(wifi_receiver):
        def _deliver(self, psdu: bytes, metadata: dict[str, Any]) -> None:
            capture.add(psdu, {**metadata, "time": began + metadata["time"] - self._first_time})

    sink, began = (
        capturing_receiver(
            args.strategy,
            radio.antennas,
            bandwidth=radio.sample_rate,
            real_time=not args.no_real_time,
            threads=args.threads,
        ),
        time.time(),
    )
    overflows = listen(device, sink, samples, bool)
    return sink.status, {**sink._radio_counts(), "overflows": overflows}


def _source(args: argparse.Namespace) -> tuple[Radio | Antennas, Tuning, float | None]:
    """With how it is to be read, and the channel's frequency."""
    rate = None if args.rate is None else _checks.positive("--rate", args.rate)
    if radio := radio_named(args.source, args):
        bandwidth = _bandwidth(args, rate)
        if rate not in (None, bandwidth):
            raise ValueError(f"a radio samples at the channel's bandwidth, so --rate must be {bandwidth:g}")
        return replace(radio, sample_rate=bandwidth), Tuning(bandwidth, bandwidth), radio.frequency
    recording = open_recording(args)
    recording.sample_rate = rate if rate and args.recording_rate is None else recording.sample_rate
    bandwidth, offset = _bandwidth(args, recording.sample_rate), offset_in(recording, args)
    frequency = args.frequency or (recording.frequency and recording.frequency + offset)
    return recording, Tuning(recording.sample_rate or bandwidth, bandwidth, offset, args.swap_iq), frequency


def run(args: argparse.Namespace) -> int:
    source, tuning, frequency = _source(args)
    pipe = _standard_output() if args.to == "-" else None  # before a radio's driver can print
    bandwidth, faults = tuning.link_rate, NO_FAULTS
    if isinstance(source, Antennas):
        stream = tuning.applied_to(source)
    else:
        samples, device = samples_to_hear(source, args), source.source()
    with contextlib.suppress(NothingReceived), _opened(args, source, pipe) as file:
        capture = _Capture(file, frequency, bandwidth)
        if isinstance(source, Radio):
            status, faults = _from_radio(device, samples, args, source, capture)
        else:
            status = _from_recording(
                stream,
                WifiReceiver(args.strategy, stream.antennas, bandwidth=bandwidth),
                args.threads,
                capture,
            )
        if not status.frames:
            raise NothingReceived
    why = (
        None if status.frames else diagnosis(status, source if isinstance(source, Antennas) else None, tuning)
    )
    if args.json:
        rates = {f"{rate:g}": count for rate, count in sorted(capture.rates.items())}
        print_json({**asdict(status), **faults, "rates": rates, "diagnosis": why})
    else:
        ending = f"No frame arrived: {why}." if why else args.to not in (None, "-") and f"Wrote {args.to}."
        print(
            *filter(None, [described(tuning), summary(status, capture.rates), *radio_faults(faults), ending]),
            sep="\n",
        )
    return int(not status.frames)
