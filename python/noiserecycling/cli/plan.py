"""The static decoding order for a covariance file."""

import argparse

import numpy as np

from ..noise.model import NoiseModel
from ..recycling.plan import plan_order
from ..studies.plots import plot_plan
from ._report import add_lead, plot_path, print_json, print_table


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("covariance", help="a CSV, JSON or .npy file")
    add_lead(parser)
    parser.add_argument("--plot", default="plan.png", metavar="FILE", help="default plan.png")


def run(args: argparse.Namespace) -> None:
    path, plan = plot_path(args.plot), plan_order(NoiseModel.from_file(args.covariance), args.lead)
    plot_plan(plan, path)
    gains, snr = plan.gain_db, plan.effective_snr
    if args.json:
        print_json(
            {
                "parents": plan.parents,
                "order": plan.order,
                "effective_snr": snr,
                "gain_db": gains,
                "plot": path,
            }
        )
        return
    rows = (
        [
            j,
            "lead" if plan.parents[j] is None else plan.parents[j],
            f"{10 * np.log10(snr[j]):.2f}",
            f"{gains[j]:.2f}",
        ]
        for j in plan.order
    )
    print_table(["Channel", "Parent", "Effective SNR (dB)", "Gain (dB)"], rows)
    print(f"Channels are listed in decoding order. Picture: {path}")
