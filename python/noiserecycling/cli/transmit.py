"""A file, as OFDM frames."""

import argparse
import contextlib
import itertools
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .. import _checks
from .._checks import Array
from ..recordings.pipes import Pipe, is_pipe
from ..recordings.raw import format_in_name
from ..recordings.sample_types import SampleType
from ..recordings.writing import write_recording, written_files
from ..waveforms.link.transfer import pieces
from ..waveforms.transmitter import OfdmTransmitter
from ._frame_options import add_frame, frame_format, link_settings
from ._radio_options import add_radio, link_rate, radio_named
from ._report import print_json
from ._streams import Target


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a file or a pipe, or - for standard input")
    parser.add_argument(
        "--to", required=True, help="OUT.sigmf-meta, a raw file, a pipe, - for standard output, or a radio"
    )
    parser.add_argument(
        "--repeat", type=int, default=1, help="send it this many times, so that a receiver can fill holes"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing recording")
    add_radio(parser, is_sending=True)
    add_frame(parser)


@contextlib.contextmanager
def _ordinary_file(name: str) -> Iterator[Path]:
    """Each piece tells the whole file's size and checksum, so a pipe is read to its end first."""
    if is_pipe(name):
        with tempfile.TemporaryDirectory() as folder:
            Pipe(name).spool(spooled := Path(folder, "piped"))
            yield spooled
    elif os.path.isfile(name) and os.access(name, os.R_OK):
        yield Path(name)
    else:
        raise ValueError(f"cannot read {name}: it must be a readable, ordinary file, or a pipe")


def run(args: argparse.Namespace) -> None:
    with _ordinary_file(args.file) as path:
        _send(path, args)


def _send(path: Path, args: argparse.Namespace) -> None:
    settings, radio = link_settings(args), radio_named(args.to, args)
    transmitter, repeats = (
        OfdmTransmitter(frame_format(settings)),
        _checks.integer("--repeat", args.repeat, 1, 10**6),
    )
    targets = [] if radio else [Target(str(each), args.force) for each in written_files(args.to)]
    if any(not each.is_stream and each.path.exists() and each.path.samefile(path) for each in targets):
        raise ValueError(f"--to would replace {args.file} itself")
    sent = itertools.count()

    def frames() -> Iterator[Array]:
        with open(path, "rb") as file:
            for piece in (
                piece for _ in range(repeats) for piece in pieces(file, transmitter.format.capacity)
            ):
                next(sent)
                yield transmitter.send(piece)

    if radio:
        from ..flowgraphs.running import play

        play(frames(), radio.sink())
    elif len(targets) == 1 and targets[0].is_stream:
        sample_type = SampleType.named(args.format or format_in_name(targets[0].path) or "cf32")
        with targets[0].opened() as stream:
            stream.writelines(map(sample_type.encode, frames()))
    else:
        frequency = None if args.frequency is None else _checks.real("--frequency", args.frequency)
        write_recording(args.to, frames(), args.format, link_rate(args), settings, frequency)
    count, size = next(sent), os.path.getsize(path)
    samples = count * transmitter.format.frame_samples
    if args.json:
        print_json({"bytes": size, "frames": count, "samples": samples, "to": args.to})
    else:
        print(
            f"Sent {size} bytes to {args.to} in {count} frames: {samples} samples, "
            f"or {samples / link_rate(args):.2f} s."
        )
