"""The paper's strategies on OFDM subcarriers with correlated noise, and then the link under an interferer."""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from ..air.interferer import Interferer
from ..recordings.raw import RAW_FORMATS
from ..studies.plots import COLOURS, new_figure, save_figure
from ..studies.scene import Scene
from ..studies.traffic import LinkTraffic
from ..waveforms.link.format import OfdmFormat
from . import _wifi_demo
from ._report import number, plot_path, print_json, print_table

_STRATEGIES = ["independent", "static", "dynamic", "soft"]
_COLOURS = dict(zip([*_STRATEGIES, "filter", "linear"], COLOURS, strict=False))
_HOPPER_DB = 10
_GUESSES_DB = {"independent": 40, "filter": 13, "linear": 11, "soft": 10}  # where each search starts
_LINK_TITLE = f"The link, 16-QAM, hopping interferer at +{_HOPPER_DB} dB"
_LINK_FRAMES = 20
_CODEWORDS = 240
_EBN0_DB = 2.5  # at which every strategy still loses a few blocks, so that they can be told apart
_EBN0_DB_UNDER_INTERFERER = 8.0  # at which the white noise alone loses none


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--interference", metavar="FILE", help="a recorded interferer, in place of the correlated noise"
    )
    parser.add_argument("--format", choices=RAW_FORMATS, type=str.lower, help="of a raw recording")
    parser.add_argument(
        "--sir",
        type=float,
        metavar="DB",
        help="signal to interference, of the recording (default 0) or of a narrowband interferer",
    )
    parser.add_argument("--ebn0", type=float, metavar="DB", help="default 2.5, or 8 beside an interferer")
    parser.add_argument(
        "--frames", type=int, help="codewords on each subcarrier (default 240), or Wi-Fi frames (default 20)"
    )
    parser.add_argument(
        "--wifi", action="store_true", help="count Wi-Fi frames under a Bluetooth-like interferer instead"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", default="demo.png", metavar="FILE", help="default demo.png")


def _link_ladder(frames: int, seed: int) -> dict[str, float]:
    """By receiver, the SNR that the link needs under a hopping interferer."""
    traffic = LinkTraffic(OfdmFormat(modulation="16qam"), frames, seed)
    scene = Scene(traffic, Interferer("hopping", seed=seed + 1), seed)
    return {name: scene.needed_snr_db(name, _HOPPER_DB, guess, 0.5) for name, guess in _GUESSES_DB.items()}


def _plot(
    subcarriers: Array, errors: dict[str, Array], ladder: dict[str, float], title: str, path: Path
) -> None:
    figure, (axes, link) = new_figure(2, width=5.2, height=3.5, gridspec_kw={"width_ratios": [3, 2]})
    for name, wrong in errors.items():
        axes.plot(
            subcarriers, wrong.mean(axis=0), ".-", color=_COLOURS[name], label=f"{name}: {wrong.mean():.1%}"
        )
    axes.set(xlabel="Subcarrier", ylabel="Block error rate")
    axes.set_ylim(top=1.6 * axes.get_ylim()[1])  # room for the legend
    axes.set_yticks([tick for tick in axes.get_yticks()[:-1] if 0 <= tick <= 1])
    axes.set_title(title, fontsize=10)
    axes.legend(title="Blocks lost", frameon=False, ncol=2, loc="upper left")
    top = 1.25 * max((snr for snr in ladder.values() if math.isfinite(snr)), default=20)
    for place, (name, snr) in enumerate(ladder.items()):
        if math.isfinite(snr):
            link.bar_label(link.bar(place, snr, color=_COLOURS[name]), fmt="%.1f")
        else:
            link.text(place, 0.03 * top, "fails\neven at\n40 dB", ha="center", color=_COLOURS[name])
    link.set(xticks=range(len(ladder)), xticklabels=list(ladder), xlim=(-0.6, len(ladder) - 0.4))
    link.set(ylabel="SNR needed (dB)", ylim=(0, top))
    link.set_title(_LINK_TITLE, fontsize=10)
    save_figure(figure, path)


def run(args: argparse.Namespace) -> None:
    if args.format and not args.interference:
        raise ValueError("--format describes a recording, so it needs --interference")
    (_wifi_demo.run if args.wifi else _run_subcarriers)(args)


def _interferer(args: argparse.Namespace, sir_db: float, seed: int) -> Any:
    from ..blocks.interference import interference
    from ..flowgraphs.demo import DEMO_SUBCARRIERS

    power_db = 10 * np.log10(len(DEMO_SUBCARRIERS) / 64) - _checks.real("--sir", sir_db, -100, 100)
    if args.interference:
        return interference("recording", power_db, path=args.interference, sample_format=args.format)
    return interference("narrowband", power_db, -10.4 / 64, bandwidth=0.002, seed=seed + 1)


def _run_subcarriers(args: argparse.Namespace) -> None:
    from ..flowgraphs.demo import DEMO_CORRELATION, DEMO_SUBCARRIERS, subcarrier_errors

    path, seed = plot_path(args.plot), _checks.integer("--seed", args.seed, 0, 2**63)
    frames = _checks.integer("--frames", _CODEWORDS if args.frames is None else args.frames, 1, 10_000)
    sir_db = 0.0 if args.sir is None and args.interference else args.sir
    if sir_db is None:
        ebn0_db, interferer = _EBN0_DB if args.ebn0 is None else args.ebn0, None
        title = f"48 OFDM subcarriers, noise correlation {DEMO_CORRELATION}, Eb/N0 {ebn0_db:g} dB"
    else:
        ebn0_db = _EBN0_DB_UNDER_INTERFERER if args.ebn0 is None else args.ebn0
        interferer, kind = _interferer(args, sir_db, seed), "recorded" if args.interference else "narrowband"
        title = f"48 OFDM subcarriers, {kind} interferer, signal to interference {sir_db:g} dB"
    errors = subcarrier_errors(interferer, _STRATEGIES, frames, ebn0_db, seed)
    shown = list(errors) if interferer else _STRATEGIES  # the paper's noise has no peak for a filter to find
    ladder = _link_ladder(min(frames // 12 + 1, _LINK_FRAMES), seed)
    _plot(DEMO_SUBCARRIERS, {name: errors[name] for name in shown}, ladder, title, path)
    counts = {name: int(wrong.sum()) for name, wrong in errors.items()}
    blocks = errors["soft"].size
    if args.json:
        by_strategy = {
            name: {"block_errors": count, "bler": count / blocks} for name, count in counts.items()
        }
        print_json(
            {
                "blocks": blocks,
                "sir_db": sir_db,
                "ebn0_db": ebn0_db,
                "strategies": by_strategy,
                "link_snr_db": {name: snr if math.isfinite(snr) else None for name, snr in ladder.items()},
                "plot": path,
            }
        )
        return
    print(
        f"{title}.\nQPSK, one [128,110] codeword a subcarrier. "
        "Each receiver learns the noise from the same samples."
    )
    alone = counts["independent"]
    rows = (
        [name, f"{n} of {blocks}", f"{n / blocks:.4f}", number(n / alone if alone else None, ".1%")]
        for name, n in counts.items()
        if name in shown
    )
    print_table(["Strategy", "Block errors", "BLER", "Of independent"], rows)
    if interferer:
        print("The strategies see only the subcarriers, and the filter sees the samples.\n")
    print(f"{_LINK_TITLE}, with echoes and a 12-bit front end.")
    needs = (
        [name, f"{snr:.1f}" if math.isfinite(snr) else "fails even at 40"] for name, snr in ladder.items()
    )
    print_table(["Receiver", "SNR for 9 frames in 10 (dB)"], needs)
    print('"filter" is the best of FFT excision and blanking, in front of the independent strategy.')
    print(f"Plot: {path}")
