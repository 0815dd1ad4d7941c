"""A recording, with its interference taken out."""

import argparse
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._checks import Array
from ..ofdm.canceller import Canceller
from ..recordings.antennas import Antennas
from ..recordings.contents import checked_rate
from ..recordings.raw import RAW_FORMATS
from ._derived import DerivedRecording
from ._report import print_json


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", help="a recording (SigMF, WAV, .npy, .mat, text, raw...), a pipe, or - for stdin"
    )
    parser.add_argument(
        "further", nargs="*", help="a recording for each antenna that hears the same interference"
    )
    parser.add_argument(
        "--to", required=True, help="OUT.sigmf-meta, a raw file, a pipe, or - for standard output"
    )
    parser.add_argument(
        "--occupied", type=float, default=0.8, metavar="SHARE",
        help="the wanted signal's bandwidth over the sample rate (default 0.8)",
    )  # fmt: skip
    parser.add_argument(
        "--to-format",
        choices=RAW_FORMATS,
        type=str.lower,
        help="by default what --to's ending tells, or cf32",
    )
    parser.add_argument("--force", action="store_true", help="replace an existing recording")
    group = parser.add_argument_group("a recording")
    group.add_argument("--format", choices=RAW_FORMATS, type=str.lower, help="of its samples")
    group.add_argument(
        "--recording-rate", type=float, metavar="HZ", help="if it does not tell that, or is wrong"
    )
    group.add_argument("--antennas", type=int, help="1 to 8; by default all its channels")
    group.add_argument(
        "--channel", type=int, help="read this one alone, counting from 0; or --antennas from it on"
    )
    group.add_argument(
        "--no-checksum", action="store_true", help="read SigMF whose core:sha512 does not match"
    )


@dataclass
class _Meter:
    """Counts the samples that pass, and the energy of the finite ones."""

    samples: int = 0
    energy: float = 0.0

    def add(self, samples: Array) -> Array:
        parts = np.ascontiguousarray(samples).view(np.float32)
        with np.errstate(all="ignore"):
            energy = float(parts @ parts)
        if not 0 < energy < math.inf:  # extreme samples need more care, which is slow
            energy = float(np.square(parts[np.isfinite(parts)], dtype=float).sum())
        self.samples, self.energy = self.samples + len(samples), self.energy + energy
        return samples


def _cleaned(recording: Antennas, canceller: Canceller, heard: _Meter, left: _Meter) -> Iterator[Array]:
    def blocks() -> Iterator[Array]:
        for block in recording.tuned().blocks():
            heard.add(block[0])
            yield block

    return map(left.add, canceller._aligned(blocks()))


def run(args: argparse.Namespace) -> None:
    if args.source.lower().startswith(("uhd:", "soapy:")):
        raise ValueError("clean reads recordings; for a radio, put the canceller block in a flowgraph")
    occupied = Canceller(args.occupied).occupied  # refused before a pipe is waited for
    target = DerivedRecording("--to", args.to, args.force, args.to_format)
    recording = Antennas.open(
        [args.source, *args.further],
        args.format,
        channel=args.channel,
        antennas=args.antennas,
        sample_rate=None
        if args.recording_rate is None
        else checked_rate("--recording-rate", args.recording_rate),
        checksum=not args.no_checksum,
    )
    target.check_apart(recording)
    antennas, heard, left = len(recording.recordings), _Meter(), _Meter()
    with target.opened(recording) as write:
        for block in _cleaned(recording, Canceller(occupied, antennas), heard, left):
            write(block)
    fall_db = 10 * math.log10(heard.energy / left.energy) if heard.energy and left.energy else None
    if args.json:
        print_json({"samples": left.samples, "antennas": antennas, "power_fall_db": fall_db, "to": args.to})
    else:
        fall = "" if fall_db is None else f" Their power fell by {max(fall_db, 0):.1f} dB."
        print(f"Wrote {left.samples} samples to {target.name}.{fall}")
