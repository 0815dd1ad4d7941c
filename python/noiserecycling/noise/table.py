"""A square matrix in text, as spreadsheets, MATLAB, NumPy and pandas write it."""

import csv
import re

import numpy as np

from .._checks import MAX_CHANNELS, Array, quoted

_Rows = list[tuple[int, list[str]]]  # line numbers and cells
SPACED_IMAGINARY = re.compile(r"(?<=[\d.]) {0,20}([+-]) {0,20}(?=[\d.,]{1,40}(?:[eE][+-]?\d{1,4})?[ij]\b)")
_MATLAB_SCALE = re.compile(r"\s*(\d\.\d+e[+-]\d{1,3}) \*\s*")


def parse_number(cell: str) -> complex | None:
    """Reads 0.5, 0,5, 5e-1, 1+2i and (1+2j); None for anything else."""
    text = cell.lower().replace(" ", "").replace("\u2212", "-").replace(",", ".").removeprefix("'")
    if not re.search(r"\d|nan|inf", text) or "_" in text:
        return None
    try:
        return complex(re.sub(r"i(\)?)$", r"j\1", text))
    except ValueError:
        return None


def _split(lines: list[tuple[int, str]], separator: str) -> _Rows:
    rows = []
    for number, line in lines:
        cells = (
            line.split()
            if separator == " "
            else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        )
        cells = [cell.strip().strip('"') for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows


def _without_labels(rows: _Rows) -> _Rows:
    """Drops titles, a header row, notes at the end and label columns.

    The last row of numbers sets the size.
    """

    def numbers_in(cells: list[str]) -> int:
        return sum(parse_number(cell) is not None for cell in cells)

    def is_text(cells: list[str]) -> bool:
        return numbers_in(cells) == 0 or (parse_number(cells[0]) is None and 2 * numbers_in(cells) < widest)

    widest = max(len(cells) for _, cells in rows)
    data = [index for index, (_, cells) in enumerate(rows) if not is_text(cells)]
    rows = rows[data[0] : data[-1] + 1] if data else []
    if len(rows) > 1 and _counts(rows[0][1][parse_number(rows[0][1][0]) is None :], len(rows) - 1):
        rows = rows[1:]
    while rows and all(len(cells) > len(rows) for _, cells in rows):
        first = [cells[0] for _, cells in rows]
        if numbers_in(first) and not _counts(first, len(rows)):
            break
        rows = [(number, cells[1:]) for number, cells in rows]
    return rows


def _counts(cells: list[str], size: int) -> bool:
    """Whether the cells are the labels 0, 1, ... or 1, 2, ... of that many channels."""
    return any(cells == [str(index + first) for index in range(size)] for first in (0, 1))


def _matrix(rows: _Rows, name: str) -> Array:
    if not rows:
        raise ValueError(f"{name} holds no row of numbers")
    values = []
    for number, cells in rows:
        row = [parse_number(cell) for cell in cells]
        if None in row:
            column = row.index(None)
            raise ValueError(
                f"{name}, line {number}: entry {column + 1} is {quoted(cells[column])}, not a number"
            )
        values.append(row)
    for number, cells in rows:
        if len(cells) != len(rows):
            hint = (
                "; if its commas are decimal, separate the entries with semicolons"
                if len(cells) > len(rows) > 1
                else ""
            )
            raise ValueError(
                f"{name}, line {number}: a covariance is square, but this is one of {len(rows)} rows "
                f"and has {len(cells)} entries{hint}"
            )
    marked = [next(((n, c) for n, cells in rows for c in cells if mark in c), None) for mark in ",."]
    if marked[0] and marked[1]:
        raise ValueError(
            f"{name}, line {marked[0][0]}: the comma in {quoted(marked[0][1])} is ambiguous, since line "
            f"{marked[1][0]} has a decimal point; use one decimal mark and no thousands separators"
        )
    return np.array(values, dtype=complex)


def parse_table(text: str, name: str) -> Array:
    if text.count("[") == 1:  # a MATLAB literal, in which a semicolon ends a row
        text = re.sub(r"\[[^\]]*\]", lambda match: re.sub(r";[ \t]*\n?", "\n", match[0]), text)
    text = re.sub(r"(?m)^\w{1,64} ?= ?(?=\[)|(?:np\.)?array\(|\];|\]\)", "", text)
    text = re.sub(r"\], ?\[", "\n", text).replace("[", " ").replace("]", " ")
    lines, scale = [], 1.0
    for number, line in enumerate(text.split("\n"), 1):
        if factor := _MATLAB_SCALE.fullmatch(line):
            scale = float(factor[1])
        elif line.strip() and not line.lstrip().startswith(("#", "%", "//")):
            lines.append((number, SPACED_IMAGINARY.sub(r"\1", line)))
        if len(lines) > 2 * MAX_CHANNELS:
            raise ValueError(f"{name} has more rows than the limit of {MAX_CHANNELS} channels")
    # The first separator that gives a matrix wins. Failing that, the likeliest one explains why.
    body = "".join(line for _, line in lines[len(lines) // 2 :])
    problems: list[ValueError] = []
    for separator in [mark for mark in "\t;|," if mark in body] + [" "]:
        try:
            rows = _split(lines, separator)
            with np.errstate(all="ignore"):
                matrix: Array = _matrix(_without_labels(rows) if rows else rows, name) * scale
            # A lone number among text is more likely the last row of a broken matrix.
            if len(matrix) > 1 or len(lines) == 1 or not problems:
                return matrix
        except csv.Error as error:
            problems.append(ValueError(f"{name} is not a table: {error}"))
        except ValueError as error:
            problems.append(error)
    raise problems[0]
