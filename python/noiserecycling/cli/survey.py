"""Will recycling help in this noise?"""

import argparse
import tempfile
import warnings
from pathlib import Path

from .. import _checks
from .._samples import CLIPPING, clipped_count
from .._units import hertz
from ..recordings.antennas import Antennas, Streams
from ..studies.survey import Survey, plot_survey, survey
from ._frame_options import add_geometry
from ._radio_options import add_radio, link_rate, radio_named
from ._recording_options import add_recording, add_source, offset_in, open_recording
from ._report import new_file, plot_path, print_json, print_table


def configure(parser: argparse.ArgumentParser) -> None:
    add_source(parser, ", with your own transmitter off")
    add_geometry(parser)
    parser.add_argument("--seconds", type=float, default=1.0, help="to listen to a radio (default 1)")
    parser.add_argument(
        "--save-model", metavar="FILE", help="write the covariance of all subcarriers, lowest first"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing model")
    parser.add_argument("--plot", default="survey.png", metavar="FILE", help="default survey.png")
    add_radio(parser)
    add_recording(parser)


def _as_the_link_hears(args: argparse.Namespace) -> Streams:
    """At the recording's own rate, unless --rate gives another."""
    recording = open_recording(args).head()
    if len(recording.frequencies) > 1:
        listed = ", ".join(map(hertz, recording.frequencies[:8])) + ", ..." * (len(recording.frequencies) > 8)
        raise ValueError(
            f"{args.source} has captures at different frequencies ({listed}); choose one with --frequency"
        )
    offset, rate = offset_in(recording, args), recording.sample_rate or link_rate(args)
    if args.rate is not None and args.rate > rate:
        warnings.warn(
            f"at {hertz(rate, 'S/s')} the recording covers only part of the link's band", stacklevel=1
        )
    if abs(offset) > rate / 2:
        raise ValueError(
            f"{hertz(offset)} from its centre lies outside the recording's band of ±{hertz(rate / 2)}"
        )
    if args.rate is None and not offset:
        return recording.tuned(swap_iq=args.swap_iq)
    recording.sample_rate = rate
    return recording.tuned(args.rate, offset, args.swap_iq)


def _surveyed(args: argparse.Namespace) -> Survey:
    radio, size = radio_named(args.source, args), 64 if args.fft_size is None else args.fft_size
    if radio is None:
        return survey(_as_the_link_hears(args), size, args.prefix)
    from ..flowgraphs.running import capture

    samples = round(_checks.real("--seconds times --rate", args.seconds * radio.sample_rate, 1, 1 << 28))
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/antenna{index}.cf32" for index in range(radio.antennas)]
        capture(radio.source(), samples, paths)
        heard = Antennas.open(paths).tuned()
        if any(map(clipped_count, heard.blocks())):
            warnings.warn(CLIPPING, stacklevel=1)
        return survey(heard, size, args.prefix)


def run(args: argparse.Namespace) -> None:
    path, model = plot_path(args.plot), args.save_model and new_file(args.save_model, args.force)
    result = _surveyed(args)
    if model:
        result.noise.save(model)
    plot_survey(result, path, Path(args.source).name)
    if args.json:
        names = (
            "is_worthwhile",
            "gains_db",
            "best_filter",
            "beyond_filter_db",
            "recycling_db",
            "avoid",
            "adjacent_correlation",
            "loud_share",
            "symbols",
            "subcarrier_gains_db",
            "antennas",
            "antenna_gains_db",
        )
        print_json(
            {
                **{name: getattr(result, name) for name in names},
                "spectrum": result.noise.variances,
                "plot": path,
            }
        )
        return
    gains = result.gains_db
    if result.is_worthwhile:
        print(
            f"With the soft strategy the link needs {gains['soft']:.1f} dB less signal.\n"
            f"The linear round, which needs no decoder, gives {gains['linear']:.1f} dB, "
            f"and recycling adds {result.recycling_db:.1f} dB.\n"
            f"The best textbook filter gives {gains['filter']:.1f} dB."
        )
    else:
        where = "with one antenna" if result.antenna_gains_db else "here"
        print(
            f"There is nothing worth gaining {where}: "
            "the link needs about as much signal whatever the receiver."
        )
    if added := result.antenna_gains_db:
        further = (
            "The second antenna adds" if result.antennas == 2 else f"{result.antennas - 1} more antennas add"
        )
        print(
            f"{further} {added['soft']:.1f} dB. "
            f"Maximum-ratio combining alone would add {added['independent']:.1f} dB."
        )
    rows = {
        "filter": f"filter ({result.best_filter}), then independent",
        "linear": "linear",
        "soft": "soft",
        "static": "static, one codeword a subcarrier",
        "dynamic": "dynamic, one codeword a subcarrier",
    }
    print_table(["Receiver", "Gain (dB)"], ([label, f"{gains[name]:.1f}"] for name, label in rows.items()))
    print("Each was run in this noise, and is compared with the independent strategy on the same frames.")
    print(
        f"Adjacent subcarriers correlate by up to {result.adjacent_correlation:.2f}, "
        f"over {result.symbols} symbols."
    )
    if result.loud_share:
        print(f"The noise is at a higher level {result.loud_share:.0%} of the time.")
    print(f"Subcarriers to avoid: {', '.join(map(str, result.avoid)) or 'none'}.\nPlot: {path}")
