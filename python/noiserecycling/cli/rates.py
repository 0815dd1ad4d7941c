"""Rates and bounds for a covariance file or a Gauss-Markov chain."""

import argparse

from .. import _checks
from ..codes.modulation import MODULATIONS
from ..noise.model import NoiseModel
from ..recycling.plan import Plan, plan_order
from ..studies.plots import plot_sum_rates
from ..studies.rates import achievable_rates, code_rate, ideal_bler, recycled_bler
from ._report import add_lead, plot_path, print_json, print_table


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "covariance", nargs="?", help="a CSV, JSON or .npy file; without one, a Gauss-Markov chain"
    )
    parser.add_argument("--channels", type=int, help="of the chain (default 4)")
    parser.add_argument("--rho", type=float, help="of the chain (default 0.8)")
    parser.add_argument(
        "--snr", type=float, default=0.0, metavar="DB", help="the symbols' power over a variance of 1"
    )
    add_lead(parser)
    parser.add_argument("--modulation", default="bpsk", choices=MODULATIONS, type=str.lower)
    parser.add_argument("--n", type=int, help="give code rates for this length, not for the limit")
    parser.add_argument("--k", type=int, help="with --n, estimate the best such code's BLER by equation 1")
    parser.add_argument(
        "--bler", type=float, default=1e-3, help="that code rates of length --n reach (default 1e-3)"
    )
    parser.add_argument("--plot", default="rates.png", metavar="FILE", help="default rates.png")


def _estimated_blers(plan: Plan, power: float, args: argparse.Namespace) -> tuple[list[float], list[float]]:
    def bler(variance: float) -> float:
        return ideal_bler(power / variance, args.n, args.k, args.modulation)

    _checks.integer("--k", args.k, 1, args.n)
    variances, correlation = plan.noise.variances, abs(plan.noise.correlation)
    alone = [bler(variance) for variance in variances]
    recycled = alone.copy()
    for j in plan.order:
        if (parent := plan.parents[j]) is not None:
            recycled[j] = recycled_bler(bler, variances[j], correlation[j, parent], recycled[parent])
    return alone, recycled


def run(args: argparse.Namespace) -> None:
    path, power = plot_path(args.plot), 10 ** (_checks.real("--snr", args.snr, -100, 100) / 10)
    if args.covariance and (args.channels, args.rho) != (None, None):
        raise ValueError("give either a covariance file, or --channels and --rho")
    if args.k is not None and args.n is None:
        raise ValueError("--k needs --n")
    chain = 4 if args.channels is None else args.channels, 0.8 if args.rho is None else args.rho
    noise = NoiseModel.from_file(args.covariance) if args.covariance else NoiseModel.gauss_markov(*chain)
    rates, plan = achievable_rates(noise, power, args.lead), plan_order(noise, args.lead)
    columns = {"independent": rates.independent.tolist(), "recycled": rates.recycled.tolist()}
    for name, snrs in ("independent", 1 / noise.variances), ("recycled", plan.effective_snr):
        columns[f"code_rate_{name}"] = [
            code_rate(power * snr, args.modulation, args.n, args.bler) for snr in snrs
        ]
    if args.k is not None:
        columns["bler_independent"], columns["bler_recycled"] = _estimated_blers(plan, power, args)
    plot_sum_rates(noise, path, args.lead)
    if args.json:
        print_json(
            {
                **columns,
                "upper_bound": rates.upper_bound,
                "joint_capacity": rates.joint_capacity,
                "plot": path,
            }
        )
        return
    headings = [
        "Channel",
        "Rate alone",
        "recycled",
        f"{args.modulation.upper()} code rate alone",
        "recycled",
        "BLER alone",
        "recycled",
    ]
    rows = ([j, *(f"{column[j]:#.3g}" for column in columns.values())] for j in range(noise.channels))
    print_table(headings[: len(columns) + 1], rows)
    print(
        f"Sums in bits a real dimension: independent {rates.independent.sum():.3f}, "
        f"recycled {rates.recycled.sum():.3f}, "
        f"upper bound {rates.upper_bound:.3f}, joint capacity {rates.joint_capacity:.3f}.\nPlot: {path}"
    )
