"""Samples that a simulator saved as an array: NumPy's ``.npy`` and ``.npz``, and MATLAB's ``.mat``."""

import math
import re
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .contents import Contents, Segment, checked_rate

MAX_BYTES = 1 << 30  # of a file of variables, and of those unpacked, since they are read whole
_MOST_CHANNELS = 64
_DEEPEST = 3  # structures within structures
_RATE = re.compile(r"fs|sr|rate|samp(le|ling)?(rate|freq(uency)?)")
_INTERVAL = re.compile(r"ts|dt|xdelta|sampl(e|ing)(time|period|interval)")
_FREQUENCY = re.compile(r"fc|inputcenter|(cent(er|re)|carrier)freq(uency)?")
_PARTS = [("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("inphase", "quadrature")]
# What NumPy's, SciPy's and HDF5's readers raise on a damaged file.
_DAMAGE = (
    EOFError, IndexError, KeyError, MemoryError, NotImplementedError, OSError, OverflowError, RuntimeError,
    SyntaxError, TypeError, tokenize.TokenError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def is_npy(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def has_variables(head: bytes) -> bool:
    return head.startswith(b"MATLAB ") or (head.startswith(b"PK\3\4") and b".npy" in head)


def bare(name: str) -> str:
    """A variable's or a column's name without its structure, its unit, its case and its punctuation."""
    return re.sub(r"[(\[].*|[^a-z0-9]", "", name.lower().rpartition(".")[2])


def parts_named(names: list[str]) -> tuple[int, int] | None:
    """Which of these names are those of I and of Q."""
    known = [bare(name) for name in names]
    return next(((known.index(i), known.index(q)) for i, q in _PARTS if i in known and q in known), None)


def _parts(array: Array) -> tuple[Array, Array]:
    """Views of I and Q, each with a row for each channel."""
    if array.dtype.names and len(array.dtype.names) == 2:
        i, q = (array[array.dtype.names[index]] for index in parts_named(list(array.dtype.names)) or (0, 1))
    elif array.dtype.kind == "c":
        i, q = array.real, array.imag
    elif array.ndim > 1 and 2 in (array.shape[-1], array.shape[0]):
        i, q = np.moveaxis(array, -1 if array.shape[-1] == 2 else 0, 0)
    else:
        raise ValueError(
            f"it holds {array.dtype} with shape {array.shape}; samples must be complex, or have I and Q as "
            "two columns"
        )
    i, q = (np.atleast_2d(np.squeeze(part)) for part in (i, q))
    if i.dtype.kind not in "fiu" or q.dtype.kind not in "fiu" or i.ndim > 2 or min(i.shape) > _MOST_CHANNELS:
        raise ValueError(
            f"it holds {array.dtype} with shape {array.shape}; samples must be numbers, with one axis for "
            f"time and at most one for up to {_MOST_CHANNELS} antennas"
        )
    return (i, q) if i.shape[0] <= i.shape[1] else (i.T, q.T)


def _scaled(part: Array) -> Array:
    """Integers of up to 32 bits get a full scale of 1. Wider ones are only NumPy's default for counts."""
    if part.dtype.kind == "f" or part.dtype.itemsize > 4:
        return part
    full_scale = 2.0 ** (8 * part.dtype.itemsize - 1)
    scaled: Array = (part - (full_scale - 0.5) * (part.dtype.kind == "u")) / full_scale
    return scaled


class ArrayStore:
    """``load`` is called for each read, so that a mapped file's pages do not pile up in memory."""

    def __init__(self, load: Callable[[], Array]) -> None:
        self._load = load

    def read(self, channel: int, start: int, count: int) -> Array:
        i, q = (part[channel, start : start + max(count, 0)] for part in _parts(self._load()))
        samples = np.empty(len(i), np.complex64)
        with np.errstate(all="ignore"):
            samples.real, samples.imag = _scaled(i), _scaled(q)
        return samples


def array_contents(path: Path, load: Callable[[], Array], settings: Mapping[str, float]) -> Contents:
    """``settings`` are the single numbers that stood beside the samples, by name."""

    def setting(names: re.Pattern[str]) -> tuple[str, float] | None:
        return next(((n, value) for n, value in settings.items() if names.fullmatch(bare(n))), None)

    rate, interval, frequency = setting(_RATE), setting(_INTERVAL), setting(_FREQUENCY)
    if rate and rate[1] <= 1 and bare(rate[0]) == "rate":  # a code's
        rate = None
    if not rate and interval and interval[1] > 0:
        rate = f"one over {interval[0]}", float(f"{1 / interval[1]:.12g}")
    part = _parts(load())[0]
    size = 8 if part.dtype.itemsize >= 8 else 4
    is_tuned = frequency and math.isfinite(frequency[1]) and frequency[1] > 0
    return Contents(
        path,
        f"cf{8 * size}_le",
        [Segment(0, 2 * size * part.size, frequency[1] if frequency and is_tuned else None)],
        max(len(part), 1),
        checked_rate(*rate) if rate else None,
        is_type_sure=True,
        overrules_format=True,
        store=ArrayStore(load),
    )


def npy_contents(path: Path) -> Contents:
    try:
        load = partial(np.load, path.resolve(), mmap_mode="r")
        load()
    except (*_DAMAGE, ValueError) as error:
        raise ValueError(f"it is not a whole NumPy array of numbers ({error})") from None
    return array_contents(path, load, {})


def _flattened(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Array]]:
    """A structure's fields are named as in MATLAB."""
    if hasattr(value, "keys"):
        for key in value if depth <= _DEEPEST else ():
            if not key.startswith(("__", "#")):
                yield from _flattened(f"{name}.{key}".lstrip("."), value[key], depth + 1)
    elif (array := np.asarray(value)).dtype.kind in "fiuc" or array.dtype.names:
        yield name, array


def _check_unpacked(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"its variables exceed the limit of {MAX_BYTES >> 30} GiB; a raw file or .npy has no limit"
        )


def _hdf5_variables(path: Path) -> dict[str, Array]:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "MATLAB's version 7.3 needs the h5py package; install that, or save it with '-v7'"
        ) from None
    with h5py.File(path, "r") as file:
        sizes: list[int] = []
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        _check_unpacked(sum(sizes))
        return dict(_flattened("", file))


def _variables(path: Path, head: bytes) -> dict[str, Array]:
    from scipy import io

    _check_unpacked(path.stat().st_size)
    try:
        if head.startswith(b"PK"):
            with np.load(path) as archive:
                _check_unpacked(sum(member.file_size for member in archive.zip.infolist()))
                return dict(_flattened("", archive))
        if head.startswith(b"MATLAB 7.3"):
            return _hdf5_variables(path)
        with open(path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of objects that it cannot read, which are not samples
            _check_unpacked(8 * sum(math.prod(shape) for _, shape, _ in io.whosmat(file)))
            return dict(_flattened("", io.loadmat(file, simplify_cells=True)))
    except (*_DAMAGE, io.matlab.MatReadError) as error:
        raise ValueError(f"it is damaged or truncated ({error})") from None


def _holds_samples(array: Array) -> bool:
    try:
        return _parts(array)[0].size > 1
    except ValueError:
        return False


def variables_contents(path: Path, head: bytes, name: str | None) -> Contents:
    """``name`` picks a variable. Without it, the samples must be by far the largest."""
    variables = _variables(path, head)
    settings = {n: float(v.item()) for n, v in variables.items() if v.size == 1 and v.dtype.kind in "fiu"}
    found = {n: v for n, v in variables.items() if _holds_samples(v)}
    if pair := parts_named(names := [n for n, v in variables.items() if v.size > 1 and n not in found]):
        i, q = (variables[names[index]].ravel() for index in pair)
        found |= {f"{names[pair[0]]}+{names[pair[1]]}": np.stack([i, q], 1)} if len(i) == len(q) else {}
    if not found:
        raise ValueError(
            f"none of its variables {_checks.quoted(list(variables))} is complex, or has two columns"
        )
    largest = max(each.size for each in found.values())
    # Taps or a constellation may lie beside the samples, but a signal of a like length is a real choice.
    chosen = [n for n, v in found.items() if (n == name if name else 10 * v.size > largest)]
    if len(chosen) != 1:
        raise ValueError(f"it holds the samples {_checks.quoted(list(found))}; name one as {path.name}/NAME")
    return array_contents(path, partial(np.asarray, found[chosen[0]]), settings)
