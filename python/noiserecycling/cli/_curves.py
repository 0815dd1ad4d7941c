"""The files and the tables in which ``simulate`` and ``sweep`` give their curves."""

import argparse
from pathlib import Path

from ..studies.curve_plots import axis_label, plot_simulation, shown
from ..studies.plots import PLOT_ENDINGS, check_plot_path
from ..studies.results import Simulation, Value, column_of
from ._report import number, print_json, print_table, writable


def add_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", default="results", metavar="FOLDER", help="for the JSON, CSV and plot (default results)"
    )
    parser.add_argument(
        "--plot",
        default="png",
        metavar="KIND",
        help="png (the default), pdf or svg; or a file with such an ending",
    )


class Outputs:
    """It makes the folder. The JSON file is the checkpoint too."""

    def __init__(self, folder: Path, name: str, plot: str = "png") -> None:
        is_kind = (ending := f".{plot.lower().lstrip('.')}") in PLOT_ENDINGS
        self.name, self.json, self.csv = name, folder / f"{name}.json", folder / f"{name}.csv"
        check_plot_path(path := folder / f"{name}{ending}" if is_kind else Path(plot))
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"--out must name a folder, but {folder} is a file")
        folder.mkdir(parents=True, exist_ok=True)
        self.plot = writable(path)

    def write(self, result: Simulation, by_channel: bool = False) -> None:
        result.save(self.json)
        result.save_csv(self.csv)
        plot_simulation(result, self.plot, by_channel)

    def report(self, result: Simulation, as_json: bool, by_channel: bool = False) -> None:
        if as_json:
            print_json({**result.document(), "rows": result.rows()})
            return
        if result.sought:
            _print_levels(result)
        else:
            _print_rates(result)
            _print_crossings(result, by_channel)
        print(f"All the figures are in {self.csv} and {self.json}. Plot: {self.plot}")


def _print_rates(result: Simulation) -> None:
    rows = [row for row in result.rows() if row["channel"] == "all"]
    optional = {"ber": ("BER", ".2e"), "decodes_per_frame": ("Decodes", ".2f"), "remedy": ("Best remedy", "")}
    extras = {key: each for key, each in optional.items() if any(key in row for row in rows)}
    cells = (
        [r["curve"], shown(r[column_of(result.axis)]), r["frames"], r["block_errors"], f"{r['bler']:.2e}",
         f"{r['bler_low']:.1e} to {r['bler_high']:.1e}",
         *(number(r.get(key), form) for key, (_, form) in extras.items())]
        for r in rows
    )  # fmt: skip
    headings = ["Curve", axis_label(result.axis), "Frames", "Errors", "BLER", "95% interval"]
    print_table([*headings, *(heading for heading, _ in extras.values())], cells)


def _print_crossings(result: Simulation, by_channel: bool) -> None:
    column = column_of(result.axis)
    rows = [row for row in result.summary() if row["channel"] is None or by_channel]
    if result.k or any(row[column] is not None for row in rows):
        cells = (
            [
                r["curve"],
                "all" if r["channel"] is None else r["channel"],
                number(r[column]),
                number(r["gain_db"]),
            ]
            for r in rows
        )
        heading = f"{axis_label(result.axis).removesuffix(' (dB)')} for BLER {result.target_bler:g}"
        print_table(["Curve", "Channel", heading, "Gain (dB)"], cells)


def _print_levels(result: Simulation) -> None:
    """A row for each case and value, and a column for each strategy."""
    levels: dict[tuple[Value, ...], dict[str, float | None]] = {}
    for name, own in result.settings.items():
        for point in result.measured(name):
            row = (own["case"], point.value) if "case" in own else (point.value,)
            levels.setdefault(row, {})[own["strategy"]] = point.needed
    strategies = list(dict.fromkeys(own["strategy"] for own in result.settings.values()))
    print(
        f"{axis_label(str(result.sought))} at which {100 * (1 - result.target_bler):g}% of the frames arrive:"
    )
    headings = [*["Case"] * (len(next(iter(levels))) - 1), axis_label(result.axis), *strategies]
    cells = (
        [*map(shown, row), *(number(found.get(each), "g") for each in strategies)]
        for row, found in levels.items()
    )
    print_table(headings, cells)
