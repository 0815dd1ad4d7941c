"""A file, as OFDM frames."""

import argparse
import itertools
import os
from collections.abc import Iterator

from .. import _checks
from .._checks import Array
from ..recordings.writing import write_recording, written_files
from ..waveforms.link.transfer import pieces
from ..waveforms.link.transmitter import OfdmTransmitter
from ._link import add_frame, add_radio, frame_format, link_rate, link_settings, radio_named
from ._report import new_file, print_json


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file")
    parser.add_argument("--to", required=True, help="OUT.sigmf-meta, a raw file, or a radio")
    parser.add_argument(
        "--repeat", type=int, default=1, help="send it this many times, so that a receiver can fill holes"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing recording")
    add_radio(parser, is_sending=True)
    add_frame(parser)


def run(args: argparse.Namespace) -> None:
    settings, radio = link_settings(args), radio_named(args.to, args)
    transmitter, repeats = (
        OfdmTransmitter(frame_format(settings)),
        _checks.integer("--repeat", args.repeat, 1, 10**6),
    )
    if not os.path.isfile(args.file) or not os.access(args.file, os.R_OK):
        raise ValueError(f"cannot read {args.file}: it must be a readable, ordinary file")
    for target in [] if radio else written_files(args.to):
        if new_file(target, args.force).exists() and target.samefile(args.file):
            raise ValueError(f"--to would replace {args.file} itself")
    sent = itertools.count()

    def frames() -> Iterator[Array]:
        with open(args.file, "rb") as file:
            for piece in (
                piece for _ in range(repeats) for piece in pieces(file, transmitter.format.capacity)
            ):
                next(sent)
                yield transmitter.send(piece)

    if radio:
        from ..flowgraphs.running import play

        play(frames(), radio.sink())
    else:
        frequency = None if args.frequency is None else _checks.real("--frequency", args.frequency)
        write_recording(args.to, frames(), args.format, link_rate(args), settings, frequency)
    count, size = next(sent), os.path.getsize(args.file)
    samples = count * transmitter.format.frame_samples
    if args.json:
        print_json({"bytes": size, "frames": count, "samples": samples, "to": args.to})
    else:
        print(
            f"Sent {size} bytes to {args.to} in {count} frames: {samples} samples, "
            f"or {samples / link_rate(args):.2f} s."
        )
