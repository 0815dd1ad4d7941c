"""Error-rate curves from a flowgraph."""

import argparse
from contextlib import closing
from pathlib import Path

from .. import _checks
from .._threads import cores
from ..flowgraphs.companion import Flowgraph
from ..flowgraphs.sweep import Sweep, parsed_settings
from ..studies.measuring import Limits
from ._curves import Outputs, add_outputs
from ._report import progress_by_point
from .tools import show_blocks


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("flowgraph", help="a .grc file with an Error Counter, or an OFDM or Wi-Fi receiver")
    parser.add_argument(
        "--set", action="append", required=True, metavar="NAME=VALUES",
        help="a variable's values, as in ebn0_db=3,5 or 2:5:0.5 or kind=tones,sweep; "
        "the first with several is the axis",
    )  # fmt: skip
    add_outputs(parser)
    parser.add_argument("--errors", type=int, default=100, help="at which a point ends (default 100)")
    parser.add_argument(
        "--max-frames",
        type=int,
        help="at which it ends at the latest; by default 500,000, or 1,000 with a receiver",
    )
    parser.add_argument(
        "--warm-up", type=int, metavar="FRAMES",
        help="that error counters leave out of each run; by default a million bits if a block learns",
    )  # fmt: skip
    parser.add_argument("--seed", type=int, default=0, help="from which the blocks' seeds are drawn")
    parser.add_argument(
        "--workers", type=int, help="runs at a time; by default one a core, or one with a radio"
    )
    parser.add_argument(
        "--timeout", type=float, default=60, metavar="SECONDS", help="without a counted frame (default 60)"
    )


def run(args: argparse.Namespace) -> None:
    errors, seed = (
        _checks.integer("--errors", args.errors, 1, 10**12),
        _checks.integer("--seed", args.seed, 0, 2**63),
    )
    frames = None if args.max_frames is None else _checks.integer("--max-frames", args.max_frames, 1, 10**15)
    patience = _checks.positive("--timeout", args.timeout)
    warm_up = None if args.warm_up is None else _checks.integer("--warm-up", args.warm_up, 0, 10**12)
    show_blocks()
    flowgraph = Flowgraph(Path(args.flowgraph))
    usual = 1 if flowgraph.has_hardware else cores()
    workers = _checks.integer("--workers", usual if args.workers is None else args.workers, 1, 4096)
    settings = parsed_settings(flowgraph, args.set)
    outputs = Outputs(Path(args.out), flowgraph.path.stem, args.plot)
    with closing(Sweep(flowgraph, settings, seed, warm_up, patience)) as sweep:
        limits = Limits(errors, frames or sweep.usual_frames)
        result = sweep.start(outputs.json, limits)
        with progress_by_point(outputs.name, sweep.axis) as progress:
            for value, share in sweep.steps(result, limits, workers):
                result.save(outputs.json)
                progress(value, share)
    outputs.write(result)
    outputs.report(result, args.json)
