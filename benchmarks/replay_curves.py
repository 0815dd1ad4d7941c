"""Measures the stored error-rate curves again with another seed, and fails if one has moved beyond chance.

Usage: ./gr-noiserecycling python benchmarks/replay_curves.py [--store] [SCENARIO ...]

--store replaces the stored curves, after a change that was meant to move them.
"""

import argparse
import math
import sys
from pathlib import Path

from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.results import Point
from gnuradio.noiserecycling.studies.scenario import Scenario

CURVES = Path(__file__).parent / "curves"
# In standard deviations. Chance passes this at about one of 15,000 points or curves, and there are 400.
ALARM = 4.0
FEWEST_ERRORS = 10  # of both runs together; fewer are far from normal


def deviations(stored: Point, today: Point) -> float:
    """How far today's error rate lies above the stored one. Errors cluster, so frames are the trials."""
    frames = stored.frames + today.frames
    mean = (stored.errors() + today.errors()) / frames
    variance = (stored.squares[0] + today.squares[0]) / frames - mean**2
    difference = today.errors() / today.frames - stored.errors() / stored.frames
    return difference / math.sqrt(max(variance, 1 / frames) * (1 / stored.frames + 1 / today.frames))


def shifts(stored: nr.Simulation, today: nr.Simulation) -> dict[str, tuple[float, float]]:
    """By curve, the deviations of its worst point and of all its points together."""
    found = {}
    for name in stored.curves:
        pairs = zip(stored.curves[name], today.curves[name], strict=True)
        each = [
            deviations(old, new)
            for old, new in pairs
            if old.frames and new.frames and old.errors() + new.errors() >= FEWEST_ERRORS
        ]
        found[name] = max(each, key=abs), sum(each) / math.sqrt(len(each))
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=sorted(path.stem for path in CURVES.glob("*.json")))
    parser.add_argument("--store", action="store_true")
    args, moved = parser.parse_args(), False
    for name in args.names:
        stored = nr.Simulation.load(CURVES / f"{name}.json")
        sizes = {key: stored.scenario[key] for key in ("errors", "max_frames")}
        today = nr.simulate(Scenario.load(name).changed(**sizes, seed=int(not args.store)))
        for curve, (worst, whole) in shifts(stored, today).items():
            has_moved = max(abs(worst), abs(whole)) > ALARM
            moved |= has_moved
            print(
                f"{name}, {curve}: worst point {worst:+.1f}σ, whole curve {whole:+.1f}σ"
                + " MOVED" * has_moved
            )
        if args.store:
            today.save(CURVES / f"{name}.json")
    return int(moved and not args.store)


if __name__ == "__main__":
    sys.exit(main())
