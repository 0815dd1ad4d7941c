"""A file back from its OFDM frames."""

import argparse
import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import asdict
from typing import BinaryIO

from ..flowgraphs.radio import Radio
from ..recordings.antennas import Antennas
from ..recordings.tuning import Tuning
from ..waveforms.link.format import OfdmFormat
from ..waveforms.link.session import STRATEGIES, LinkStatus
from ..waveforms.link.transfer import Assembly
from ..waveforms.link.tuning import find_tuning
from ..waveforms.receiver import OfdmReceiver
from ._frame_options import add_frame, frame_format, link_settings
from ._inspection import Inspection, add_inspection
from ._radio_options import add_pace, add_radio, radio_named, samples_to_hear
from ._receiving import NothingReceived
from ._recording_options import add_recording, add_source, check_apart, open_recording
from ._report import NO_FAULTS, print_json, radio_faults
from ._streams import Target
from ._tuning import described, diagnosis, guesses


def configure(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument(
        "--to", required=True, metavar="FILE", help="a file or a pipe, or - for standard output"
    )
    parser.add_argument("--strategy", default="soft", choices=STRATEGIES, type=str.lower, help="default soft")
    parser.add_argument(
        "--seconds", type=float, help="give a radio this long; by default until the file is whole or Ctrl-C"
    )
    parser.add_argument("--force", action="store_true", help="replace existing files")
    add_inspection(parser)
    add_radio(parser)
    add_pace(parser)
    add_recording(parser)
    add_frame(parser)


def _from_recording(
    recording: Antennas,
    tuning: Tuning,
    form: OfdmFormat,
    args: argparse.Namespace,
    assembly: Assembly,
    inspection: Inspection,
) -> LinkStatus:
    """It ends once the file is whole, unless the rest of the recording is to be inspected."""
    receiver = OfdmReceiver(
        form, args.strategy, len(recording.recordings), log=inspection.has_log, sample_rate=tuning.link_rate
    )

    def take(messages: list[bytes]) -> bool:
        for message in messages:
            assembly.add(message)
        return assembly.complete

    inspection.receive(recording, tuning, receiver, args.threads, take)
    status: LinkStatus = receiver.status
    return status


def _from_radio(
    radio: Radio, form: OfdmFormat, args: argparse.Namespace, assembly: Assembly, inspection: Inspection
) -> tuple[LinkStatus, dict[str, int]]:
    from ..blocks.ofdm_receiver import ofdm_receiver
    from ..flowgraphs.running import listen

    class file_receiver(ofdm_receiver):
        def _deliver(self, message: bytes) -> None:
            assembly.add(message)

    samples = samples_to_hear(radio, args)
    sink = file_receiver(
        form,
        args.strategy,
        radio.antennas,
        real_time=not args.no_real_time,
        sample_rate=radio.sample_rate,
        threads=args.threads,
        max_delay=args.max_delay,
    )
    with inspection.following(sink):
        overflows = listen(radio.source(), sink, samples, lambda: assembly.complete)
    return sink.status, {**sink.radio_counts(), "overflows": overflows}


@contextlib.contextmanager
def _with_random_access(target: Target) -> Iterator[BinaryIO]:
    """Parts arrive in any order, so a pipe gets the file only at the end."""
    with target.opened() as file:
        if not target.is_stream:
            yield file
            return
        with tempfile.TemporaryFile() as whole:
            yield whole
            whole.seek(0)
            shutil.copyfileobj(whole, file)


def run(args: argparse.Namespace) -> int:
    target, source = Target(args.to, args.force), radio_named(args.source, args) or open_recording(args)
    head = source.head() if isinstance(source, Antennas) else None
    inspection = Inspection(args, source if isinstance(source, Antennas) else None)
    tried: list[Tuning] = []
    tuning, faults = None, NO_FAULTS
    if isinstance(source, Antennas):
        check_apart(target, source)
        form, tried = (
            frame_format(link_settings(args, source.link_settings)),
            guesses(source, args),
        )
        tuning = find_tuning(source.head(), form, tried)
    else:
        form = frame_format(link_settings(args))
    with contextlib.suppress(NothingReceived), _with_random_access(target) as file:
        assembly = Assembly(file)
        if isinstance(source, Antennas):
            untuned = Tuning(tried[0].recording_rate, tried[0].recording_rate)
            status = _from_recording(source, tuning or untuned, form, args, assembly, inspection)
        else:
            status, faults = _from_radio(source, form, args, assembly, inspection)
        whole = assembly.verified()
        if assembly.size is None:
            raise NothingReceived
    lost = sum(high - low for low, high in assembly.missing)
    why = diagnosis(status, faults, form, head, tried) if assembly.size is None else None
    if args.json:
        print_json(
            {
                "complete": whole,
                "bytes": assembly.size,
                "lost_bytes": lost,
                "lost": assembly.missing,
                **asdict(status),
                **faults,
                "tuning": asdict(tuning) if tuning else None,
                "diagnosis": why,
            }
        )
        return int(not whole)
    if tuning and (steps := described(tuning)):
        print(steps)
    print(
        f"{status.detections} preambles, {status.frames} good frames, "
        f"{status.failed_headers} failed headers, "
        f"{status.failed_codewords} failed codewords."
    )
    for line in radio_faults(faults):
        print(line)
    if inspection.names:
        print(f"Wrote {', '.join(inspection.names)}.")
    if assembly.size is None:
        print(f"Nothing was received, and {target.name} was not written: {why}.")
        return 1
    print(
        f"Frequency offset {status.frequency_offset:+.2f} subcarriers, SNR {status.snr_db:.1f} dB, "
        f"predicted gain {status.predicted_gain_db:.1f} dB.\nWrote {assembly.size} bytes to {target.name}."
    )
    if lost:
        print(
            f"{lost} bytes were lost and are zeros:",
            ", ".join(f"{low}-{high - 1}" for low, high in assembly.missing),
        )
    elif not whole:
        print("Every part arrived, but the checksum is wrong: the file may have changed while it was sent.")
    return int(not whole)
