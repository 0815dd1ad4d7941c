"""A file back from its OFDM frames."""

import argparse
import contextlib
from dataclasses import asdict

from .. import _checks
from .._files import replacing
from ..blocks._radio import Radio
from ..ofdm.frame import OfdmFormat
from ..ofdm.receiver import LinkStatus, OfdmReceiver
from ..ofdm.recording import Recording, written_files
from ..ofdm.transfer import Assembly
from ..recycling.receiver import STRATEGIES
from ._link import add_frame, add_radio, frame_format, link_settings, radio_named
from ._report import new_file, print_json


class _NothingReceived(Exception):
    """Leaves no output file behind."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", help="IN.sigmf-meta, a raw file, or a radio")
    parser.add_argument("--to", required=True, metavar="FILE")
    parser.add_argument("--strategy", default="soft", choices=STRATEGIES, type=str.lower, help="default soft")
    parser.add_argument(
        "--seconds", type=float, help="give a radio this long; by default until the file is whole or Ctrl-C"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    add_radio(parser)
    add_frame(parser)


def _from_recording(recording: Recording, form: OfdmFormat, strategy: str, assembly: Assembly) -> LinkStatus:
    receiver = OfdmReceiver(form, strategy)
    for block in recording.blocks():
        for message in receiver.receive(block):
            assembly.add(message)
        if assembly.complete:
            break
    return receiver.status


def _from_radio(radio: Radio, form: OfdmFormat, args: argparse.Namespace, assembly: Assembly) -> LinkStatus:
    from ..blocks._flowgraphs import listen
    from ..blocks.ofdm_receiver import ofdm_receiver

    class file_receiver(ofdm_receiver):
        def _deliver(self, message: bytes) -> None:
            assembly.add(message)

    samples = (
        None
        if args.seconds is None
        else round(_checks.real("--seconds", args.seconds, 0, 1e7) * radio.sample_rate)
    )
    sink = file_receiver(form, args.strategy)
    with contextlib.suppress(KeyboardInterrupt):  # keeps what has arrived
        listen(radio.open(transmit=False), sink, samples, lambda: assembly.complete)
    return sink.status


def _diagnosis(status: LinkStatus) -> str:
    if not status.detections:
        return "no preamble was found; check the sample format, the rate, the FFT size and the subcarriers"
    if status.foreign_frames:
        return "the frames have another modulation, mapping, code or format version than this receiver"
    return "the frames that arrived are not parts of a file" if status.frames else "no frame passed its check"


def run(args: argparse.Namespace) -> int:
    target, source = (
        new_file(args.to, args.force),
        radio_named(args.source, args) or Recording(args.source, args.format),
    )
    if target.exists() and not target.is_file():
        raise ValueError(f"--to must name an ordinary file, since parts are written in place, not {target}")
    if isinstance(source, Recording) and target.resolve() in [
        path.resolve() for path in written_files(args.source)
    ]:
        raise ValueError(f"--to would replace the recording {args.source} itself")
    form = frame_format(link_settings(args, source._link_settings if isinstance(source, Recording) else None))
    with (
        contextlib.suppress(_NothingReceived),
        replacing(target) as temporary,
        open(temporary, "w+b") as file,
    ):
        assembly = Assembly(file)
        if isinstance(source, Recording):
            status = _from_recording(source, form, args.strategy, assembly)
        else:
            status = _from_radio(source, form, args, assembly)
        whole = assembly.verified()
        if assembly.size is None:
            raise _NothingReceived
    lost = sum(high - low for low, high in assembly.missing)
    if args.json:
        print_json(
            {
                "complete": whole,
                "bytes": assembly.size,
                "lost_bytes": lost,
                "lost": assembly.missing,
                **asdict(status),
            }
        )
        return int(not whole)
    print(
        f"{status.detections} preambles, {status.frames} good frames, "
        f"{status.failed_headers} failed headers, "
        f"{status.failed_codewords} failed codewords."
    )
    if assembly.size is None:
        print(f"Nothing was received, and {target} was not written: {_diagnosis(status)}.")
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
