"""Options that transmit, receive, survey and wifi share: the frame's settings and the radio's."""

import argparse
import re
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

from .. import _checks
from .._files import check_version, typed
from .._samples import checked_antennas
from .._threads import cores
from ..codes.modulation import MODULATIONS
from ..flowgraphs.radio import Radio
from ..ofdm.scheduler import DEFAULT_DELAY
from ..recordings.antennas import Antennas
from ..recordings.contents import checked_rate
from ..recordings.raw import RAW_FORMATS
from ..studies.specs import Table, checked_table, make_code
from ..waveforms.link.format import MAPPINGS, OfdmFormat
from ..waveforms.link.header import VERSION
from ._streams import Target

DEFAULT_RATE = 2e6
_KEYS = ["fft_size", "prefix", "modulation", "mapping", "symbols", "empty", "code"]
_RADIO_OPTIONS = {
    "analog_bandwidth": "bandwidth",
    **{n: n for n in ("gain", "agc", "antenna", "ppm", "lo_offset")},
}
_CODE = re.compile(r"(random|polar|ldpc|ldpc-block|bch|crc):(\d{1,9}),(\d{1,9})")


class NothingReceived(Exception):
    """Raised within ``replacing``, it writes no file and leaves an older one whole."""


def _integers(text: str) -> list[int]:
    return [int(word) for word in text.replace(",", " ").split()]


def add_geometry(parser: Any) -> None:
    parser.add_argument("--fft-size", type=int, help="64 (the default) to 1024")
    parser.add_argument("--prefix", type=int, help="in samples; by default a quarter of the FFT")


def add_frame(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the frame (both ends must agree; a SigMF recording carries these)")
    add_geometry(group)
    group.add_argument("--modulation", choices=MODULATIONS, type=str.lower, help="default qpsk")
    group.add_argument("--mapping", choices=MAPPINGS, type=str.lower, help="default spread")
    group.add_argument("--symbols", type=int, help="in a spread payload, roughly (default 128)")
    group.add_argument(
        "--empty", type=_integers, metavar="LIST", help="subcarriers to leave empty, as in --empty=-2,-1,5"
    )
    group.add_argument("--code", metavar="KIND:N,K", help="such as ldpc-block:12288,8448 or polar:256,176")


def add_source(parser: argparse.ArgumentParser, remark: str = "") -> None:
    parser.add_argument(
        "source",
        help=f"a recording (SigMF, WAV, .npy, .mat, text, raw...), a pipe, - for stdin, or a radio{remark}",
    )
    parser.add_argument("further", nargs="*", help="a recording for each further antenna")
    parser.add_argument(
        "--antennas", type=int, help="1 to 8; by default one of a radio's channels, and all of a recording's"
    )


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


def add_recording(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a recording")
    group.add_argument(
        "--recording-rate", type=float, metavar="HZ", help="if the file does not tell it, or is wrong"
    )
    group.add_argument("--offset", type=float, metavar="HZ", help="how far above its centre the signal lies")
    group.add_argument("--swap-iq", action="store_true", help="undo a mirrored spectrum")
    group.add_argument(
        "--channel", type=int, help="read this one alone, counting from 0; or --antennas from it on"
    )
    group.add_argument(
        "--no-checksum", action="store_true", help="read SigMF whose core:sha512 does not match"
    )


def link_rate(args: argparse.Namespace) -> float:
    return DEFAULT_RATE if args.rate is None else checked_rate("--rate", args.rate)


def radio_named(name: str, args: argparse.Namespace) -> Radio | None:
    """None if the name is a file's."""
    rate, names = link_rate(args), [name, *getattr(args, "further", [])]
    if not any(each.lower().startswith(("uhd:", "soapy:")) for each in names):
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


def open_recording(args: argparse.Namespace) -> Antennas:
    """Only the captures at --frequency, if it tells theirs."""
    rate = None if args.recording_rate is None else checked_rate("--recording-rate", args.recording_rate)
    recording = Antennas.open(
        [args.source, *args.further],
        args.format,
        channel=args.channel,
        antennas=args.antennas,
        sample_rate=rate,
        checksum=not args.no_checksum,
    )
    return recording.at(args.frequency) if args.frequency is not None and recording.frequencies else recording


def samples_to_hear(radio: Radio, args: argparse.Namespace) -> int | None:
    if args.seconds is None:
        return None
    return round(_checks.real("--seconds", args.seconds, 0, 1e7) * radio.sample_rate)


def until_interrupted(is_live: bool) -> AbstractContextManager[None]:
    """Ctrl-C is the usual way to end a pipe's samples, so what has arrived by then is kept."""
    return suppress(KeyboardInterrupt) if is_live else nullcontext()


def check_apart(target: Target, recording: Antennas) -> None:
    for each in [] if target.is_stream else recording.recordings:
        if target.path.resolve() in [path.resolve() for path in (each.path, *each._contents.metadata_paths)]:
            raise ValueError(f"--to would replace the recording {each.path} itself")


def offset_in(recording: Antennas, args: argparse.Namespace) -> float:
    """How far above the recording's centre the link lies, by --offset or by --frequency."""
    if args.offset is not None:
        return _checks.real("--offset", args.offset)
    return (
        0.0 if None in (args.frequency, recording.frequency) else float(args.frequency - recording.frequency)
    )


def link_settings(args: argparse.Namespace, recorded: object = None) -> Table:
    """A recording's settings, overridden by those on the command line."""
    stored = checked_table("the recording's link settings", typed(recorded or {}), ["version", *_KEYS])
    check_version("the recording", stored.get("version", VERSION), VERSION)
    return {
        "version": VERSION,
        **stored,
        **{key: getattr(args, key) for key in _KEYS if getattr(args, key) is not None},
    }


def frame_format(settings: Table) -> OfdmFormat:
    arguments = {key: settings[key] for key in _KEYS if key in settings}
    if "code" in arguments:
        match = _CODE.fullmatch(str(arguments["code"]).lower().replace(" ", ""))
        if not match:
            raise ValueError(
                "--code must be KIND:N,K, with the kind random, polar, ldpc, ldpc-block, bch or crc, "
                f"not {_checks.quoted(arguments['code'])}"
            )
        arguments["code"] = make_code({"kind": match[1], "n": int(match[2]), "k": int(match[3])})
    return OfdmFormat(**arguments)
