"""What an hour of noise and interferers at 2 MS/s delivers as Wi-Fi, and the memory that it takes.

Usage: ./gr-noiserecycling python benchmarks/wifi_idle.py [--minutes 60]
"""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import interferer_of, interferer_tables
from gnuradio import noiserecycling as nr


def listen(seed: int, samples: int) -> tuple[int, int, int, float]:
    """The frames, headers and preambles; and by how many MB the memory grew after the first tenth."""
    random, receiver, block, peaks = np.random.default_rng(seed), nr.WifiReceiver(), 1 << 21, []
    hiss, tables = nr.NoiseSource([[1.0]], seed, True), list(interferer_tables().values())
    for index in range(-(-samples // block)):
        if index % 16 == 0:  # making an interferer takes longer than searching it, so each serves for a while
            table = {**tables[index // 16 % len(tables)], "frequency": random.uniform(-0.4, 0.4)}
            drawn = interferer_of(table, seed + index).draw(block)
        level = np.float32(10 ** (random.uniform(-20, 50) / 20))
        receiver.receive(hiss.draw(block)[0] + level * drawn)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    status = receiver.status
    headers = status.detections - status.failed_headers
    return status.frames, headers, status.detections, peaks[-1] - peaks[len(peaks) // 10]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--seed", type=int, default=2027)
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        halves = list(pool.map(listen, [args.seed, args.seed + 10**6], [round(args.minutes * 60e6)] * 2))
    frames, headers, preambles, _ = np.sum(halves, axis=0)
    print(f"{frames:.0f} frames, {headers:.0f} headers and {preambles:.0f} preambles.")
    print(f"Memory grew by {max(half[3] for half in halves):.0f} MB.")


if __name__ == "__main__":
    main()
