"""Sparse binary matrices in text: MacKay's alist format, and AFF3CT's for quasi-cyclic codes."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from .._checks import MAX_CODE_LENGTH, MAX_MATRIX_ONES, Array, quoted
from .._files import PathLike, read_text

_SEPARATORS = str.maketrans({",": " ", ";": " ", '"': " ", "\u2212": "-"})
_NUMBER = re.compile(r"-?[0-9]{1,9}(\.0*)?")


@dataclass(frozen=True, eq=False)
class MatrixFile:
    matrix: Any  # a SciPy CSR matrix, with a column for each code bit
    sent: Array | None = None  # the columns that are not punctured, if any is
    message: Array | None = None  # the message bits' columns, if the file gives them


class _Lines:
    """The lines that hold numbers. Text before the first is a title."""

    def __init__(self, text: str, name: str) -> None:
        self._name, self._number = name, 0
        self._rows = self._parse(text)
        self.skips_zeros = True  # in an alist, an empty column is a blank line, or a line of padding

    def error(self, problem: str) -> ValueError:
        return ValueError(f"{self._name}, line {self._number}: {problem}")

    def _parse(self, text: str) -> Iterator[list[int]]:
        started = False
        for self._number, line in enumerate(text.rstrip().translate(_SEPARATORS).split("\n"), 1):
            words = line.partition("#")[0].partition("%")[0].split()
            wrong = [word for word in words if not _NUMBER.fullmatch(word)]
            if wrong and (started or (words[0][0].isdigit() and len(words) <= 2)):
                raise self.error(f"{quoted(wrong[0])} is not a whole number of up to nine digits")
            numbers = [] if wrong else [int(word.partition(".")[0]) for word in words]
            if any(numbers) or (numbers and not self.skips_zeros):
                started = True
                yield numbers

    def more(self) -> list[int] | None:
        return next(self._rows, None)

    def take(
        self, what: str, count: int | None = None, low: int = 0, begun: list[int] | None = None
    ) -> list[int]:
        """The next line; or, given a count, that many numbers over one or more lines."""
        numbers = list(begun or [])
        while not numbers or len(numbers) < (count or 0):
            row = self.more()
            if row is None:
                raise self.error(f"the file ends before {what}")
            numbers += row
        if count is not None and len(numbers) != count:
            raise self.error(f"expected {count} numbers for {what}, found {len(numbers)}")
        if min(numbers) < low:
            raise self.error(f"{what} must be at least {low}, but one is {min(numbers)}")
        return numbers

    def entries(self, what: str, weight: int, size: int) -> list[int]:
        """The 0-based positions of the ones in a row or column, rising."""
        found = [index for index in self.take(f"the entries of {what}") if index] if weight else []
        if len(found) != weight:
            raise self.error(f"{what} lists {len(found)} entries, but its weight is given as {weight}")
        if max(found, default=0) > size:
            raise self.error(f"{what} lists entry {max(found)}, but entries run from 1 to {size}")
        if len(set(found)) != weight:
            raise self.error(f"{what} lists an entry twice")
        return sorted(index - 1 for index in found)

    def check_shape(self, columns: int, rows: int) -> None:
        if not (0 < columns <= MAX_CODE_LENGTH and 0 < rows <= MAX_CODE_LENGTH):
            raise self.error(
                f"a matrix cannot have {columns} columns and {rows} rows; the limit of each is "
                f"{MAX_CODE_LENGTH}"
            )


def _from_lists(lists: list[list[int]], width: int) -> Any:
    indices = np.fromiter(itertools.chain.from_iterable(lists), np.int32)
    starts = np.cumsum([0, *map(len, lists)])
    return sparse.csr_matrix((np.ones(len(indices), np.uint8), indices, starts), (len(lists), width))


def _alist(lines: _Lines, begun: list[int]) -> MatrixFile:
    columns, rows = lines.take("the numbers of columns and rows", 2, begun=begun)
    lines.check_shape(columns, rows)
    lines.take("the largest column and row weights", 2)
    column_weights = lines.take("the column weights", columns)
    row_weights = lines.take("the row weights", rows)
    by_column = [lines.entries(f"column {at}", weight, rows) for at, weight in enumerate(column_weights, 1)]
    matrix = _from_lists(by_column, rows).T.tocsr()
    for row, weight in enumerate(row_weights):
        expected = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]].tolist()
        if lines.entries(f"row {row + 1}", weight, columns) != expected:
            raise lines.error(f"row {row + 1} disagrees with the column lists")
    # AFF3CT may add the number of message bits, and then their positions, from 0.
    message = None
    if (count := lines.more()) is not None:
        if len(count) != 1 or count[0] < 1:
            raise lines.error("more numbers follow the last row")
        message = np.array(
            lines.take("the message bits' positions, as a number follows the last row", count[0])
        )
    if lines.more() is not None:
        raise lines.error("more numbers follow the last row")
    # Some authors write the smaller dimension first. No matrix of a code is taller than wide.
    return MatrixFile(matrix.T.tocsr() if rows > columns else matrix, message=message)


def _quasi_cyclic(lines: _Lines, begun: list[int]) -> MatrixFile:
    """Each shift turns an identity matrix to the right, and -1 stands for zeros. A last line may puncture."""
    columns, rows, lifting = lines.take("the columns, rows and lifting size", 3, 1, begun)
    lines.check_shape(columns * lifting, rows * lifting)
    lines.skips_zeros = False
    shifts = np.array(
        [lines.take(f"the shifts of row {row + 1}", columns, -1, lines.more()) for row in range(rows)]
    )
    row, column = np.nonzero(shifts >= 0)
    if len(row) * lifting > MAX_MATRIX_ONES:
        raise lines.error(f"the matrix has {len(row) * lifting} ones; the limit is {MAX_MATRIX_ONES}")
    sent = None
    if (pattern := lines.more()) is not None:
        if len(pattern) != columns or not set(pattern) <= {0, 1} or not any(pattern):
            raise lines.error(
                f"after the {rows} rows, only a puncturing pattern of {columns} zeros and ones may follow"
            )
        sent = None if all(pattern) else np.flatnonzero(np.repeat(pattern, lifting))
    if lines.more() is not None:
        raise lines.error("more numbers follow the puncturing pattern")
    within = np.arange(lifting)[:, None]
    places = (
        (row * lifting + within).ravel(),
        (column * lifting + (within + shifts[row, column]) % lifting).ravel(),
    )
    shape = rows * lifting, columns * lifting
    return MatrixFile(sparse.csr_matrix((np.ones(len(places[0]), np.uint8), places), shape), sent)


@lru_cache(maxsize=4)  # Companion reads the file again at each edit
def _parsed(text: str, name: str) -> MatrixFile:
    lines = _Lines(text, name)
    first = lines.take("the numbers of columns and rows")
    return (_quasi_cyclic if len(first) == 3 else _alist)(lines, first)


def read_matrix(path: PathLike) -> MatrixFile:
    """The first line tells the format: two numbers for an alist, and three for a quasi-cyclic matrix."""
    return _parsed(read_text(path), str(path))
