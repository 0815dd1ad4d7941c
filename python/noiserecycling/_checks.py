"""Argument checks, and the limits on size that they enforce. Each error quotes the value it refuses."""

import difflib
import math
import numbers
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

MAX_CHANNELS = 4096
MAX_CODE_LENGTH = 1 << 20
MAX_MATRIX_ENTRIES = 1 << 28  # of a dense generator or parity-check matrix
MAX_MATRIX_ONES = 1 << 22  # of a sparse one
MAX_FILE_BYTES = 64 << 20  # of a file that is read whole


def quoted(value: object) -> str:
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else text[:57] + "..."


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where a refused value stood."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def _refused(value: object) -> str:
    """A refused number, with the cause if it only looks like one."""
    return f"the text {quoted(value)}" if isinstance(value, str) else quoted(value)


def integer(name: str, value: object, low: int, high: int) -> int:
    """Return ``value`` as an int. Whole floats such as 1e6 count."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    number: Any = value
    if isinstance(value, bool) or not whole or not low <= number <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {_refused(value)}")
    return int(number)


def channels(value: object) -> int:
    return integer("the number of channels", value, 1, MAX_CHANNELS)


def code_length(value: object) -> int:
    return integer("n", value, 1, MAX_CODE_LENGTH)


def threads(value: object) -> int:
    return integer("threads", value, 1, 1024)


def _is_finite(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:  # an integer that no float can hold
        return False


def real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return ``value`` as a finite float within the closed range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not _is_finite(value):
        raise ValueError(f"{name} must be a finite number, not {_refused(value)}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {quoted(value)}")
    return float(value)


def positive(name: str, value: object) -> float:
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be greater than 0, not {quoted(value)}")
    return number


def suggestion(word: object, known: Iterable[str]) -> str:
    """A hint that names the nearest known word, or nothing."""
    nearest = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def choice(name: str, value: object, allowed: Iterable[str]) -> str:
    """Return the allowed word that ``value`` spells, whatever its case, hyphens or underscores."""

    def bare(word: str) -> str:
        return word.strip().lower().replace("-", "").replace("_", "")

    words = list(allowed)
    for word in words:
        if isinstance(value, str) and bare(value) == bare(word):
            return word
    listed = ", ".join(map(repr, words))
    raise ValueError(f"{name} must be one of {listed}, not {quoted(value)}{suggestion(value, words)}")


def numeric(name: str, values: ArrayLike) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        cause = ", which holds text" * (array.dtype.kind in "US")
        raise ValueError(f"{name} must be numbers in rows of equal length, not {quoted(values)}{cause}")
    return array


def bits(name: str, values: ArrayLike) -> Array:
    """Return ``values`` as uint8, refusing anything but 0 and 1."""
    array = numeric(name, values)
    if array.dtype != np.uint8 or array.max(initial=0) > 1:
        wrong = array[(array != 0) & (array != 1)]
        if wrong.size:
            raise ValueError(f"{name} must hold unpacked bits, 0 or 1, but holds {quoted(wrong[0])}")
    return np.asarray(array.real, dtype=np.uint8)
