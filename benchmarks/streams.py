"""Two spatial streams: the SNR that each strategy needs, with and without interferers, and their cost.

Usage: ./gr-noiserecycling python benchmarks/streams.py [PART ...] [--frames 100] [--seed 7000] [--only TEXT]
"""

import argparse
import json
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import table
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.air.multipath import random_echoes
from gnuradio.noiserecycling.studies.delivery import lowest_passing
from gnuradio.noiserecycling.studies.filters import sparing
from gnuradio.noiserecycling.waveforms.wifi.formats import samples_before_data
from gnuradio.noiserecycling.waveforms.wifi.psdu import with_fcs

F = partial(nr.WifiFormat, streams=2)
FILES = Path(__file__).resolve().parents[2] / "shared" / "data" / "wifi" / "streams"
BYTES, MARGIN = 1000, 900  # the latter is the silence around a frame, in samples at 20 MS/s
STEP_DB, LOWEST_DB, HIGHEST_DB = 0.2, -2, 45
MOST_OFFSET_HZ = 60e3
HEADROOM = 4  # the converter's full scale, over the RMS of what it hears
FORMATS = {
    "n, MCS 9": F("n", 1),
    "n, MCS 12": F("n", 4),
    "n, MCS 15": F("n", 7),
    "n, MCS 12, LDPC, short guard": F("n", 4, ldpc=True, guard_us=0.4),
    "ac, MCS 8": F("ac", 8),
    "ac, MCS 7, LDPC": F("ac", 7, ldpc=True),
    "ac, MCS 7, 80 MHz": F("ac", 7, width_mhz=80),
    "ax, MCS 4, LDPC": F("ax", 4, ldpc=True),
    "ax, MCS 9, LDPC, 40 MHz": F("ax", 9, ldpc=True, width_mhz=40),
}
UNDER_BLUETOOTH = "n, MCS 9", "n, MCS 12", "n, MCS 15", "ac, MCS 7, LDPC", "ax, MCS 4, LDPC"
LOWEST_RATES = {"n, MCS 8": F("n", 0), "n, MCS 9": F("n", 1), "ax, MCS 0, LDPC": F("ax", 0, ldpc=True)}


class Frame(NamedTuple):
    mpdus: list[bytes]
    chains: Array  # a row for each antenna that sends it
    format: nr.WifiFormat


class Air(NamedTuple):
    antennas: int = 2
    interferer: str | None = None
    power_db: float = 0  # over the signal's
    starts_late: bool = False  # in the middle of the frame


