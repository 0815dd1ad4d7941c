"""How often both of two colliding Wi-Fi frames arrive on one antenna.

Usage: ./gr-noiserecycling python benchmarks/collisions.py targets [--frames FOLDER]
       ./gr-noiserecycling python benchmarks/collisions.py map PLOT [--release COMMAND]
       ./gr-noiserecycling python benchmarks/collisions.py real RECORDING
"""

import argparse
import json
import shlex
import subprocess
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array

SNR_DB = 25  # of the weaker frame
LAGS, SAME_SLOT = (400, 1300), (0, 400)  # samples between the starts
TARGETS = [(6, 6, 0), (12, 12, 2), (24, 24, 11), (12, 54, 5), (54, 24, 22)]  # Mb/s, and the first's lead
PAIRS = [(6, 6), (12, 12), (24, 24), (54, 54), (12, 24), (12, 54), (24, 54)]
LEADS_DB = range(-30, 31, 3)
PATHS = np.array([1, 0, 0.25, 0, 0, 0.1]) ** 0.5
MARGIN = 2000


class Case(NamedTuple):
    rates: tuple[int, int]
    lead_db: float
    lags: tuple[int, int] = LAGS
    sign: int = 0  # of the second frame's lag, or 0 for both in turn
    length: int = 500
    folder: Path | None = None  # of another transmitter's frames
    bluetooth_db: float | None = None  # over the weaker frame
    antennas: int = 1


class Sent(NamedTuple):
    psdu: bytes
    rate: int
    start: int
    offset: float


def white(rng: np.random.Generator, *shape: int) -> Array:
    return rng.standard_normal((*shape, 2)) @ [1, 1j] * 0.5**0.5


@cache
def made_frames(folder: Path, rate: int) -> list[tuple[bytes, Array]]:
    """The two longest that ``frames.jsonl`` lists for this rate."""
    listed = [json.loads(line) for line in (folder / "frames.jsonl").read_text().splitlines()]
    longest = sorted((each for each in listed if each["rate"] == rate), key=lambda each: -each["length"])[:2]
    samples = ci16(folder / longest[0]["file"])
    return [(bytes.fromhex(each["psdu"]), samples[each["start"] :][: each["samples"]]) for each in longest]


def ci16(path: Path) -> Array:
    return np.fromfile(path, np.int16).astype(np.float32).view(np.complex64)


