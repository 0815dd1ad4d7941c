"""Samples as text: a line for each, with I and Q as two columns, or a complex number for each antenna."""

import contextlib
import csv
import re
import unicodedata
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from .._checks import Array, quoted
from .._files import as_text, read_text
from ..noise.table import SPACED_IMAGINARY, parse_number
from .arrays import array_contents, bare, parts_named
from .contents import Contents

MAX_BYTES = 128 << 20  # about four million samples; it is read whole
ENDINGS = (".csv", ".tsv", ".txt")
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//|!)")  # but not a spreadsheet's error, such as #DIV/0!
_PAIR = re.compile(r"\( *([^(), ]+) *, *([^(), ]+) *\)")  # a complex number of Octave or C++
_COMMA_NUMBER = re.compile(r"[+\u2212-]?\d+(,\d+)?(e[+-]?\d+)?", re.IGNORECASE)
_SETTING = re.compile(
    r"\W*([a-z][\w ]*?) *(?:[(\[](?:hz|s)[)\]])?[ \t\"]*[=:,;\t][ \t\"]*([\d.e+-]+) *(?:hz|s)?[,;\t \"]*"
)
_FRACTION = re.compile(r"[+-]?\d*[.,]\d+(e[+-]?\d+)?", re.IGNORECASE)
_SECONDS = re.compile(r"(t|time)[ _]*([(\[]?s(ec(onds)?)?[)\]]?)?")
_LONGEST_ROW = 64  # cells; a longer line holds a whole signal


