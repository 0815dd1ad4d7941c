"""The time of two antennas beside that of one.

Usage: ./gr-noiserecycling python benchmarks/antenna_speed.py [--frames 100]
"""

import argparse
import itertools
import time

import numpy as np
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.scene import MID_FRAME, RANDOM, Scene
from gnuradio.noiserecycling.studies.traffic import LinkTraffic, WifiTraffic

# Wi-Fi's rate and bytes, or None for the link; the SNR; and the interferer's kind and power.
CASES = [
    (54, 1000, 32, None, 0), (54, 100, 32, None, 0), (6, 1000, 32, None, 0), (24, 1000, 11, None, 0),
    (24, 1000, 2, None, 0), (24, 1000, -40, None, 0), (54, 1000, 28, "bluetooth", 0),
    (24, 1000, 17, "wideband", 10), (None, 0, 20, None, 0), (None, 0, 15, "hopping", 10),
    (None, 0, 15, "wideband", 20),
]  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--seed", type=int, default=2027)
    args = parser.parse_args()
    frames, seed = args.frames, args.seed
    print("| Frames | SNR (dB) | Interferer | One: ms a frame, lost | Two | Ratio |\n" + "|---" * 6 + "|")
    for rate, length, snr_db, kind, power_db in CASES:
        traffic = (
            WifiTraffic(rate, frames, seed, length) if rate else LinkTraffic(nr.OfdmFormat(), frames, seed)
        )
        interferer = nr.Interferer(kind, 0.163, seed=seed + 7) if kind else None
        heard = Scene(traffic, interferer, seed, antennas=2, echoes=RANDOM, starts=MID_FRAME).heard(
            snr_db, power_db
        )
        times, lost = [np.inf] * 2, [0, 0]
        for _, index in itertools.product(range(3), range(2)):
            receiver = (nr.WifiReceiver if rate else nr.OfdmReceiver)(antennas=index + 1)
            began = time.process_time()
            lost[index] = frames - len(receiver.receive(heard[: index + 1]))
            times[index] = min(times[index], 1e3 * (time.process_time() - began) / frames)
        name = f"{rate} Mb/s, {length} bytes" if rate else "link"
        case = f"{name} | {snr_db} | " + (f"{kind}, {power_db:+d} dB" if kind else "none")
        print(
            f"| {case} | {times[0]:.2f}, {lost[0]} | {times[1]:.2f}, {lost[1]} | {times[1] / times[0]:.1f} |"
        )


if __name__ == "__main__":
    main()
