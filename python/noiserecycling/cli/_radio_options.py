"""The options that name and set a radio."""

import argparse

from .. import _checks
from .._samples import checked_antennas
from .._threads import cores
from ..flowgraphs.radio import Radio
from ..ofdm.scheduler import DEFAULT_DELAY
from ..recordings.contents import checked_rate
from ..recordings.raw import RAW_FORMATS

DEFAULT_RATE = 2e6
_RADIO_OPTIONS = {
    "analog_bandwidth": "bandwidth",
    **{n: n for n in ("gain", "agc", "antenna", "ppm", "lo_offset")},
}


def add_radio(
    parser: argparse.ArgumentParser,
    rate_help: str = "the link's samples a second (default 2e6)",
    is_sending: bool = False,
) -> None:
    parser.add_argument("--format", choices=RAW_FORMATS, type=str.lower, help="of the recording's samples")
    parser.add_argument("--frequency", type=float, metavar="HZ", help="the signal's centre")
    parser.add_argument("--rate", type=float, metavar="HZ", help=rate_help)
    group = parser.add_argument_group("a radio, named uhd:ARGUMENTS or soapy:driver=NAME")
    usual = "20 below the most" if is_sending else "the middle of its range, up to 48"
    group.add_argument("--gain", type=float, metavar="DB", help=f"by default {usual}")
    if not is_sending:
        group.add_argument("--agc", action="store_true", default=None, help="automatic gain")
    group.add_argument("--antenna", metavar="PORT", help="by default the driver's, or the one for the band")
    group.add_argument("--analog-bandwidth", type=float, metavar="HZ", help="by default it passes the signal")
    group.add_argument("--ppm", type=float, help="by which its clock is fast")
    group.add_argument(
        "--lo-offset", type=float, metavar="HZ", help="put its oscillator so far above the signal"
    )


def add_pace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-real-time",
        action="store_true",
        help="give hard frames every round, even if the radio overflows",
    )
    parser.add_argument(
        "--max-delay",
        type=float,
        default=DEFAULT_DELAY,
        metavar="SECONDS",
        help=f"for which a hard frame from a radio may wait (default {DEFAULT_DELAY})",
    )
    parser.add_argument(
        "--threads", type=int, default=cores(), help="that share the frames; by default one a core"
    )


def link_rate(args: argparse.Namespace) -> float:
    return DEFAULT_RATE if args.rate is None else checked_rate("--rate", args.rate)


def is_radio(name: str) -> bool:
    return name.lower().startswith(("uhd:", "soapy:"))


def radio_named(name: str, args: argparse.Namespace) -> Radio | None:
    """None if the name is a file's."""
    rate, names = link_rate(args), [name, *getattr(args, "further", [])]
    if not any(map(is_radio, names)):
        for flag in _RADIO_OPTIONS:
            if flag != "gain" and getattr(args, flag, None) is not None:
                raise ValueError(f"--{flag.replace('_', '-')} describes a radio, not a recording")
        return None
    if len(names) > 1:
        raise ValueError(
            "antennas must share a clock: name one radio alone, and give --antennas for its channels"
        )
    if args.frequency is None:
        raise ValueError("a radio needs --frequency")
    for option in "recording_rate", "offset", "swap_iq", "channel":
        if getattr(args, option, None):
            raise ValueError(f"--{option.replace('_', '-')} describes a recording, not a radio")
    antennas = getattr(args, "antennas", None)
    options = {
        own: getattr(args, flag)
        for flag, own in _RADIO_OPTIONS.items()
        if getattr(args, flag, None) is not None
    }
    frequency = _checks.positive("--frequency", args.frequency)
    return Radio(name, frequency, rate, 1 if antennas is None else checked_antennas(antennas), options)


def samples_to_hear(radio: Radio, args: argparse.Namespace) -> int | None:
    if args.seconds is None:
        return None
    return round(_checks.real("--seconds", args.seconds, 0, 1e7) * radio.sample_rate)