def is_text(head: bytes) -> bool:
    try:
        text = as_text(head[: len(head) // 4 * 4], "")
    except ValueError:
        return False
    return not re.search(r"[\0-\b\x0e-\x1f]", text) and sum(map(str.isascii, text)) > 0.9 * len(text)


def _separator(line: str) -> str:
    if found := next((mark for mark in "\t;|" if mark in line.strip()), None):
        return found
    words = line.split()
    has_decimal_commas = len(words) > 1 and all(map(_COMMA_NUMBER.fullmatch, words))
    return "," if "," in line and not has_decimal_commas else " "


def _cells(separator: str, line: str) -> list[str]:
    if separator == " ":
        cells = line.split()
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell for each in cells if (cell := each.strip().strip('"'))]


def _numbers(rows: list[tuple[int, str]], separator: str, width: int, columns: list[int]) -> Array:
    """NumPy's reader is twenty times as fast, so it gets the first try."""
    marked = [next((number for number, line in rows if mark in line), None) for mark in ",."]
    if separator != "," and all(marked):
        raise ValueError(
            f"line {marked[0]}: a comma is ambiguous, since line {marked[1]} has a decimal point; use one "
            "decimal mark and no thousands separators"
        )
    with contextlib.suppress(ValueError):
        lines = [line if separator == "," else line.replace(",", ".") for _, line in rows]
        table: Array = np.loadtxt(lines, delimiter=separator.strip(" ") or None, comments=None, ndmin=2)
        if table.shape[1] == width:
            return table[:, columns]
    table = np.empty((len(rows), len(columns)), complex)
    for values, (number, line) in zip(table, rows, strict=True):
        if len(cells := _cells(separator, line)) != width:
            raise ValueError(f"line {number} has {len(cells)} entries, and other lines have {width}")
        for index, column in enumerate(columns):
            cell = cells[column]
            # Brackets around a real number may be an accountant's minus sign.
            if (value := parse_number(cell)) is None or (cell[0] == "(" and cell[-2] not in "ij"):
                raise ValueError(f"line {number}: entry {column + 1} is {quoted(cell)}, not a number")
            values[index] = value
    return table if table.imag.any() else table.real


def _is_axis(column: Array) -> bool:
    """Whether it is an index or a time, which may have been rounded."""
    line = np.linspace(column[0].real, column[-1].real, len(column))
    return (
        len(column) > 2 and line[0] < line[-1] and np.abs(column - line).max() < 0.01 * (line[-1] - line[0])
    )


def _samples(table: Array, names: list[str], settings: dict[str, float]) -> Array:
    """A column of seconds adds their step to the settings."""
    for name, column in zip(names, table.T, strict=True):
        if _SECONDS.fullmatch(name.lower()) and _is_axis(column):
            step = float(column[-1].real - column[0].real) / (len(column) - 1)
            settings |= {"dt": float(f"{step:.7g}")} if step < 1e-3 else {}  # a longer one is in other units
    if pair := parts_named(names):
        return table[:, list(pair)].real
    if {bare(name) for name in names} & {"phase", "angle", "magnitude", "mag", "amplitude"}:
        raise ValueError(f"its columns are {quoted(names)}, but samples must be I and Q")
    while table.shape[1] > 1 and _is_axis(table[:, 0]):
        table = table[:, 1:]
    if not np.iscomplexobj(table) and table.shape[1] != 2:
        raise ValueError(
            f"samples need two columns, I and Q, and it has {table.shape[1]}; head the right ones I and Q, "
            "or if its commas are decimal, separate the columns with semicolons"
        )
    return table


def _rows(text: str) -> list[tuple[int, str]]:
    """The lines that hold anything, with their numbers."""
    text = unicodedata.normalize("NFKC", text)
    text = _PAIR.sub(lambda pair: f"{pair[1]}{'' if pair[2][0] in '+-' else '+'}{pair[2]}j", text)
    if re.search(r"\d[ij]\b", text[len(text) // 2 :][:1000]):
        text = SPACED_IMAGINARY.sub(r"\1", text)
    return [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]


def text_contents(path: Path) -> Contents:
    every = _rows(read_text(path, MAX_BYTES))
    rows = [row for row in every if not _COMMENT.match(row[1])] or every
    typical = max(rows[len(rows) // 2][1], rows[-1][1] if len(rows) < 9 else "", key=len)
    split = partial(_cells, separator := _separator(typical))
    width = len(split(typical))

    def is_data(line: str) -> bool:
        """A line of data may still have a bad entry, which is then reported."""
        cells = split(line)
        is_whole = len(cells) == width and parse_number(cells[0]) is not None
        cells = [""] * line.startswith(separator) + cells
        return is_whole or (
            len(cells) <= width
            and any(map(_FRACTION.fullmatch, cells[1:]))
            and not _SETTING.fullmatch(line.lower())
        )

    first = next((index for index, (_, line) in enumerate(rows) if is_data(line)), None)
    if first is None:
        raise ValueError("it holds no row of numbers")
    if split(rows[first][1]) == ["0", "1"] and "." in typical:  # the heading that pandas gives by default
        first += 1
    end = next(index for index in range(len(rows), 0, -1) if is_data(rows[index - 1][1]))
    if cut := [number for number, line in rows[end:] if parse_number((split(line) or [""])[0]) is not None]:
        warnings.warn(f"{path.name} is truncated: line {cut[0]} is not a whole sample", stacklevel=2)
    heading = [
        line
        for number, line in every[: first + len(every) - len(rows)]
        if number < rows[min(first, end - 1)][0]
    ]
    found = (_SETTING.fullmatch(line.lower()) for line in heading)
    settings = {each[1]: value.real for each in found if each and (value := parse_number(each[2]))}
    names = split(heading[-1].lstrip("#%/! ")) if heading else []
    names = (
        [""] * (width - len(names)) + names if width - 1 <= len(names) <= width else [""] * width
    )  # an index may have none
    pair = parts_named(names)
    columns = [
        at for at, name in enumerate(names) if not pair or at in pair or _SECONDS.fullmatch(name.lower())
    ]
    table = _numbers(rows[first:end] or rows[-1:], separator, width, columns)
    if width > _LONGEST_ROW:
        samples = _samples(table.T, [""] * len(table), settings)
    else:
        samples = _samples(table, [names[at] for at in columns], settings)
    return array_contents(path, partial(np.asarray, samples), settings)
