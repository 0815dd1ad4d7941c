"""The Wi-Fi receiver block's speed, reading a file. Contenders take turns, and the best of each counts.

Usage: ./gr-noiserecycling python benchmarks/wifi_speed.py [--peer COMMAND]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import peer
from busy import busy_channel
from gnuradio import blocks, gr
from gnuradio import noiserecycling as nr

SECONDS = 1
CASES = {  # the share of the airtime, the Bluetooth links, and the mix of formats
    "Idle": (0, 0, "legacy"),
    "Half busy": (0.5, 0, "legacy"),
    "Half busy, Bluetooth": (0.5, 1, "legacy"),
    "Half busy, all formats": (0.5, 0, "all"),
}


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
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    contenders = {
        "ours": ours,
        **({"peer": lambda path: peer.run_peer(args.peer, path)} if args.peer else {}),
    }
    print("| Case | Receiver | MS a CPU-second | MS/s | Lost |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "air.cf32")
        for name, (airtime, links, mix) in CASES.items():
            heard, sent = busy_channel(SECONDS, airtime, links, seed=args.seed, mix=mix)
            heard.tofile(path)
            samples, frames = heard.size, len(sent)
            runs = np.array([[run(path) for run in contenders.values()] for _ in range(args.turns)])
            for who, (arrived, cpu, elapsed) in zip(contenders, runs.min(axis=0), strict=True):
                speeds = f"{samples / cpu / 1e6:.1f} | {samples / elapsed / 1e6:.1f}"
                print(f"| {name} | {who} | {speeds} | {frames - arrived:.0f} of {frames} |", flush=True)


if __name__ == "__main__":
    main()
