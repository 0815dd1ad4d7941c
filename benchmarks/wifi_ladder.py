"""What each Wi-Fi receiver needs and survives.

Usage: ./gr-noiserecycling python benchmarks/wifi_ladder.py [PART ...] [--recording NAME=FILE ...]

ladder: the SNR for nine in ten frames of 1,000 bytes.
real: recorded frames (--wifi) delivered against each recorded interferer's power, with a plot.
idle: what an hour of noise and interferers at 2 MS/s delivers, and the memory that it takes.
"""

import argparse
import resource
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import peer
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.studies.filters import sparing
from gnuradio.noiserecycling.studies.ladder import RECEIVERS, Scene
from gnuradio.noiserecycling.studies.plots import plot_delivery
from gnuradio.noiserecycling.studies.traffic import WifiTraffic
from gnuradio.noiserecycling.waveforms.wifi.frame import PREAMBLE_SAMPLES
from link_ladder import SYNTHETIC, Recorded, add_recordings, interferer_named, table

CLEAN_SNR_DB = {6: 1, 12: 4, 24: 9, 36: 13, 54: 18}  # where searches start
POWERS_DB = list(range(-30, 31, 5))
GAP = 680  # samples between recorded frames


def needed(args: argparse.Namespace, rate: int, name: str, power_db: float) -> list[float]:
    """In the order of RECEIVERS. Each search starts where the better receiver's ended."""
    interferer = interferer_named(args, name)
    air, found = Scene(WifiTraffic(rate, args.frames, args.seed), interferer, args.seed), [CLEAN_SNR_DB[rate]]
    for receiver in reversed(RECEIVERS):
        found.insert(0, air.needed_snr_db(receiver, power_db, min(found[0], 40), args.step))
    return found[:-1]


def ladder(args: argparse.Namespace) -> None:
    names = [*SYNTHETIC, *dict(args.recording)]
    cases = [(rate, "none", 0) for rate in CLEAN_SNR_DB] + [(54, name, 0) for name in names]
    cases += [(24, name, 10) for name in names if "zigbee" in name.lower()] + [(12, "random impulses", 0)]
    table(
        ["Mb/s", "Interferer", "Power (dB)", *map(str.capitalize, RECEIVERS)], partial(needed, args), cases, 3
    )


def recorded_frames(path: str, frames: int) -> tuple[Array, Array]:
    """The recording's fastest legacy frames, repeated at unit power between noise; and their preambles."""
    recording = nr.Recording(path)
    samples = recording.read(0, recording.samples)
    legacy = [frame for frame in nr.WifiReceiver().receive(samples) if frame.mcs is None]
    rate, cuts, floors = max(frame.rate_mbps for frame in legacy), [], []
    for frame in (frame for frame in legacy if frame.rate_mbps == rate and frame.start > 8):
        cuts.append(samples[frame.start - 8 :][: len(nr.WifiTransmitter().send(frame.psdu, rate)) + 16])
        floors.append(10 ** (-frame.snr_db / 10))
    hiss, level = nr.NoiseSource([[np.mean(floors)]], 1, True), np.std(np.concatenate(cuts))
    gaps = (hiss.draw(GAP + index % 97)[0] for index in range(frames))
    parts = [part for index in range(frames) for part in (next(gaps), cuts[index % len(cuts)] / level)]
    parts.append(hiss.draw(20 * GAP)[0])
    preambles = [
        part * (np.arange(len(part)) < 8 + PREAMBLE_SAMPLES) * (at % 2) for at, part in enumerate(parts)
    ]
    return np.concatenate(parts), np.concatenate(preambles)


def delivered(args: argparse.Namespace, path: str, power_db: int) -> dict[str, int]:
    sent, preambles = recorded_frames(args.wifi, args.frames)
    heard = sent + Recorded(path).draw(len(sent)) * np.float32(10 ** (power_db / 20))

    def count(strategy: str, samples: Array) -> int:
        return len(nr.WifiReceiver(strategy).receive(samples))

    counts = {}
    with tempfile.TemporaryDirectory() as folder:
        if args.peer:
            heard.astype(np.complex64).tofile(file := Path(folder, "air.cf32"))
            counts[args.peer_name] = peer.run_peer(args.peer, file)[0]
    counts["filter"] = max(count("independent", clean(heard)) for clean in sparing(preambles).values())
    return {**counts, "linear": count("linear", heard), "soft": count("soft", heard)}


def real(args: argparse.Namespace) -> None:
    panels: dict[str, dict[str, Array]] = {}
    for name, path in args.recording:
        shares = defaultdict(list)
        with ProcessPoolExecutor() as pool:
            for counts in pool.map(partial(delivered, args, path), POWERS_DB):
                for receiver, count in counts.items():
                    shares[receiver].append(count / args.frames)
        panels[f"Recorded Wi-Fi under recorded {name}"] = {key: np.array(row) for key, row in shares.items()}
        print(f"\n| {name} | " + " | ".join(f"{power:+d}" for power in POWERS_DB) + " |")
        for receiver, row in shares.items():
            print(f"| {receiver} | " + " | ".join(f"{100 * share:.0f}" for share in row) + " |")
    plot_delivery(POWERS_DB, panels, args.plot)


def listen(seed: int, samples: int) -> tuple[int, int, int, float]:
    """The frames, headers and preambles; and by how many MB the memory grew after the first tenth."""
    random, receiver, block, peaks = np.random.default_rng(seed), nr.WifiReceiver(), 1 << 21, []
    hiss, kinds = nr.NoiseSource([[1.0]], seed, True), list(SYNTHETIC.values())
    for index in range(-(-samples // block)):
        if index % 16 == 0:  # making an interferer takes longer than searching it, so each serves for a while
            kind, frequency = kinds[index // 16 % len(kinds)][0], random.uniform(-0.4, 0.4)
            drawn = nr.Interferer(kind, frequency, bandwidth=0.05, seed=seed + index).draw(block)
        level = np.float32(10 ** (random.uniform(-20, 50) / 20))
        receiver.receive(hiss.draw(block)[0] + level * drawn)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    status = receiver.status
    headers = status.detections - status.failed_headers
    return status.frames, headers, status.detections, peaks[-1] - peaks[len(peaks) // 10]


def idle(args: argparse.Namespace) -> None:
    with ProcessPoolExecutor() as pool:
        halves = list(pool.map(listen, [args.seed, args.seed + 10**6], [round(args.minutes * 60e6)] * 2))
    frames, headers, preambles, _ = np.sum(halves, axis=0)
    print(f"{frames:.0f} frames, {headers:.0f} headers and {preambles:.0f} preambles.")
    print(f"Memory grew by {max(half[3] for half in halves):.0f} MB.")


def main() -> None:
    parts = {"ladder": ladder, "real": real, "idle": idle}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["ladder"])
    add_recordings(parser)
    parser.add_argument("--wifi", metavar="FILE", help="a recording of Wi-Fi at 20 MS/s")
    parser.add_argument("--peer", metavar="COMMAND", help=peer.HELP)
    parser.add_argument("--peer-name", default="peer")
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--step", type=float, default=0.25, help="of the SNR, in dB")
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--seed", type=int, default=2027)
    parser.add_argument("--plot", default="wifi.png")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    if "real" in args.parts and not (args.wifi and args.recording):
        parser.error("real needs --wifi and --recording")
    for part in args.parts:
        parts[part](args)


if __name__ == "__main__":
    main()
