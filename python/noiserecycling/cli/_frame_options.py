"""The options that describe the link's frame."""

import argparse
import re
from typing import Any

from .. import _checks
from .._files import check_version, typed
from ..codes.modulation import MODULATIONS
from ..studies.specs import Table, checked_table, make_code
from ..waveforms.link.format import MAPPINGS, OfdmFormat
from ..waveforms.link.header import VERSION

_KEYS = ["fft_size", "prefix", "modulation", "mapping", "symbols", "empty", "code"]
_CODE = re.compile(r"(random|polar|ldpc|ldpc-block|bch|crc):(\d{1,9}),(\d{1,9})")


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
