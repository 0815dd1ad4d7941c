"""802.11b: the SNR that it needs, its collisions with OFDM frames, and its speed.

Usage: ./gr-noiserecycling python benchmarks/dsss.py sensitivity [--interferer KIND]
       ./gr-noiserecycling python benchmarks/dsss.py collisions
       ./gr-noiserecycling python benchmarks/dsss.py speed
"""

import argparse
import itertools
import time
import zlib

import numpy as np
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.air.multipath import random_echoes
from gnuradio.noiserecycling.waveforms.wifi.dsss.transmitter import RATES, dsss_samples
from scipy import signal

ECHOES = np.array([0.9, 0, 0.35j, 0, 0, -0.2]) / 0.9862
MOST_OFFSET = 0.012  # cycles a sample, which is 100 ppm at 2.4 GHz
MOST_CLOCK_ERROR = 1e-4
MARGIN = 4000
WEAKER_SNR_DB = 25
PAIRS = [(1, 6), (1, 24), (2, 54), (5.5, 12), (11, 6), (11, 24), (11, 54)]  # Mb/s of 802.11b and of OFDM
LEADS_DB = [-30, -20, -15, -10, -6, -3, 0, 3, 6, 10, 20, 30]  # of the 802.11b frame


def with_fcs(rng: np.random.Generator, length: int) -> bytes:
    body = rng.bytes(length - 4)
    return body + zlib.crc32(body).to_bytes(4, "little")


def white(rng: np.random.Generator, count: int) -> Array:
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * 0.5**0.5


def on_air(rng: np.random.Generator, samples: Array, echoes: Array, snr_db: float) -> Array:
    turns = rng.uniform(-MOST_OFFSET, MOST_OFFSET) * np.arange(len(samples) + len(echoes) - 1) + rng.random()
    return np.convolve(samples / np.std(samples), echoes) * np.exp(2j * np.pi * turns) * 10 ** (snr_db / 20)


def dsss_frame(rng: np.random.Generator, psdu: bytes, rate: float) -> Array:
    """With either preamble, and with a chip clock that is off by up to 100 ppm."""
    samples = np.pad(dsss_samples(psdu, rate, rate > 1 and rng.random() < 0.5), 16)
    fine = signal.resample_poly(samples, 16, 1, window=("kaiser", 8))
    places = 16 * np.arange(len(samples)) * (1 + rng.uniform(-MOST_CLOCK_ERROR, MOST_CLOCK_ERROR))
    return np.interp(places + rng.uniform(0, 16), np.arange(len(fine)), fine)


def arrives(seed: int, rate: float, snr_db: float, args: argparse.Namespace) -> bool:
    rng = np.random.default_rng(seed)
    psdu = with_fcs(rng, 1000)
    heard = np.pad(on_air(rng, dsss_frame(rng, psdu, rate), ECHOES, snr_db), (rng.integers(500, 1500), 500))
    heard += white(rng, len(heard))
    if args.interferer:
        own = nr.Interferer(args.interferer, 0.163, seed=seed).draw(len(heard))
        heard += own * 10 ** ((snr_db + args.power) / 20)
    heard = nr.FrontEnd(12, phase_noise_deg=0.5, image_db=-45, dc_db=-52, seed=seed).apply(
        heard / np.std(heard) / 4
    )
    return [frame.psdu for frame in nr.WifiReceiver(args.strategy).receive(heard)] == [psdu]


