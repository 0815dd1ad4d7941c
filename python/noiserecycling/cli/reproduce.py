"""The paper's experiments, with its gains beside ours."""

import argparse
from pathlib import Path

from .. import _checks
from ..studies.reproduction import EXPERIMENTS, comparison, experiment, rate_figures
from ._curves import Outputs
from ._report import add_workers, number, print_json, print_table
from .simulate import run_into


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names", nargs="*", metavar="EXPERIMENT", help=f"by default all: {', '.join(EXPERIMENTS)}"
    )
    parser.add_argument("--quick", action="store_true", help="a few minutes, with an eighth of the errors")
    parser.add_argument("--out", metavar="FOLDER", help="default reproduction, or reproduction-quick")
    add_workers(parser)


def run(args: argparse.Namespace) -> None:
    folder, rows = Path(args.out or "reproduction" + "-quick" * args.quick), []
    for name in [_checks.choice("an experiment", name, EXPERIMENTS) for name in args.names] or EXPERIMENTS:
        scenario = experiment(name, args.quick)
        result = run_into(scenario, Outputs(folder, name), args)
        rows += [{"name": name, **row} for row in comparison(scenario, result)]
    figures = rate_figures(folder)
    if args.json:
        print_json({"experiments": rows, "rate_figures": figures})
        return
    cells = (
        [r["name"], r["curve"], "all" if r["channel"] is None else r["channel"], f"{r['bler']:.0e}",
         r["published"], number(r["gain_db"]), r["fewest_errors"]]
        for r in rows
    )  # fmt: skip
    print_table(
        ["Experiment", "Curve", "Channel", "BLER", "Paper's gain", "Ours (dB)", "Fewest errors"], cells
    )
    print(f"Counts and plots are in {folder}")
