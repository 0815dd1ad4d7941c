"""The options that name a recording and say how to read it."""

import argparse

from .. import _checks
from ..recordings.antennas import Antennas
from ..recordings.contents import checked_rate
from ._streams import Target


def add_source(parser: argparse.ArgumentParser, remark: str = "") -> None:
    parser.add_argument(
        "source",
        help=f"a recording (SigMF, WAV, .npy, .mat, text, raw...), a pipe, - for stdin, or a radio{remark}",
    )
    parser.add_argument("further", nargs="*", help="a recording for each further antenna")
    parser.add_argument(
        "--antennas", type=int, help="1 to 8; by default one of a radio's channels, and all of a recording's"
    )


def add_recording(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a recording")
    group.add_argument(
        "--recording-rate", type=float, metavar="HZ", help="if the file does not tell it, or is wrong"
    )
    group.add_argument("--offset", type=float, metavar="HZ", help="how far above its centre the signal lies")
    group.add_argument("--swap-iq", action="store_true", help="undo a mirrored spectrum")
    group.add_argument(
        "--channel",
        type=int,
        help="of the file's antennas, read this one alone, counting from 0; or --antennas from it on",
    )
    group.add_argument(
        "--no-checksum", action="store_true", help="read SigMF whose core:sha512 does not match"
    )


def open_recording(args: argparse.Namespace) -> Antennas:
    """Only the captures at --frequency, if it tells theirs."""
    rate = None if args.recording_rate is None else checked_rate("--recording-rate", args.recording_rate)
    recording = Antennas.open(
        [args.source, *args.further],
        args.format,
        channel=args.channel,
        antennas=args.antennas,
        sample_rate=rate,
        checksum=not args.no_checksum,
    )
    return recording.at(args.frequency) if args.frequency is not None and recording.frequencies else recording


def check_apart(target: Target, recording: Antennas, option: str = "--to") -> None:
    if not target.is_stream and (recorded := recording.stored_in(target.path)):
        raise ValueError(f"{option} would replace the recording {recorded.path} itself")


def offset_in(recording: Antennas, args: argparse.Namespace) -> float:
    """How far above the recording's centre the link lies, by --offset or by --frequency."""
    if args.offset is not None:
        return _checks.real("--offset", args.offset)
    return (
        0.0 if None in (args.frequency, recording.frequency) else float(args.frequency - recording.frequency)
    )
