"""OFDM subcarriers under a narrowband interferer, decoded by each strategy from the same samples."""

import argparse
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Array
from ..recordings.raw import RAW_FORMATS
from ..studies.plots import COLOURS, new_figure, save_figure
from ._report import number, plot_path, print_json, print_table

_STRATEGIES = ["independent", "static", "dynamic", "soft"]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--interference", metavar="FILE", help="a recording, in place of the synthetic interferer"
    )
    parser.add_argument("--format", choices=RAW_FORMATS, type=str.lower, help="of a raw recording")
    parser.add_argument(
        "--sir", type=float, default=0.0, metavar="DB", help="signal to interference (default 0)"
    )
    parser.add_argument(
        "--ebn0", type=float, default=8.0, metavar="DB", help="of the white noise (default 8)"
    )
    parser.add_argument("--frames", type=int, default=240, help="codewords on each subcarrier (default 240)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", default="demo.png", metavar="FILE", help="default demo.png")


def _plot(subcarriers: Array, errors: dict[str, Array], title: str, path: Path) -> None:
    figure, (axes,) = new_figure(width=7.2, height=3.5)
    for (name, wrong), colour in zip(errors.items(), COLOURS, strict=False):
        axes.plot(subcarriers, wrong.mean(axis=0), ".-", color=colour, label=f"{name}: {wrong.mean():.1%}")
    axes.set(xlabel="Subcarrier", ylabel="Block error rate", ylim=(-0.02, 1.02))
    axes.set_title(title, fontsize=11)
    axes.legend(title="Blocks lost", frameon=False)
    save_figure(figure, path)


def run(args: argparse.Namespace) -> None:
    from ..blocks.interference import interference
    from ..flowgraphs.demo import DEMO_SUBCARRIERS, subcarrier_errors

    path, frames = plot_path(args.plot), _checks.integer("--frames", args.frames, 1, 10_000)
    seed = _checks.integer("--seed", args.seed, 0, 2**63)
    power_db = 10 * np.log10(len(DEMO_SUBCARRIERS) / 64) - _checks.real("--sir", args.sir, -100, 100)
    if args.interference:
        interferer = interference("recording", power_db, path=args.interference, sample_format=args.format)
    elif args.format:
        raise ValueError("--format describes a recording, so it needs --interference")
    else:
        interferer = interference("narrowband", power_db, -10.4 / 64, bandwidth=0.002, seed=seed + 1)
    errors = subcarrier_errors(interferer, _STRATEGIES, frames, args.ebn0, seed)
    kind = "recorded" if args.interference else "narrowband"
    title = f"48 OFDM subcarriers, {kind} interferer, signal to interference {args.sir:g} dB"
    _plot(DEMO_SUBCARRIERS, errors, title, path)
    counts = {name: int(wrong.sum()) for name, wrong in errors.items()}
    blocks = errors["soft"].size
    if args.json:
        by_strategy = {
            name: {"block_errors": count, "bler": count / blocks} for name, count in counts.items()
        }
        print_json(
            {
                "blocks": blocks,
                "sir_db": args.sir,
                "ebn0_db": args.ebn0,
                "strategies": by_strategy,
                "plot": path,
            }
        )
        return
    print(
        f"{title}.\nQPSK, one [128,110] codeword a subcarrier. "
        "Each receiver learns the noise from the same samples."
    )
    alone = counts["independent"]
    rows = (
        [name, f"{n} of {blocks}", f"{n / blocks:.4f}", number(n / alone if alone else None, ".0%")]
        for name, n in counts.items()
    )
    print_table(["Strategy", "Block errors", "BLER", "Of independent"], rows)
    print(f"Plot: {path}")
