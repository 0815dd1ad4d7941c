"""What several antennas gain under wideband interferers, and what they cost.

Usage: ./gr-noiserecycling python benchmarks/antenna_ladder.py [PART ...] [--wifi FILE]

wifi, link: the SNR for nine frames in ten. --wifi adds a recording at 20 MS/s as an interferer.
gain: the same with no interferer, by the number of antennas.
speed: the time of two antennas beside that of one.
"""

import argparse
import itertools
import time
from functools import partial

import numpy as np
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.ofdm.waveform import layout_of, span_of
from gnuradio.noiserecycling.studies.antennas import LEAD, AntennaScene
from gnuradio.noiserecycling.studies.delivery import Traffic, lowest_passing
from gnuradio.noiserecycling.studies.ladder import SNR_DB
from gnuradio.noiserecycling.studies.traffic import LinkTraffic, WifiTraffic
from gnuradio.noiserecycling.waveforms.wifi import frame as wifi
from gnuradio.noiserecycling.waveforms.wifi.header import Header
from gnuradio.noiserecycling.waveforms.wifi.modes import legacy_mode
from gnuradio.noiserecycling.waveforms.wifi.waveform import WifiWaveform, data_field
from link_ladder import table

STARTS = {"in mid-frame": False, "before the preamble": True}
WIFI_CASES = {12: (20, 8), 24: (10, 14), 54: (0, 23)}  # the interferer's power, and where searches start
REACHES = 1, 3, 6  # subcarriers on each side, over which the covariance is averaged
EARLY = 5  # samples by which the FFT's window leads, which puts the echoes in the middle of the prefix


def by_subcarrier(scene: AntennaScene, heard: Array, rate: int, reach: int) -> int:
    """The frames that pass after MVDR combining on each subcarrier, with a covariance from the preamble.

    It is told each frame's timing, offset, channel and header.
    """
    payload, bins = data_field(Header(legacy_mode(rate, 20e6), 1000)), np.arange(wifi.SIZE)
    field = layout_of(payload).field
    turned = (heard - heard.mean(axis=1, keepdims=True)) * scene.turns.conj()
    slots, passed = turned.reshape(len(heard), scene.traffic.frames, -1), 0
    for samples, taps in zip(slots.swapaxes(0, 1), scene.taps.swapaxes(0, 1), strict=True):
        symbols = samples[:, LEAD : LEAD + span_of(payload)].reshape(len(heard), -1, wifi.SYMBOL)
        cells = np.fft.fft(symbols[..., wifi.PREFIX - EARLY : -EARLY]) * wifi.RMS
        channel = np.fft.fft(taps, wifi.SIZE) * np.exp(-2j * np.pi * EARLY * bins / wifi.SIZE)
        noise = cells[:, : len(wifi.PREAMBLE)] - channel[:, None] * wifi.PREAMBLE
        products = np.einsum("atk,btk->kab", noise, noise.conj()) / len(wifi.PREAMBLE)
        covariance = np.mean([np.roll(products, shift, 0) for shift in range(-reach, reach + 1)], axis=0)
        weights = np.linalg.solve(covariance, channel.T[..., None])[..., 0].conj()
        precision = np.einsum("ka,ak->k", weights, channel).real
        points = np.einsum("ka,atk->tk", weights, cells[:, wifi.LONG_TRAINING_AT :]) / precision
        variances = 1 / precision[field.cells % wifi.SIZE]
        llr = field.modulation.llr(points.ravel()[field.cells], variances)
        passed += WifiWaveform().check(payload, payload.format.code.packed(llr, payload.bits))[1]
    return passed


def needed(args: argparse.Namespace, scene: AntennaScene, power_db: float, guess: float) -> list[float]:
    """By MRC, linear and soft. Each search starts where the better receiver's ended."""
    found = [guess]
    for strategy in "soft", "linear", "independent":
        found.insert(0, scene.needed_snr_db(strategy, power_db, min(found[0], SNR_DB[1]), args.step))
    return found[:-1]


def wifi_case(args: argparse.Namespace, rate: int, power_db: int, kind: str, start: str) -> list[float]:
    is_noise = kind == "noise"
    interferer = nr.Interferer(
        "wideband" if is_noise else "recording", path=args.wifi, sample_format=args.format, seed=args.seed + 7
    )
    scene = AntennaScene(WifiTraffic(rate, args.frames, args.seed), 2, [interferer], STARTS[start], args.seed)

    def passes(snr_db: float) -> bool:
        heard = scene.heard(snr_db, power_db)
        return any(by_subcarrier(scene, heard, rate, reach) >= 0.9 * args.frames for reach in REACHES)

    mrc, *ours = needed(args, scene, power_db, WIFI_CASES[rate][1])
    return [mrc, lowest_passing(passes, 30, *SNR_DB, args.step), *ours]


