"""Tables, JSON, progress and output paths."""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from ..studies.plots import check_plot_path


def print_json(document: object) -> None:
    print(
        json.dumps(
            document, indent=1, default=lambda v: str(v) if isinstance(v, Path) else np.asarray(v).tolist()
        )
    )


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if index else "left")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def number(value: float | None, style: str = ".2f") -> str:
    return "-" if value is None else format(value, style)


def writable(path: str | Path) -> Path:
    """Refuses a place that cannot be written, before any work is done for it."""
    target = Path(path)
    if target.is_dir():
        raise ValueError(f"{target} is a folder; name a file")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {target}: there is no folder {target.parent}")
    return target


def plot_path(path: str) -> Path:
    check_plot_path(path)
    return writable(path)


def new_file(path: str | Path, force: bool) -> Path:
    target = writable(path)
    if target.is_file() and not force:
        raise ValueError(f"{target} exists; give --force to replace it")
    return target


def add_lead(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--lead", default="strongest", type=lambda text: int(text) if text.lstrip("-").isdigit() else text,
        help="strongest (the default), any, or a channel's index",
    )  # fmt: skip


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, help="local processes; by default one a core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


@contextmanager
def progress_by_point(title: str, axis: str) -> Iterator[Any]:
    """A callback for ``simulate``: a bar with the time left at each point, or in a log a line a point."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn()
    bar, tasks = Progress(*columns, console=console, transient=True, disable=not console.is_terminal), {}

    def update(value: float | str, share: float) -> None:
        if not isinstance(value, str) and axis.endswith("_db"):
            label = f"{title} at {value:g} dB"
        else:
            label = f"{title} at {axis} = {value}"
        if label not in tasks:
            bar.start()
            tasks[label] = bar.add_task(label, total=1)
        bar.update(tasks[label], completed=share, visible=share < 1)
        if share >= 1 and not console.is_terminal:
            print(f"{label}: done", file=sys.stderr, flush=True)

    try:
        yield update
    finally:
        if console.is_terminal:
            bar.stop()


NO_FAULTS = {"overflows": 0, "clipped_samples": 0, "skipped_frames": 0, "unsearched_samples": 0}


def radio_faults(counts: dict[str, int]) -> list[str]:
    lines = {
        "overflows": "Overflows: {}. The radio dropped samples, since they were not taken in time.",
        "clipped_samples": "Clipped samples: {}. Lower --gain.",
        "skipped_frames": "Hard frames cut short to keep up: {}. A recording gets every round.",
        "unsearched_samples": "Samples under interference that there was no time to search: {}.",
    }
    return [line.format(counts[key]) for key, line in lines.items() if counts[key]]
