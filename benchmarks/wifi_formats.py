"""The SNR that each Wi-Fi format needs on white noise, beside the same decoder told the timing and channel.

Usage: ./gr-noiserecycling python benchmarks/wifi_formats.py [--frames 200] [--only TEXT]
"""

import argparse
import zlib
from collections.abc import Callable
from functools import partial

import numpy as np
from common import table
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.ofdm.symbol_code import SymbolCode
from gnuradio.noiserecycling.ofdm.waveform import Payload, bank_of, decoded_message, layout_of
from gnuradio.noiserecycling.waveforms.wifi.frame import RMS
from gnuradio.noiserecycling.waveforms.wifi.modes import HT, LEGACY, TAIL_BITS
from gnuradio.noiserecycling.waveforms.wifi.waveform import WifiWaveform

F, MARGIN = nr.WifiFormat, 700
STEP_DB, LOWEST_DB, HIGHEST_DB = 0.1, -12, 40
FORMATS = {
    "n, MCS 0, LDPC": F("n", 0, ldpc=True),
    "n, MCS 7, LDPC, short guard": F("n", 7, ldpc=True, guard_us=0.4),
    "n, MCS 4, STBC": F("n", 4, stbc=True),
    "n, MCS 2, greenfield": F("n", 2, greenfield=True),
    "ac, MCS 0": F("ac", 0),
    "ac, MCS 4, LDPC, STBC": F("ac", 4, ldpc=True, stbc=True),
    "ac, MCS 8, short guard": F("ac", 8, guard_us=0.4),
    "ac, MCS 9, LDPC": F("ac", 9, ldpc=True),
    "ax, MCS 0, LDPC": F("ax", 0, ldpc=True),
    "ax, MCS 0, LDPC, DCM": F("ax", 0, ldpc=True, dcm=True),
    "ax, MCS 1, DCM": F("ax", 1, dcm=True),
    "ax, MCS 4, LDPC, DCM": F("ax", 4, ldpc=True, dcm=True),
    "ax, MCS 4, LDPC, training 1": F("ax", 4, ldpc=True, training=1),
    "ax, MCS 7, LDPC, STBC, guard 1.6": F("ax", 7, ldpc=True, stbc=True, guard_us=1.6),
    "ax, MCS 9, guard 3.2": F("ax", 9, guard_us=3.2),
    "ax, MCS 11, LDPC": F("ax", 11, ldpc=True),
    "ax, MCS 0, extended range": F("ax", 0, extended_range=True),
    "ax, MCS 0, extended range, DCM, 106 tones": F("ax", 0, extended_range=True, dcm=True, tones=106),
}


def white(rng: np.random.Generator, count: int) -> Array:
    return rng.standard_normal((count, 2)) @ [1, 1j] * 0.5**0.5


def signal_fields(form: nr.WifiFormat) -> list[tuple[SymbolCode, int, float]]:
    """Those that a frame needs: each one's code, its bits, and its points' energy over a sample's."""
    if form.standard == "ax":
        energy = 64 / 56
        return [(LEGACY[0].code, 18, 2 * energy), (HT[0].code, 46, (1 + form.extended_range) * energy)]
    return [(LEGACY[0].code, bits, 64 / 52) for bits in ([42] if form.standard == "n" else [18, 42])]


class SignalField:
    """The code is linear, so a field of zeros stands for any."""

    def __init__(self, rng: np.random.Generator, code: SymbolCode, bits: int, energy: float) -> None:
        self.code, self.bits, self.energy = code, bits, energy
        self.noise = white(rng, 2 * (bits + TAIL_BITS)).real

    def is_read(self, snr: float) -> bool:
        return not any(self.code.packed(self.noise - (self.energy * snr) ** 0.5, self.bits))


class Trial:
    """One frame, with one draw of the noise for each receiver."""

    def __init__(self, form: nr.WifiFormat, length: int, seed: int) -> None:
        rng, receiver = np.random.default_rng(seed), nr.WifiReceiver()
        body = rng.bytes((length // 2 if form.dcm else length) // (242 // form.tones) - 4)
        self.psdu = body + zlib.crc32(body).to_bytes(4, "little")
        sent = np.atleast_2d(nr.WifiTransmitter().send(self.psdu, format=form, scrambler_seed=seed % 127 + 1))
        signal = np.pad(np.exp(2j * np.pi * rng.random(len(sent))) @ sent / RMS, MARGIN)
        self.signal = signal * np.exp(2j * np.pi * rng.uniform(-0.003, 0.003) * np.arange(len(signal)))
        self.noise = white(rng, len(signal))
        (result,) = (each for batch in receiver._stream.receive(signal[None], 1) for each in batch)
        assert isinstance(result.segment, Payload)
        self.payload, (grid, self.field) = result.segment, layout_of(result.segment)
        self.occupancy = (len(grid.data) + len(grid.pilots)) / grid.size
        self.points = (
            WifiWaveform().sent_runs(self.payload, result.decoded)[-1].cells.ravel()[self.field.cells]
        )
        self.cell_noise = white(rng, len(self.points))
        self.signal_fields = [SignalField(rng, *each).is_read for each in signal_fields(form)]

    def ours(self, snr_db: float) -> bool:
        frames = nr.WifiReceiver().receive(self.signal + self.noise * 10 ** (-snr_db / 20))
        return [frame.psdu for frame in frames] == [self.psdu]

    def told(self, snr_db: float) -> bool:
        """It drops the cyclic prefix. With STBC, the two antennas' points add up without loss."""
        if not all(reads(10 ** (snr_db / 10)) for reads in self.signal_fields):
            return False
        variance, bank = self.occupancy * 10 ** (-snr_db / 10), bank_of(self.payload)
        llr = self.field.modulation.llr(self.points + self.cell_noise * variance**0.5, variance)
        words = bank.decode(self.field.split(llr, 1, bank.n), np.arange(1), soft=False)
        return WifiWaveform().check(self.payload, decoded_message(self.payload, words.message))[1]


def needed(trials: list[Trial], receive: Callable[[Trial, float], bool], low: float, high: float) -> float:
    """By bisection, the SNR at which nine frames in ten arrive."""
    while high - low > STEP_DB:
        middle, lost = (low + high) / 2, 0
        for trial in trials:
            if (lost := lost + (not receive(trial, middle))) > len(trials) // 10:
                break
        low, high = (middle, high) if lost > len(trials) // 10 else (low, middle)
    return high


def row(args: argparse.Namespace, name: str) -> list[float]:
    trials = [Trial(FORMATS[name], args.bytes, args.seed + number) for number in range(args.frames)]
    told = needed(trials, Trial.told, LOWEST_DB, HIGHEST_DB)
    ours = needed(trials, Trial.ours, told - 1, told + 7)
    return [told, ours, ours - told]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--frames", type=int, default=200)
    parser.add_argument("--seed", type=int, default=5000)
    parser.add_argument(
        "--bytes", type=int, default=1000, help="half as many with DCM, and again on 106 tones"
    )
    parser.add_argument("--only", default="", metavar="TEXT", help="that the formats' names must hold")
    args = parser.parse_args()
    names = [name for name in FORMATS if args.only in name]
    table(["Format", "Told (dB)", "Soft", "Loss"], partial(row, args), zip(names), ".1f")


if __name__ == "__main__":
    main()