def sensitivity(args: argparse.Namespace, seeds: range) -> None:
    """The least SNR, in whole decibels, at which nine frames in ten arrive."""
    for rate, lowest in zip(RATES, (-5, -2, 1, 4), strict=True):
        for snr_db in [*range(lowest, lowest + 12), *range(lowest + 12, 31, 3)]:
            losses = (seed for seed in seeds if not arrives(seed, rate, snr_db, args))
            lost = len(list(itertools.islice(losses, len(seeds) // 10 + 1)))
            if lost <= len(seeds) // 10:
                print(f"{rate:g} Mb/s: {snr_db} dB, with {len(seeds) - lost} of {len(seeds)}", flush=True)
                break
        else:
            print(f"{rate:g} Mb/s: not up to 30 dB", flush=True)


def both_arrive(seed: int, rates: tuple[float, float], lead_db: float, strategy: str) -> bool:
    """The later frame starts anywhere in the earlier one, and either kind is first in turn."""
    rng = np.random.default_rng(seed)
    sent = with_fcs(rng, 200), with_fcs(rng, 500)
    frames = dsss_frame(rng, sent[0], rates[0]), nr.WifiTransmitter().send(sent[1], rates[1])
    snrs_db = WEAKER_SNR_DB + max(lead_db, 0), WEAKER_SNR_DB + max(-lead_db, 0)
    both = [on_air(rng, own, random_echoes(rng, 1)[0], db) for own, db in zip(frames, snrs_db, strict=True)]
    first, second = both if seed % 2 else both[::-1]
    heard = white(rng, len(first) + len(second) + 2 * MARGIN).astype(complex)
    heard[MARGIN:][: len(first)] += first
    heard[MARGIN + rng.integers(len(first) - 400) :][: len(second)] += second
    return set(sent) == {frame.psdu for frame in nr.WifiReceiver(strategy).receive(heard)}


def collisions(args: argparse.Namespace, seeds: range) -> None:
    """The percentage of collisions in which both frames arrive, by the 802.11b frame's lead in dB."""
    print("| Mb/s | " + " | ".join(map(str, LEADS_DB)) + " |\n" + "|---" * (len(LEADS_DB) + 1) + "|")
    for rates in PAIRS:
        counts = (sum(both_arrive(seed, rates, db, args.strategy) for seed in seeds) for db in LEADS_DB)
        cells = " | ".join(str(round(100 * count / len(seeds))) for count in counts)
        print(f"| {rates[0]:g} and {rates[1]:g} | {cells} |", flush=True)


def cores_for(heard: Array, bandwidth: float = 20e6) -> tuple[float, int]:
    """At 20 MS/s, and the frames that arrive. With another bandwidth, 802.11b is not looked for."""
    times = []
    for _ in range(5):
        receiver, began = nr.WifiReceiver(bandwidth=bandwidth), time.process_time()
        frames = receiver.receive(heard)
        times.append(time.process_time() - began)
    return min(times) * 20e6 / len(heard), len(frames)


def half_busy(rng: np.random.Generator, noise: Array, frames: list[Array]) -> Array:
    cycle = [np.pad(on_air(rng, each, ECHOES, 25), (len(each), 0)) for each in frames]
    return noise + np.resize(np.concatenate(cycle), len(noise)).astype(np.complex64)


def speed(_: argparse.Namespace, seeds: range) -> None:
    rng = np.random.default_rng(seeds[0])
    noise = white(rng, 4_000_000)
    ofdm = [nr.WifiTransmitter().send(with_fcs(rng, 1000), rate) for rate in (6, 24, 54)]
    for name, heard in ("An idle channel", noise), ("Half busy with OFDM", half_busy(rng, noise, ofdm)):
        both, alone = cores_for(heard)[0], cores_for(heard, 10e6)[0]
        print(f"{name}: {both:.3f} cores, which is {both / alone:.2f} times as much as without 802.11b")
    for rate, length in [*((rate, 1000) for rate in RATES), (1, 14), (11, 14)]:
        frames = [dsss_frame(rng, with_fcs(rng, length), rate) for _ in range(4)]
        cores, count = cores_for(half_busy(rng, noise, frames))
        print(f"Half busy with {length} bytes at {rate:g} Mb/s: {cores:.2f} cores for {count} frames")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    modes = {"sensitivity": sensitivity, "collisions": collisions, "speed": speed}
    parser.add_argument("mode", choices=modes)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1000, help="of the first trial")
    parser.add_argument("--strategy", default="soft")
    parser.add_argument("--interferer", metavar="KIND", help="such as bluetooth, 3.26 MHz above the centre")
    parser.add_argument("--power", type=float, default=0, help="of the interferer, in dB over the signal")
    args = parser.parse_args()
    modes[args.mode](args, range(args.seed, args.seed + args.trials))


if __name__ == "__main__":
    main()
