"""Error-rate curves for one scenario."""

import argparse
from pathlib import Path

from ..studies.plots import plot_simulation
from ..studies.results import Simulation
from ..studies.scenario import Scenario, built_in_names
from ..studies.simulation import simulate
from ._report import add_workers, number, print_json, print_table, progress_by_point


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help=f"a TOML file, or one of {', '.join(built_in_names())}")
    parser.add_argument(
        "--out", default="results", metavar="FOLDER", help="for the JSON, CSV and plot (default results)"
    )
    for key in "errors", "max-frames", "seed":
        parser.add_argument(f"--{key}", type=int, help="in place of the scenario's")
    add_workers(parser)


def run_into(scenario: Scenario, folder: Path, name: str, args: argparse.Namespace) -> Simulation:
    """Run or resume a scenario, and write its three files."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out must name a folder, but {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    with progress_by_point(name) as progress:
        checkpoint = folder / f"{name}.json"
        result = simulate(
            scenario, checkpoint=checkpoint, workers=args.workers, scheduler=args.scheduler, progress=progress
        )
    result.save_csv(folder / f"{name}.csv")
    plot_simulation(result, folder / f"{name}.png", by_channel=scenario.errors_on == "each")
    return result


def run(args: argparse.Namespace) -> None:
    changes = {
        key: value for key in ("errors", "max_frames", "seed") if (value := getattr(args, key)) is not None
    }
    scenario, stem = (
        Scenario.load(args.scenario).changed(**changes),
        Path(args.out) / Path(args.scenario).stem,
    )
    result = run_into(scenario, stem.parent, stem.name, args)
    if args.json:
        print_json({**result.document(), "rows": result.rows()})
        return
    rows = (
        [r["curve"], f"{r['ebn0_db']:g}", r["frames"], r["block_errors"], f"{r['bler']:.2e}",
         f"{r['bler_low']:.1e} to {r['bler_high']:.1e}", f"{r['ber']:.2e}", f"{r['decodes_per_frame']:.2f}"]
        for r in result.rows() if r["channel"] == "all"
    )  # fmt: skip
    print_table(["Curve", "Eb/N0 (dB)", "Frames", "Errors", "BLER", "95% interval", "BER", "Decodes"], rows)
    shown = (r for r in result.summary() if r["channel"] is None or scenario.errors_on == "each")
    gains = (
        [
            r["curve"],
            "all" if r["channel"] is None else r["channel"],
            number(r["ebn0_db"]),
            number(r["gain_db"]),
        ]
        for r in shown
    )
    print_table(["Curve", "Channel", f"Eb/N0 for BLER {result.target_bler:g}", "Gain (dB)"], gains)
    print(f"Each channel's figures are in {stem}.csv and {stem}.json. Plot: {stem}.png")
