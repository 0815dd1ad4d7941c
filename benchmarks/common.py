"""What several benchmarks share: the interferers of the ladders, and tables in Markdown."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.air_specs import make_source
from gnuradio.noiserecycling.studies.scenario import read_toml

LADDERS = Path(__file__).with_name("ladders")


def interferer_tables(ladder: str = "link") -> dict[str, dict]:
    """By the names of that scenario's cases."""
    cases = read_toml(LADDERS / f"{ladder}.toml")["case"]
    return {case["name"]: case["interferer"] for case in cases if case["interferer"]["kind"] != "none"}


def interferer_of(table: dict, seed: int = 0) -> nr.Interferer:
    return make_source(table, None, LADDERS, None).make(seed, 0, 0)


def table(headings: list[str], work: Callable[..., list[float]], cases: Iterable[tuple], form: str) -> None:
    """Prints Markdown, with the first item of each case in front of its figures."""
    cases = list(cases)
    print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    with ProcessPoolExecutor() as pool:
        for case, row in zip(cases, pool.map(work, *zip(*cases, strict=True)), strict=True):
            cells = [format(value, form) if math.isfinite(value) else "–" for value in row]
            print("| " + " | ".join([case[0], *cells]) + " |", flush=True)