def made_frame(form: nr.WifiFormat, seed: int, length: int = BYTES) -> Frame:
    """A wider one is longer, so that it lasts as long."""
    rng, transmitter = np.random.default_rng(seed), nr.WifiTransmitter(bandwidth=form.width_mhz * 1e6)
    mpdu = with_fcs(rng.bytes(length * form.width_mhz // 20 - 4))
    chains = transmitter.send(mpdu, format=form, scrambler_seed=seed % 127 + 1)
    return Frame([mpdu], np.atleast_2d(chains), form)


def file_frames(name: str) -> list[Frame]:
    """The two chains' samples take turns in the file."""
    chains = (
        np.fromfile(FILES / f"{name}.cs16", np.int16).astype(np.float32).view(np.complex64).reshape(-1, 2).T
    )
    listed = map(json.loads, (FILES / "frames.jsonl").read_text().splitlines())
    return [
        Frame(
            [bytes.fromhex(mpdu) for mpdu in each["mpdus"]],
            chains[:, each["start"] :][:, : each["samples"]],
            F("n" if name == "ht_2" else "ac", each["mcs"]),
        )
        for each in listed
        if each["file"] == name
    ]


class Trial:
    """A frame with its own echoes, frequency offset, interferer and noise. Only the SNR varies."""

    def __init__(self, frame: Frame, air: Air, seed: int) -> None:
        rng, step = np.random.default_rng([seed, 1]), frame.format.width_mhz // 20
        self.frame, self.air, self.rate = frame, air, frame.format.width_mhz * 1e6
        margin, rms = MARGIN * step, np.linalg.norm(frame.chains) / frame.chains.shape[1] ** 0.5
        sent = np.pad(frame.chains / rms, [(0, 0), (margin, margin)])
        places = np.arange(count := sent.shape[1])
        sent = sent * np.exp(2j * np.pi * rng.uniform(-1, 1) * MOST_OFFSET_HZ / self.rate * places)
        taps = np.kron(random_echoes(rng, air.antennas, len(sent) + 1), np.eye(step)[0])

        def heard(rows: Array, first: int) -> Array:
            echoed = [
                [np.convolve(*pair)[:count] for pair in zip(rows, own, strict=False)]
                for own in taps[:, first:]
            ]
            return np.sum(echoed, axis=1)

        self.signal = heard(sent, 0)
        self.preamble = heard(sent * (places < margin + samples_before_data(frame.format) * step), 0)
        if air.interferer:
            frequency = 0 if air.interferer == "wideband" else rng.uniform(-0.35, 0.35)
            emitted = nr.Interferer(air.interferer, frequency, seed=seed).draw(count)
            is_on = places >= count // 2 * air.starts_late
            self.signal += heard((emitted * is_on)[None], -1) * 10 ** (air.power_db / 20)
        self.noise = rng.standard_normal((air.antennas, count, 2)) @ [1, 1j] * 0.5**0.5

    def samples(self, snr_db: float) -> Array:
        heard = self.signal + self.noise * 10 ** (-snr_db / 20)
        loudest = float(np.std(heard[:, heard.shape[1] // 2 :][:, : self.frame.chains.shape[1] // 2]))
        return nr.FrontEnd(12, full_scale=HEADROOM * loudest).apply(heard)

    def arrives(self, snr_db: float, strategy: str, filter_name: str = "none") -> bool:
        samples = sparing(self.preamble)[filter_name](self.samples(snr_db))
        frames = nr.WifiReceiver(strategy, self.air.antennas, bandwidth=self.rate).receive(samples)
        return [frame.psdu for frame in frames] == self.frame.mpdus


def needed(trials: list[Trial], guess: float, *receiver: str, highest: float = HIGHEST_DB) -> float:
    """The SNR at which nine frames in ten arrive."""

    def passes(snr_db: float) -> bool:
        lost = 0
        for number in range(len(trials)):
            if not trials[number].arrives(snr_db, *receiver):
                trials.insert(0, trials.pop(number))  # it will likely be lost again, which saves time
                if (lost := lost + 1) > len(trials) // 10:
                    return False
        return True

    return lowest_passing(passes, min(guess, highest), LOWEST_DB, highest, STEP_DB)


def trials_of(args: argparse.Namespace, form: nr.WifiFormat, air: Air) -> list[Trial]:
    return [Trial(made_frame(form, seed), air, seed) for seed in range(args.seed, args.seed + args.frames)]


def by_strategy(trials: list[Trial]) -> list[float]:
    soft = needed(trials, 5 + 3 * trials[0].frame.format.mcs, "soft")
    linear = needed(trials, soft + 2, "linear")
    return [needed(trials, linear + 0.4, "independent"), linear, soft]


def gain_row(args: argparse.Namespace, name: str) -> list[float]:
    figures = by_strategy(trials_of(args, FORMATS[name], Air()))
    return [*figures, figures[0] - figures[-1]]


def file_row(args: argparse.Namespace, _: str, frame: Frame) -> list[float]:
    figures = by_strategy([Trial(frame, Air(), seed) for seed in range(args.seed, args.seed + args.frames)])
    return [*figures, figures[0] - figures[-1]]


def bluetooth_row(args: argparse.Namespace, name: str) -> list[float]:
    trials = trials_of(args, FORMATS[name], Air(2, "bluetooth"))
    (independent, linear, soft), filtered = by_strategy(trials), np.inf
    for filter_name in sparing(trials[0].preamble):  # a later one matters only if it does better
        highest = min(filtered - STEP_DB, HIGHEST_DB)
        filtered = min(filtered, needed(trials, highest, "independent", filter_name, highest=highest))
    return [independent, filtered, linear, soft]


def wideband_row(args: argparse.Namespace, _: str, air: Air) -> list[float]:
    return by_strategy(trials_of(args, FORMATS["n, MCS 12"], air))


def single_row(args: argparse.Namespace, name: str) -> list[float]:
    """The percentage that arrives."""
    trials = trials_of(args, LOWEST_RATES[name], Air(1))
    cases = [(snr_db, strategy) for snr_db in (10, 20) for strategy in ("independent", "soft")]
    return [100 * float(np.mean([trial.arrives(*case) for trial in trials])) for case in cases]


def speed_row(args: argparse.Namespace, name: str) -> list[float]:
    """Clean frames that last equally long, so those of two streams hold twice the bytes."""
    form, times = FORMATS[name], []
    for streams, antennas in (1, 1), (1, 2), (2, 2):
        frames = [
            (made_frame(replace(form, streams=streams), seed, BYTES * streams), seed)
            for seed in range(args.seed, args.seed + args.frames)
        ]
        heard = np.hstack([Trial(frame, Air(antennas), seed).samples(HIGHEST_DB) for frame, seed in frames])
        times.append(partial(_microseconds, heard, form.width_mhz * 1e6, args.frames))
    least = np.min([[each() for each in times] for _ in range(7)], axis=0)
    return [*least, least[2] / least[0], least[2] / least[1]]


def _microseconds(heard: Array, rate: float, frames: int) -> float:
    """The first pass lets the receiver learn the level of the noise."""
    receiver = nr.WifiReceiver(antennas=len(heard), bandwidth=rate)
    receiver.receive(heard)
    start = time.process_time()
    receiver.receive(heard)
    return 1e6 * (time.process_time() - start) / frames


def parts() -> dict[str, tuple[list[str], Callable[..., list[float]], list[tuple]]]:
    """By name, each table's headings, the function of its rows, and their cases."""
    strategies = ["Independent (dB)", "Linear", "Soft"]
    made = [(name, frame) for name in ("ht_2", "vht_2") if FILES.exists() for frame in file_frames(name)]
    jammed = [Air(antennas, "wideband", 10, is_late) for antennas in (3, 4) for is_late in (False, True)]
    return {
        "gain": (["Format", *strategies, "Gain"], gain_row, list(zip(FORMATS))),
        "files": (
            ["Frame", *strategies, "Gain"],
            file_row,
            [(f"{name}, MCS {each.format.mcs + 8 * (name == 'ht_2')}", each) for name, each in made],
        ),
        "bluetooth": (
            ["Format", strategies[0], "Filter", *strategies[1:]],
            bluetooth_row,
            list(zip(UNDER_BLUETOOTH)),
        ),
        "wideband": (
            ["Antennas, interferer", *strategies],
            wideband_row,
            [
                (f"{air.antennas}, {'from mid-frame' if air.starts_late else 'always on'}", air)
                for air in jammed
            ],
        ),
        "single": (
            ["Format", "10 dB: independent (%)", "Soft", "20 dB: independent", "Soft"],
            single_row,
            list(zip(LOWEST_RATES)),
        ),
        "speed": (
            ["Format", "1 stream, 1 antenna (µs)", "1, 2", "2, 2", "Over the first", "Over the second"],
            speed_row,
            list(zip(FORMATS)),
        ),
    }


def main() -> None:
    tables = parts()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(tables)}; by default all")
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--seed", type=int, default=7000)
    parser.add_argument("--only", default="", metavar="TEXT", help="that the rows' names must hold")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(tables):
        parser.error(f"there is no part {unknown.pop()}")
    for name in args.parts or tables:
        headings, row, cases = tables[name]
        if chosen := [case for case in cases if args.only in case[0]]:
            table(headings, partial(row, args), chosen, ".1f")
        else:
            print(f"\nThe part {name} has no rows here.")


if __name__ == "__main__":
    main()