def link_case(args: argparse.Namespace, antennas: int, count: int, power_db: int, start: str) -> list[float]:
    interferers = [nr.Interferer("wideband", seed=args.seed + 7 + index) for index in range(count)]
    scene = AntennaScene(traffic(args, "link"), antennas, interferers, STARTS[start], args.seed)
    return needed(args, scene, power_db, 8)


def traffic(args: argparse.Namespace, name: str, length: int = 1000) -> Traffic:
    if name == "link":
        return LinkTraffic(nr.OfdmFormat(), args.frames, args.seed)
    return WifiTraffic(int(name.split()[0]), args.frames, args.seed, length)


def gain_case(args: argparse.Namespace, name: str) -> list[float]:
    scenes = (AntennaScene(traffic(args, name), antennas, [], False, args.seed) for antennas in (1, 2, 4))
    return [scene.needed_snr_db("soft", 0, 5, args.step) for scene in scenes]


def speed(args: argparse.Namespace) -> None:
    print(
        "| Frames | SNR (dB) | Interferer | One: ms a frame, lost | Two | Ratio |\n|---|---|---|---|---|---|"
    )
    for name, length, snr_db, kind, power_db in [
        ("54 Mb/s", 1000, 32, None, 0), ("54 Mb/s", 100, 32, None, 0), ("6 Mb/s", 1000, 32, None, 0),
        ("24 Mb/s", 1000, 11, None, 0), ("24 Mb/s", 1000, 2, None, 0), ("24 Mb/s", 1000, -40, None, 0),
        ("54 Mb/s", 1000, 28, "bluetooth", 0), ("24 Mb/s", 1000, 17, "wideband", 10),
        ("link", 0, 20, None, 0), ("link", 0, 15, "hopping", 10), ("link", 0, 15, "wideband", 20),
    ]:  # fmt: skip
        interferers = [nr.Interferer(kind, 0.163, seed=args.seed + 7)] if kind else []
        scene = AntennaScene(sent := traffic(args, name, length), 2, interferers, False, args.seed)
        heard, times, lost = scene.heard(snr_db, power_db), [np.inf] * 2, [0, 0]
        for _, index in itertools.product(range(3), range(2)):
            receiver = (
                nr.OfdmReceiver(antennas=index + 1) if name == "link" else nr.WifiReceiver(antennas=index + 1)
            )
            began = time.process_time()
            lost[index] = sent.frames - len(receiver.receive(heard[: index + 1]))
            times[index] = min(times[index], 1e3 * (time.process_time() - began) / sent.frames)
        frames = f"{name}, {length} bytes" if length else name
        case = f"{frames} | {snr_db} | " + (f"{kind}, {power_db:+d} dB" if kind else "none")
        print(
            f"| {case} | {times[0]:.2f}, {lost[0]} | {times[1]:.2f}, {lost[1]} | {times[1] / times[0]:.1f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["wifi", "link", "gain", "speed"])
    parser.add_argument("--wifi", metavar="FILE")
    parser.add_argument("--format", help="of that recording")
    parser.add_argument("--frames", type=int, default=200)
    parser.add_argument("--step", type=float, default=0.5, help="of the SNR, in dB")
    parser.add_argument("--seed", type=int, default=2027)
    args = parser.parse_args()
    kinds = ["noise", "recorded Wi-Fi"][: 1 + bool(args.wifi)]
    parts = {
        "wifi": lambda: table(
            ["Mb/s", "Power (dB)", "Interferer", "Starts", "MRC", "By subcarrier", "Linear", "Soft"],
            partial(wifi_case, args),
            [
                (rate, case[0], kind, start)
                for rate, case in WIFI_CASES.items()
                for kind in kinds
                for start in STARTS
            ],
            4,
        ),
        "link": lambda: table(
            ["Antennas", "Interferers", "Power of each (dB)", "Starts", "MRC", "Linear", "Soft"],
            partial(link_case, args),
            [(*case, start) for case in [(2, 1, 20), (4, 3, 10)] for start in STARTS],
            4,
        ),
        "gain": lambda: table(
            ["Frames", "One antenna", "Two", "Four"],
            partial(gain_case, args),
            [("link",), ("12 Mb/s",), ("54 Mb/s",)],
            1,
        ),
        "speed": partial(speed, args),
    }
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    for part in args.parts:
        parts[part]()


if __name__ == "__main__":
    main()
