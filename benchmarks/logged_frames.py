"""Whether the log accounts for real Wi-Fi frames under a recorded Bluetooth packet and a Zigbee packet.

Usage: ./gr-noiserecycling python benchmarks/logged_frames.py BLUETOOTH ZIGBEE WIFI... [--plot FILE]

The packets are cf32 at 10 MS/s, and Wi-Fi is at 20 MS/s. The plot is that of the first mixture.
"""

import argparse
import csv
import io
import tempfile
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.cli import main as command

RATE, NEAR = 20e6, 40  # the second is in samples, within which a row stands for a frame
OFFSETS_HZ = -5e6, 3e6  # of the two packets
POWERS_DB = [(20, 14), (0, 0), (10, 10), (30, 20)]  # of each while it is on, over the frames'


def packet(path: str) -> Array:
    """At unit power, without the silence around it."""
    recording = nr.Recording(path)
    recording.sample_rate = RATE / 2
    samples = (tuned := recording.tuned(RATE)).read(0, tuned.samples)
    loud = np.flatnonzero(np.abs(samples) > np.abs(samples).max() / 3)
    own = samples[loud[0] : loud[-1]]
    return own / np.std(own)


def logged(samples: Array, *words: str) -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        samples.astype(np.complex64).tofile(air := Path(folder, "air.cf32"))
        command(["wifi", str(air), "--log", f"{folder}/log.csv", *words])
        with open(f"{folder}/log.csv") as file:
            return list(csv.DictReader(file))


def fates(truth: list[dict[str, str]], rows: list[dict[str, str]], spans: list[range]) -> Counter[str]:
    counts: Counter[str] = Counter(frames=len(truth), rows=len(rows))
    for frame in truth:
        start, end = int(frame["start"]), int(frame["start"]) + int(frame["samples"])
        row = next((each for each in rows if abs(int(each["start"]) - start) < NEAR), None)
        counts[row["outcome"] if row else "no row"] += 1
        hit_by = [
            hz for hz, span in zip(OFFSETS_HZ, spans, strict=True) if start < span.stop and span.start < end
        ]
        if row and row["interferer_hz"]:
            is_right = any(abs(float(row["interferer_hz"]) - hz) < 0.5e6 for hz in hit_by)
            counts["right interferer" if is_right else "wrong interferer"] += 1
        elif row and row["passed"] == "0":
            counts["lost with no interferer named"] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("packets", nargs=2)
    parser.add_argument("wifi", nargs="+")
    parser.add_argument("--plot")
    args = parser.parse_args()
    packets, plot = list(map(packet, args.packets)), ["--plot", args.plot] if args.plot else []
    recordings = [nr.Recording(path) for path in args.wifi]
    for powers_db in POWERS_DB:
        counts: Counter[str] = Counter()
        for recording in recordings:
            once = recording.read(0, recording.samples)
            clean = np.tile(np.pad(once, (0, 400)), -(-100_000 // len(once)))
            truth, heard, spans = logged(clean), clean.astype(complex), []
            level = 10 ** (np.median([float(frame["power_dbfs"]) for frame in truth]) / 20)
            for own, hertz, power_db, first in zip(
                packets, OFFSETS_HZ, powers_db, (6000, 38_000), strict=True
            ):
                spans.append(span := range(first, first + len(own)))
                heard[span] += (
                    own * level * 10 ** (power_db / 20) * np.exp(2j * np.pi * hertz / RATE * np.array(span))
                )
            counts, plot = counts + fates(truth, logged(heard, *plot), spans), []
        print(f"Bluetooth {powers_db[0]:+d} dB, Zigbee {powers_db[1]:+d} dB:", dict(counts))


if __name__ == "__main__":
    main()
