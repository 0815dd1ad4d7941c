"""OFDM under an interferer: every strategy and a textbook filter, on the same samples."""

import argparse
import math
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Array
from ..air.interferer import Interferer
from ..recordings.raw import RAW_FORMATS
from ..studies.ladder import Scene
from ..studies.plots import COLOURS, new_figure, save_figure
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
_EBN0_DB, _CODEWORDS = 8.0, 240


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--interference", metavar="FILE", help="a recording, in place of the synthetic interferer"
    )
    parser.add_argument("--format", choices=RAW_FORMATS, type=str.lower, help="of a raw recording")
    parser.add_argument(
        "--sir", type=float, default=0.0, metavar="DB", help="signal to interference (default 0)"
    )
    parser.add_argument("--ebn0", type=float, metavar="DB", help="of the white noise (default 8)")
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
    axes.set(xlabel="Subcarrier", ylabel="Block error rate", ylim=(-0.02, 1.02))
    axes.set_title(title, fontsize=10)
    axes.legend(title="Blocks lost", frameon=False)
    top = 1.25 * max((snr for snr in ladder.values() if math.isfinite(snr)), default=20)
    bars = link.bar(
        list(ladder), np.minimum(list(ladder.values()), 0.9 * top), color=[_COLOURS[name] for name in ladder]
    )
    link.bar_label(bars, [f"{snr:.1f}" if math.isfinite(snr) else "over 40" for snr in ladder.values()])
    link.set(ylabel="SNR needed (dB)", ylim=(0, top))
    link.set_title(_LINK_TITLE, fontsize=10)
    save_figure(figure, path)


def run(args: argparse.Namespace) -> None:
    if args.format and not args.interference:
        raise ValueError("--format describes a recording, so it needs --interference")
    (_wifi_demo.run if args.wifi else _run_subcarriers)(args)


def _run_subcarriers(args: argparse.Namespace) -> None:
    from ..blocks.interference import interference
    from ..flowgraphs.demo import DEMO_SUBCARRIERS, subcarrier_errors

    path, ebn0_db = plot_path(args.plot), _EBN0_DB if args.ebn0 is None else args.ebn0
    frames = _checks.integer("--frames", _CODEWORDS if args.frames is None else args.frames, 1, 10_000)
    seed = _checks.integer("--seed", args.seed, 0, 2**63)
    power_db = 10 * np.log10(len(DEMO_SUBCARRIERS) / 64) - _checks.real("--sir", args.sir, -100, 100)
    if args.interference:
        interferer = interference("recording", power_db, path=args.interference, sample_format=args.format)
    else:
        interferer = interference("narrowband", power_db, -10.4 / 64, bandwidth=0.002, seed=seed + 1)
    errors = subcarrier_errors(interferer, _STRATEGIES, frames, ebn0_db, seed)
    kind = "recorded" if args.interference else "narrowband"
    title = f"48 OFDM subcarriers, {kind} interferer, signal to interference {args.sir:g} dB"
    ladder = _link_ladder(min(frames // 12 + 1, _LINK_FRAMES), seed)
    _plot(DEMO_SUBCARRIERS, errors, ladder, title, path)
    counts = {name: int(wrong.sum()) for name, wrong in errors.items()}
    blocks = errors["soft"].size
    if args.json:
        by_strategy = {
            name: {"block_errors": count, "bler": count / blocks} for name, count in counts.items()
        }
        print_json(
            {
                "blocks": blocks,
                "sir_db": args.sir,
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
        [name, f"{n} of {blocks}", f"{n / blocks:.4f}", number(n / alone if alone else None, ".0%")]
        for name, n in counts.items()
    )
    print_table(["Strategy", "Block errors", "BLER", "Of independent"], rows)
    print(
        '"filter" is the best of FFT excision and blanking, in front of the independent strategy.\n'
        "The others above see only the subcarriers. The link's receiver sees the samples too.\n\n"
        f"{_LINK_TITLE}, with echoes and a 12-bit front end."
    )
    needs = ([name, f"{snr:.1f}" if math.isfinite(snr) else "over 40"] for name, snr in ladder.items())
    print_table(["Receiver", "SNR for 9 frames in 10 (dB)"], needs)
    print(f"Plot: {path}")
