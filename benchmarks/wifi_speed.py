"""The Wi-Fi receiver block's speed, reading a file. Contenders take turns, and the best of each counts.

Usage: ./gr-noiserecycling python benchmarks/wifi_speed.py [--peer COMMAND]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import peer
from gnuradio import blocks, gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.ladder import Scene
from gnuradio.noiserecycling.studies.traffic import WifiTraffic

SAMPLES, DISTINCT_FRAMES, GAP = 10_000_000, 200, 320
CASES = {  # the rate, the bytes, the SNR, and a Bluetooth-like interferer's power
    "6 Mb/s, 1,000 bytes": (6, 1000, 32, None),
    "24 Mb/s, 1,000 bytes": (24, 1000, 32, None),
    "54 Mb/s, 1,000 bytes": (54, 1000, 32, None),
    "54 Mb/s, 100 bytes": (54, 100, 32, None),
    "54 Mb/s, 1,000 bytes, interferer at 0 dB": (54, 1000, 32, 0),
    "The same at an SNR of 20 dB": (54, 1000, 20, 0),
    "Noise alone": None,
}


def write(case: tuple[int, int, int, int | None] | None, path: Path) -> tuple[int, int]:
    """Gives the samples and the frames."""
    if case is None:
        nr.NoiseSource([[1.0]], 1, True).draw(SAMPLES).tofile(path)
        return SAMPLES, 0
    rate, length, snr_db, power_db = case
    interferer = None if power_db is None else nr.Interferer("bluetooth", 0.163)
    heard = Scene(WifiTraffic(rate, DISTINCT_FRAMES, 1, length, GAP), interferer, 1).heard(
        snr_db, power_db or 0
    )
    repeats = 3 if interferer else -(-SAMPLES // len(heard))
    np.tile(heard, repeats).tofile(path)
    return repeats * len(heard), repeats * DISTINCT_FRAMES


def ours(path: Path) -> tuple[int, float, float]:
    graph, receiver, store = gr.top_block(), nr.wifi_receiver(), blocks.message_debug()
    graph.connect(blocks.file_source(gr.sizeof_gr_complex, str(path)), receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    cpu, began = time.process_time(), time.perf_counter()
    graph.run()
    return store.num_messages(), time.process_time() - cpu, time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--peer", metavar="COMMAND", help=peer.HELP)
    parser.add_argument("--turns", type=int, default=3)
    args = parser.parse_args()
    contenders = {
        "ours": ours,
        **({"peer": lambda path: peer.run_peer(args.peer, path)} if args.peer else {}),
    }
    print("| Case | Receiver | MS a CPU-second | MS/s | Lost |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "air.cf32")
        for name, case in CASES.items():
            samples, frames = write(case, path)
            runs = np.array([[run(path) for run in contenders.values()] for _ in range(args.turns)])
            for who, (arrived, cpu, elapsed) in zip(contenders, runs.min(axis=0), strict=True):
                speeds = f"{samples / cpu / 1e6:.1f} | {samples / elapsed / 1e6:.1f}"
                print(f"| {name} | {who} | {speeds} | {frames - arrived:.0f} of {frames} |", flush=True)


if __name__ == "__main__":
    main()
