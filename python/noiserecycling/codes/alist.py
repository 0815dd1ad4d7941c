"""MacKay's alist format for sparse matrices, padded or not, with comments."""

import re
from collections.abc import Iterator

import numpy as np

from .._checks import Array, quoted
from .._files import PathLike, read_text
from .code import check_matrix_size


class _Lines:
    """The lines that hold numbers. Text before the first is a title."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        self.number = 0
        self._rows = self._parse(read_text(path))

    def error(self, problem: str) -> ValueError:
        return ValueError(f"{self.path}, line {self.number}: {problem}")

    def _parse(self, text: str) -> Iterator[list[int]]:
        started = False
        for self.number, line in enumerate(text.rstrip().split("\n"), 1):
            words = re.split("[#%]", line, maxsplit=1)[0].translate(str.maketrans(',;"', "   ")).split()
            wrong = [word for word in words if not re.fullmatch(r"[0-9]{1,9}(\.0*)?", word)]
            if wrong and (started or (words[0][0].isdigit() and len(words) <= 2)):
                raise self.error(f"{quoted(wrong[0])} is not a whole number of up to nine digits")
            numbers = [] if wrong else [int(word.partition(".")[0]) for word in words]
            if any(numbers):  # an empty column is a blank line, or a line of padding
                started = True
                yield numbers

    def more(self) -> list[int] | None:
        return next(self._rows, None)

    def take(self, what: str, count: int | None = None) -> list[int]:
        """The next line; or, given a count, that many numbers over one or more lines."""
        numbers: list[int] = []
        while not numbers or len(numbers) < (count or 0):
            row = self.more()
            if row is None:
                raise self.error(f"the file ends before {what}")
            numbers += row
        if count is not None and len(numbers) != count:
            raise self.error(f"expected {count} numbers for {what}, found {len(numbers)}")
        return numbers

    def entries(self, what: str, weight: int, size: int) -> list[int]:
        """The 0-based positions of the ones in a row or column."""
        found = [index for index in self.take(f"the entries of {what}") if index] if weight else []
        if len(found) != weight:
            raise self.error(f"{what} lists {len(found)} entries, but its weight is given as {weight}")
        if max(found, default=0) > size:
            raise self.error(f"{what} lists entry {max(found)}, but entries run from 1 to {size}")
        if len(set(found)) != weight:
            raise self.error(f"{what} lists an entry twice")
        return [index - 1 for index in found]


def read_alist(path: PathLike) -> Array:
    """The parity-check matrix, with one column for each code bit."""
    lines = _Lines(path)
    columns, rows = lines.take("the numbers of columns and rows", 2)
    try:
        check_matrix_size(rows, columns)
    except ValueError as error:
        raise lines.error(str(error)) from None
    if not rows or not columns:
        raise lines.error(f"a matrix cannot have {columns} columns and {rows} rows")
    lines.take("the largest column and row weights", 2)
    column_weights = lines.take("the column weights", columns)
    row_weights = lines.take("the row weights", rows)
    matrix = np.zeros((rows, columns), np.uint8)
    for column, weight in enumerate(column_weights):
        matrix[lines.entries(f"column {column + 1}", weight, rows), column] = 1
    for row, weight in enumerate(row_weights):
        if sorted(lines.entries(f"row {row + 1}", weight, columns)) != np.flatnonzero(matrix[row]).tolist():
            raise lines.error(f"row {row + 1} disagrees with the column lists")
    if lines.more() is not None:
        raise lines.error("more numbers follow the last row")
    # Some authors write the smaller dimension first. A matrix of checks is never taller than wide.
    return matrix.T.copy() if rows > columns else matrix
