"""The SNR that each receiver of the link needs under each interferer, and what else the link survives.

Usage: ./gr-noiserecycling python benchmarks/link_ladder.py [PART ...] [--recording NAME=FILE ...]

ladder: 16-QAM at +10 dB, with a plot.
grid: three modulations at four powers. It takes half an hour, and runs only if it is named.
front-ends: the strongest interferer that QPSK survives at an SNR of 20 dB.
fading: with no interferer, at 2 MS/s.
"""

import argparse
import itertools
import math
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.studies.ladder import FRONT_ENDS, RECEIVERS, Scene
from gnuradio.noiserecycling.studies.plots import COLOURS, MARKERS, literal, new_figure, save_figure
from gnuradio.noiserecycling.studies.traffic import LinkTraffic
from scipy import signal

SYNTHETIC = {
    "tone": ("tones", 0.163),
    "narrowband noise": ("narrowband", 0.163),
    "FM": ("fm", 0.163),
    "Bluetooth-like": ("bluetooth", 0.163),
    "Zigbee-like": ("zigbee", 0.15),
    "hopping": ("hopping", 0),
    "chirp": ("chirp", 0.163),
    "sweep": ("sweep", 0),
    "random impulses": ("random-impulses", 0),
}
CLEAN_SNR_DB = {"qpsk": 4, "16qam": 10, "64qam": 15}  # where searches start


class Recorded:
    """A cf32 file at 10 MS/s, brought to 20 MS/s and repeated with its silences."""

    def __init__(self, path: str) -> None:
        samples = np.fromfile(path, np.complex64)
        self._samples = signal.resample_poly(samples - samples.mean(), 2, 1)

    def draw(self, count: int) -> Array:
        repeated = np.resize(self._samples, count) * np.exp(0.3j * np.pi * np.arange(count))
        return (repeated / np.std(repeated)).astype(np.complex64)


def add_recordings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--recording",
        action="append",
        default=[],
        type=lambda text: text.split("=", 1),
        help=Recorded.__doc__,
    )


def interferer_named(args: argparse.Namespace, name: str) -> nr.Interferer | Recorded | None:
    if name in SYNTHETIC:
        return nr.Interferer(*SYNTHETIC[name], bandwidth=0.05, seed=args.seed + 7)
    return None if name == "none" else Recorded(dict(args.recording)[name])


def scene(args: argparse.Namespace, name: str, modulation: str, **options: str | float) -> Scene:
    traffic = LinkTraffic(nr.OfdmFormat(modulation=modulation), args.frames, args.seed)
    return Scene(traffic, interferer_named(args, name), args.seed, **options)


def ladder(
    args: argparse.Namespace, name: str, modulation: str, power_db: float, doppler: float = 0
) -> list[float]:
    """In the order of RECEIVERS. Each search starts where the better receiver's ended."""
    air, needed, guess = scene(args, name, modulation, doppler=doppler), [], CLEAN_SNR_DB[modulation]
    for receiver in reversed(RECEIVERS):
        needed.insert(0, air.needed_snr_db(receiver, power_db, guess, args.step))
        guess = min(needed[0], 40)
    return needed


def survived(args: argparse.Namespace, name: str) -> list[float]:
    return [
        scene(args, name, "qpsk", front_end=front_end).strongest_survived_db(receiver, 20, 35, 1)
        for receiver in ("filter", "soft")
        for front_end in FRONT_ENDS
    ]


def table(
    headings: list[str],
    work: Callable[..., list[float]],
    cases: Iterable[tuple],
    shown: int,
    form: str = ".1f",
) -> list[list[float]]:
    """Prints Markdown, with the first ``shown`` items of each case in front of its figures."""
    cases, rows = list(cases), []
    print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    with ProcessPoolExecutor() as pool:
        for case, row in zip(cases, pool.map(work, *zip(*cases, strict=True)), strict=True):
            cells = [
                *map(str, case[:shown]),
                *(format(value, form) if math.isfinite(value) else "–" for value in row),
            ]
            print("| " + " | ".join(cells) + " |", flush=True)
            rows.append(row)
    return rows


def faded(args: argparse.Namespace, modulation: str, hertz: float) -> list[float]:
    return ladder(args, "none", modulation, 0, hertz / 2e6)


def draw(names: list[str], rows: list[list[float]], path: str) -> None:
    figure, (axes,) = new_figure(width=8.4, height=4.4)
    needed, places = np.array(rows[1:]), np.arange(len(rows) - 1)
    edge = math.ceil(np.max(needed[:, 1:], where=np.isfinite(needed[:, 1:]), initial=15)) + 1
    axes.axvline(rows[0][-1], color="0.5", ls="--", lw=1, label="no interferer")
    for column, (receiver, colour) in enumerate(zip(RECEIVERS, (0, 4, 1, 3), strict=True)):
        shifted = places + 0.12 * (column - 1.5) * (needed[:, column] > edge)
        axes.plot(
            np.minimum(needed[:, column], edge),
            shifted,
            MARKERS[column],
            color=COLOURS[colour],
            label=receiver,
        )
    ticks = list(range(math.floor(rows[0][-1]), edge))
    axes.set_xticks([*ticks, edge], [*map(str, ticks), "more"])
    axes.set_yticks(places, [literal(name) for name in names[1:]])
    axes.set(
        xlabel="SNR for nine frames in ten (dB), 16-QAM, interferer at +10 dB", ylim=(len(places) - 0.5, -0.5)
    )
    axes.legend(ncol=5, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), fontsize=9)
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["ladder", "front-ends", "fading"])
    add_recordings(parser)
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--step", type=float, default=0.2, help="of the SNR, in dB")
    parser.add_argument("--seed", type=int, default=2027)
    parser.add_argument("--plot", default="link.png")
    args = parser.parse_args()
    if unknown := set(args.parts) - {"ladder", "grid", "front-ends", "fading"}:
        parser.error(f"there is no part {unknown.pop()!r}")
    names, receivers = [*SYNTHETIC, *dict(args.recording)], [name.capitalize() for name in RECEIVERS]
    if "ladder" in args.parts:
        cases = [(name, "16qam", 10) for name in ["none", *names]]
        draw(["none", *names], table(["Interferer", *receivers], partial(ladder, args), cases, 1), args.plot)
    if "grid" in args.parts:
        cases = itertools.product(names, CLEAN_SNR_DB, (-10, 0, 10, 20))
        table(["Interferer", "Modulation", "Power (dB)", *receivers], partial(ladder, args), cases, 3)
    if "front-ends" in args.parts:
        headings = [f"{receiver}, {front_end}" for receiver in ("Filter", "Soft") for front_end in FRONT_ENDS]
        table(["Interferer", *headings], partial(survived, args), zip(names), 1, "+.0f")
    if "fading" in args.parts:
        cases = itertools.product(("qpsk", "16qam"), (8, 25, 80, 250, 600))
        table(["Modulation", "Doppler (Hz)", *receivers], partial(faded, args), cases, 2)


if __name__ == "__main__":
    main()
