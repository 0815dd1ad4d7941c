"""A file back from its OFDM frames."""

import argparse
import contextlib
from dataclasses import asdict

from .._files import replacing
from ..flowgraphs.radio import Radio
from ..recordings.antennas import Antennas, Streams
from ..recordings.tuning import Tuning
from ..waveforms.link.format import OfdmFormat
from ..waveforms.link.receiver import STRATEGIES, LinkStatus, OfdmReceiver
from ..waveforms.link.transfer import Assembly
from ..waveforms.link.tuning import find_tuning
from ._link import (
    NothingReceived,
    add_frame,
    add_pace,
    add_radio,
    add_recording,
    add_source,
    check_apart,
    frame_format,
    link_settings,
    open_recording,
    radio_named,
    samples_to_hear,
)
from ._report import NO_FAULTS, new_file, print_json, radio_faults
from ._tuning import described, diagnosis, guesses


def configure(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    parser.add_argument("--to", required=True, metavar="FILE")
    parser.add_argument("--strategy", default="soft", choices=STRATEGIES, type=str.lower, help="default soft")
    parser.add_argument(
        "--seconds", type=float, help="give a radio this long; by default until the file is whole or Ctrl-C"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    add_radio(parser)
    add_pace(parser)
    add_recording(parser)
    add_frame(parser)


def _from_recording(
    recording: Streams, form: OfdmFormat, args: argparse.Namespace, assembly: Assembly
) -> LinkStatus:
    receiver = OfdmReceiver(form, args.strategy, recording.antennas)
    for block in recording.blocks():
        for message in receiver.receive(block, threads=args.threads):
            assembly.add(message)
        if assembly.complete:
            break
    return receiver.status


def _from_radio(
    radio: Radio, form: OfdmFormat, args: argparse.Namespace, assembly: Assembly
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
    )
    overflows = listen(radio.source(), sink, samples, lambda: assembly.complete)
    return sink.status, {**sink._radio_counts(), "overflows": overflows}


def run(args: argparse.Namespace) -> int:
    target, source = (
        new_file(args.to, args.force),
        radio_named(args.source, args) or open_recording(args),
    )
    if target.exists() and not target.is_file():
        raise ValueError(f"--to must name an ordinary file, since parts are written in place, not {target}")
    tried: list[Tuning] = []
    tuning, faults = None, NO_FAULTS
    if isinstance(source, Antennas):
        check_apart(target, source)
        form, tried = (
            frame_format(link_settings(args, source.first._contents.link_settings)),
            guesses(source, args),
        )
        tuning = find_tuning(source, form, tried)
    else:
        form = frame_format(link_settings(args))
    with (
        contextlib.suppress(NothingReceived),
        replacing(target) as temporary,
        open(temporary, "w+b") as file,
    ):
        assembly = Assembly(file)
        if isinstance(source, Antennas):
            stream = tuning.applied_to(source) if tuning else source.tuned()
            status = _from_recording(stream, form, args, assembly)
        else:
            status, faults = _from_radio(source, form, args, assembly)
        whole = assembly.verified()
        if assembly.size is None:
            raise NothingReceived
    lost = sum(high - low for low, high in assembly.missing)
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
                "diagnosis": diagnosis(status, form, tried) if assembly.size is None else None,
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
    if assembly.size is None:
        print(f"Nothing was received, and {target} was not written: {diagnosis(status, form, tried)}.")
        return 1
    print(
        f"Frequency offset {status.frequency_offset:+.2f} subcarriers, SNR {status.snr_db:.1f} dB, "
        f"predicted gain {status.predicted_gain_db:.1f} dB.\nWrote {assembly.size} bytes to {target}."
    )
    if lost:
        print(
            f"{lost} bytes were lost and are zeros:",
            ", ".join(f"{low}-{high - 1}" for low, high in assembly.missing),
        )
    elif not whole:
        print("Every part arrived, but the checksum is wrong: the file may have changed while it was sent.")
    return int(not whole)
