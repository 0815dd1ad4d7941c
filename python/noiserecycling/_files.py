"""Reading text as people save it, and writing files so that a failure leaves the old one whole."""

import codecs
import os
import re
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._checks import MAX_FILE_BYTES, quoted

PathLike = str | os.PathLike[str]
STANDARD_STREAM = "-"  # as a path, it is standard input or output

_DEEPEST = 12  # levels of a document; none of our formats has half as many
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    if too_large or len(data) > limit:
        raise ValueError(f"{path} is larger than the limit of {limit >> 20} MiB")
    return data


def read_text(path: PathLike, limit: int = MAX_FILE_BYTES) -> str:
    return as_text(read_bytes(path, limit), path)


def as_text(data: bytes, path: PathLike) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError(f"{path} is not a text file")
    text = (
        text.replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\ufeff", "")
        .replace("\xa0", " ")
        .rstrip("\x1a")
    )
    if not text.strip():
        raise ValueError(f"{path} is empty")
    return text


def is_stream(path: PathLike) -> bool:
    """Whether it is a pipe or a device."""
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` once the body has succeeded."""
    if is_stream(path):  # it cannot be replaced, and the link to an unnamed pipe leads to no path
        yield Path(path)
        return
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{target.stem[:100]}.{os.getpid()}.partial{target.suffix}")
    try:
        yield temporary
        with open(temporary, "r+b") as file:  # Windows syncs only what is open for writing
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        if error.filename not in (None, str(temporary)):
            raise
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def as_cell(value: object) -> object:
    """For a CSV file. A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def typed(value: Any, text_keys: Container[str] = (), depth: int = 0) -> Any:
    """A part of a JSON or TOML document, with the numbers and flags that were typed as text converted.

    What stands under ``text_keys`` is left alone.
    """
    if isinstance(value, dict) and depth < _DEEPEST:
        return {
            key: item
            if str(key).lower() in text_keys and isinstance(item, str)
            else typed(item, text_keys, depth + 1)
            for key, item in value.items()
        }
    if isinstance(value, list) and depth < _DEEPEST:
        return [typed(item, text_keys, depth + 1) for item in value]
    if not isinstance(value, str):
        return value
    text = value.strip().lower().replace("\u2212", "-")
    if re.fullmatch(r"[+-]?(\d{1,40}(_\d{1,40}){0,9}|0x[\da-f]{1,40})", text):
        return int(text, 16 if "x" in text else 10)
    if re.fullmatch(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", text):
        return float(text)
    return {"true": True, "false": False}.get(text, value)


def check_version(path: PathLike, version: object, newest: int) -> None:
    number = typed(version)
    if not isinstance(number, int | float):
        raise ValueError(f"the format version of {path} must be a whole number, not {quoted(version)}")
    if number not in range(1, newest + 1):
        raise ValueError(
            f"{path} has format version {number!r}, but this release reads up to version {newest}; "
            "a newer gr-noiserecycling may open it"
        )
