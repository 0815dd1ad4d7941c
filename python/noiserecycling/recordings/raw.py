"""Files that hold samples alone, and what SDR programs put in a file's name."""

import re
from pathlib import Path

from .. import _checks
from .contents import Contents, Segment
from .timeline import utc_ns

RAW_FORMATS = ("cf32", "ci16", "ci8", "cu8", "cf64")
_ENDINGS = {
    "cf32": (".cf32", ".fc32", ".cfile", ".complex", "_fc.raw"),
    "ci16": (".ci16", ".cs16", ".sc16", ".complex32s"),
    "ci8": (".ci8", ".cs8", ".complex16s"),
    "cu8": (".cu8", ".complex16u"),
    "cf64": (".cf64", ".fc64", ".c128", ".complex128"),
}
_GQRX = re.compile(r"_(\d{1,12})_([1-9]\d{0,11})_fc\.raw$")  # the frequency, then the rate
_GQRX_DATE = re.compile(r"gqrx_(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)_")  # in UTC
_WITH_UNIT = re.compile(r"(?:^|[_ -])(\d{1,12}(?:\.\d{1,9})?)([kmg]?)hz(?![a-z])")  # SDR#, SDR++ and HDSDR
_KIWI = re.compile(r"^\d{8}t\d{6}z_(\d{1,12})_")


def format_in_name(path: Path) -> str | None:
    return next((name for name, endings in _ENDINGS.items() if path.name.lower().endswith(endings)), None)


def named_format(path: Path, given: str | None) -> str:
    if given is not None:
        return _checks.choice("the sample format", given, RAW_FORMATS)
    if name := format_in_name(path):
        return name
    raise ValueError(
        f"the name of {path} does not tell its sample format; use the ending .sigmf-meta, "
        f"or give one of the formats {', '.join(RAW_FORMATS)}"
    )


def named_frequency(path: Path) -> float | None:
    name = path.name.lower()
    if match := _GQRX.search(name) or _KIWI.search(name):
        return float(match[1])
    match = _WITH_UNIT.search(name)
    return float(match[1]) * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[match[2]] if match else None


def raw_contents(path: Path, sample_format: str | None, size: int) -> Contents:
    datatype, gqrx = named_format(path, sample_format), _GQRX.search(path.name.lower())
    date = _GQRX_DATE.search(path.name.lower()) if gqrx else None
    whole = Segment(
        0, size, float(gqrx[1]) if gqrx else None, utc_ns(*map(int, date.groups())) if date else None
    )
    return Contents(path, datatype, [whole], sample_rate=float(gqrx[2]) if gqrx else None)