def collision(case: Case, seed: int) -> tuple[Array, list[Sent]]:
    rng, frames = np.random.default_rng(seed), []
    for index, rate in enumerate(case.rates):
        body = rng.bytes(case.length - 4)
        psdu = body + zlib.crc32(body).to_bytes(4, "little")
        own = psdu, nr.WifiTransmitter().send(psdu, rate, scrambler_seed=int(rng.integers(1, 128)))
        frames.append(made_frames(case.folder, rate)[(index + seed // 2) % 2] if case.folder else own)
    starts = MARGIN, MARGIN + (case.sign or (-1) ** seed) * int(rng.integers(*case.lags))
    heard, sent = white(rng, case.antennas, max(len(each[1]) for each in frames) + 3 * MARGIN), []
    snrs_db = SNR_DB + max(case.lead_db, 0), SNR_DB + max(-case.lead_db, 0)
    for (psdu, samples), rate, start, snr_db in zip(frames, case.rates, starts, snrs_db, strict=True):
        sent.append(Sent(psdu, rate, start, offset := rng.uniform(-0.003, 0.003)))
        for row, taps in zip(heard, white(rng, case.antennas, len(PATHS)) * PATHS, strict=True):
            echoed = np.convolve(samples / np.std(samples), taps / np.linalg.norm(taps))
            turns = np.exp(2j * np.pi * offset * np.arange(len(echoed)))
            row[start : start + len(echoed)] += 10 ** (snr_db / 20) * echoed * turns
    if case.bluetooth_db is not None:
        bluetooth = nr.Interferer("bluetooth", rng.uniform(-0.35, 0.35), seed=seed).draw(heard.shape[1])
        heard += 10 ** ((SNR_DB + case.bluetooth_db) / 20) * bluetooth
    return heard.astype(np.complex64), sent


def soft(heard: Array, _: list[Sent]) -> set[bytes]:
    return {frame.psdu for frame in nr.WifiReceiver(antennas=len(heard)).receive(heard)}


def hard(heard: Array, _: list[Sent]) -> set[bytes]:
    """Each frame that passes is subtracted once, as for the residual, and the rest is received."""
    from gnuradio.noiserecycling.ofdm.receiver import StreamReceiver
    from gnuradio.noiserecycling.ofdm.residual import rebuilt_frame
    from gnuradio.noiserecycling.ofdm.stages import STRATEGIES
    from gnuradio.noiserecycling.waveforms.wifi.waveform import WifiWaveform

    waveform, left = WifiWaveform(), heard.copy()

    def passing(samples: Array) -> list:
        receiver = StreamReceiver(waveform, len(samples), STRATEGIES["soft"])
        receiver._collisions.add = lambda results, *_: results  # so each frame is recycled, but only alone
        return [result for batch in receiver.receive(samples, 1) for result in batch if result.parts]

    for result in (first := passing(heard)):
        start, runs = result.detection.start, waveform.sent_runs(result.segment, result.decoded)
        for lag, signal in rebuilt_frame(runs, left[:, start:], result.detection.offset):
            left[:, start + lag :][:, : signal.shape[1]] -= signal
    return {result.parts[0][0] for result in first + passing(left)}


def told(heard: Array, sent: list[Sent]) -> set[bytes]:
    """The collision's decoder, told each frame's timing, frequency offset and header."""
    from gnuradio.noiserecycling.ofdm.buffer import Capture
    from gnuradio.noiserecycling.ofdm.collisions.joint import Collision
    from gnuradio.noiserecycling.ofdm.collisions.seed import Seed
    from gnuradio.noiserecycling.ofdm.detector import Detection, Detector
    from gnuradio.noiserecycling.ofdm.stages import STRATEGIES
    from gnuradio.noiserecycling.waveforms.wifi.data_field import data_field
    from gnuradio.noiserecycling.waveforms.wifi.header import Header
    from gnuradio.noiserecycling.waveforms.wifi.modes import legacy_mode
    from gnuradio.noiserecycling.waveforms.wifi.waveform import WifiWaveform

    seeds = [
        Seed(
            Detection(each.start - 6, each.offset, 1, 6, False, None, ()),
            data_field(Header(legacy_mode(each.rate, 20e6), len(each.psdu))),
        )
        for each in sent
    ]
    decoder = Collision(waveform := WifiWaveform(), Detector(waveform), STRATEGIES["soft"], seeds)
    decoder.add_samples(Capture(heard, 0))
    list(decoder.steps())
    return {data for each in decoder.findings() for data, _ in each.result.parts.values()}


def both(receive: Callable[[Array, list[Sent]], set[bytes]], seeds: range, case: Case) -> int:
    scenes = (collision(case, seed) for seed in seeds)
    return sum({each.psdu for each in sent} <= receive(heard, sent) for heard, sent in scenes)


def counts(receive: Callable[[Array, list[Sent]], set[bytes]], seeds: range, cases: list[Case]) -> list[int]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(both, receive, seeds), cases))


def targets(args: argparse.Namespace, seeds: range) -> None:
    rows = {
        "The second starts later": (soft, {"sign": 1}),
        "The second starts earlier": (soft, {"sign": -1}),
        "Either, and told both preambles and headers": (told, {}),
        "Either, with one hard subtraction": (hard, {}),
        "1,000 bytes": (soft, {"length": 1000}),
        **({"Another transmitter's frames": (soft, {"folder": args.frames})} if args.frames else {}),
        "Starting within 20 µs": (soft, {"lags": SAME_SLOT}),
        "Bluetooth as strong as the second": (soft, {"bluetooth_db": 0}),
        "Two antennas": (soft, {"antennas": 2}),
    }
    print("| Of", len(seeds), "|", *(f"{a} and {b}, {lead} dB |" for a, b, lead in TARGETS))
    for name, (receive, options) in rows.items():
        cases = [Case((a, b), lead + args.lead, **options) for a, b, lead in TARGETS]
        print("|", name, "|", *(f"{count} |" for count in counts(receive, seeds, cases)), flush=True)


def draw_map(args: argparse.Namespace, seeds: range) -> None:
    from matplotlib.figure import Figure

    cases = [Case(pair, lead) for pair in PAIRS for lead in LEADS_DB]
    if args.mode == "counts":
        print(json.dumps(counts(soft, seeds, cases)))
        return
    panels = {}
    if args.release:
        command = [
            *shlex.split(args.release),
            __file__,
            "counts",
            f"--trials={len(seeds)}",
            f"--seed={args.seed}",
        ]
        panels["The previous release"] = json.loads(subprocess.check_output(command))
    panels |= {"One hard subtraction": counts(hard, seeds, cases), "Soft": counts(soft, seeds, cases)}
    figure = Figure(figsize=(8, 2.3 * len(panels)), layout="constrained")
    for axes, (name, found) in zip(figure.subplots(len(panels), sharex=True), panels.items(), strict=True):
        shares = 100 * np.reshape(found, (len(PAIRS), -1)) / len(seeds)
        image = axes.pcolormesh(LEADS_DB, range(len(PAIRS)), shares, vmin=0, vmax=100, ec="white", lw=0.5)
        axes.set_yticks(range(len(PAIRS)), [f"{a} and {b}" for a, b in PAIRS])
        axes.set(title=name, ylabel="Rates (Mb/s)", ylim=(len(PAIRS) - 0.5, -0.5))
        print(f"{name}: both arrive in {shares.mean():.0f}% of the collisions.", np.round(shares), sep="\n")
    axes.set(xlabel="The first frame's power over the second's (dB)", xticks=LEADS_DB[::2])
    figure.colorbar(image, ax=figure.axes, label="Both frames arrive (%)", aspect=40)
    figure.savefig(args.path, dpi=110)


def real(args: argparse.Namespace, seeds: range) -> None:
    """Two different data frames of a ci16 recording at 20 MS/s, with their recorded noise."""
    recording, receiver = ci16(args.path), nr.WifiReceiver(log=True)
    found = zip(receiver.receive(recording), [each for each in receiver.log if each.passed], strict=True)
    frames = [
        (frame.psdu, recording[frame.start - 20 : frame.start + record.samples + 20])
        for frame, record in found
        if len(frame.psdu) > 100 and frame.start >= 20
    ]
    for apart_db in 0, 2, 5, 10, 15, 20, 25, 30:
        arrived = {soft: 0, hard: 0}
        for rng in map(np.random.default_rng, seeds):
            (one, strong), (other, weak) = (frames[index] for index in rng.permutation(len(frames))[:2])
            lag = int(rng.choice([-1, 1]) * rng.integers(*LAGS))
            weak = weak * np.exp(
                2j * np.pi * (rng.uniform(-0.003, 0.003) * np.arange(len(weak)) + rng.random())
            )
            heard = np.zeros((1, max(len(strong), len(weak)) + 2 * MARGIN), np.complex64)
            heard[0, MARGIN:][: len(strong)] = strong / np.std(strong)
            heard[0, MARGIN + lag :][: len(weak)] += weak / np.std(weak) * 10 ** (-apart_db / 20)
            for receive in arrived:
                arrived[receive] += {one, other} <= receive(heard, [])
        print(f"{apart_db} dB apart: soft {arrived[soft]}, hard {arrived[hard]}, of {len(seeds)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    modes = {"targets": targets, "map": draw_map, "counts": draw_map, "real": real}
    parser.add_argument("mode", choices=modes)
    parser.add_argument("path", nargs="?", type=Path)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1000, help="of the first trial")
    parser.add_argument("--lead", type=float, default=0, help="dB that are added to each target's")
    parser.add_argument("--frames", type=Path, metavar="FOLDER", help="with ci16 files and frames.jsonl")
    parser.add_argument("--release", metavar="COMMAND", help="that runs a Python script in another release")
    args = parser.parse_args()
    modes[args.mode](args, range(args.seed, args.seed + args.trials))


if __name__ == "__main__":
    main()
