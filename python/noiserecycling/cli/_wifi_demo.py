"""``demo --wifi``: frames delivered under a Bluetooth-like interferer, by each receiver."""

import argparse

from .. import _checks
from ..air.interferer import Interferer
from ..studies.air_scenario import POWER
from ..studies.curve_plots import plot_simulation
from ..studies.delivery import NINE_IN_TEN
from ..studies.results import Point, Simulation
from ..studies.scene import RECEIVERS, Scene
from ..studies.traffic import WifiTraffic
from ._report import plot_path, print_json, print_table

_RATE_MBPS, _SNR_DB, _FRAMES = 54, 24, 20
_POWERS_DB = [-30, -20, -10, -5, 0, 5, 10, 20]
_FREQUENCY = 0.163  # cycles a sample, which is 3.3 MHz above the centre


def run(args: argparse.Namespace) -> None:
    if args.sir or args.ebn0 is not None:
        raise ValueError("--sir and --ebn0 do not apply with --wifi, which tries a range of powers")
    path, seed = plot_path(args.plot), _checks.integer("--seed", args.seed, 0, 2**63)
    frames = _checks.integer("--frames", _FRAMES if args.frames is None else args.frames, 1, 10_000)
    if args.interference:
        interferer = Interferer("recording", _FREQUENCY, path=args.interference, sample_format=args.format)
    else:
        interferer = Interferer("bluetooth", _FREQUENCY, seed=seed + 1)
    scene = Scene(WifiTraffic(_RATE_MBPS, frames, seed), interferer, seed)
    counts = {name: [scene.delivered(name, _SNR_DB, power) for power in _POWERS_DB] for name in RECEIVERS}
    kind = "recorded" if args.interference else "Bluetooth-like"
    title = f"Wi-Fi at {_RATE_MBPS} Mb/s and an SNR of {_SNR_DB} dB, {kind} interferer"
    curves = {
        name: [
            Point(power, [frames - count], frames=frames)
            for power, count in zip(_POWERS_DB, row, strict=True)
        ]
        for name, row in counts.items()
    }
    styles = {name: {"strategy": name} for name in curves}
    plot_simulation(Simulation(title, NINE_IN_TEN, [], None, {}, curves, POWER, settings=styles), path)
    if args.json:
        print_json({"frames": frames, "power_db": _POWERS_DB, "delivered": counts, "plot": path})
        return
    print(f"{title}.\nOf {frames} frames of 1,000 bytes, with echoes and a 12-bit front end, so many arrive:")
    print_table(
        ["Interferer over signal (dB)", *(f"{power:+d}" for power in _POWERS_DB)],
        ([name, *row] for name, row in counts.items()),
    )
    print('"filter" is the best of FFT excision and blanking, in front of "independent".')
    print(f"Plot: {path}")
