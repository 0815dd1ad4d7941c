"""Covariance files: JSON, NumPy's format and text tables. Nothing in them is evaluated or unpickled."""

import io
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._files import PathLike, check_version, read_bytes, read_text, replacing, typed, write_text
from .table import parse_number, parse_table

FORMAT = "gr-noiserecycling noise model"
VERSION = 1
_LARGEST_NPY = (16 * _checks.MAX_CHANNELS**2) + (1 << 20)


def _read_npy(path: PathLike) -> Array:
    header: Any = np.lib.format  # untyped in NumPy 1
    stream = io.BytesIO(read_bytes(path, _LARGEST_NPY))
    try:
        first = header.read_magic(stream) == (1, 0)
        read_header = header.read_array_header_1_0 if first else header.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        if dtype.kind not in "iufc":
            raise ValueError(f"it holds {dtype}, and objects are never unpickled")
        if math.prod(shape) * dtype.itemsize > len(stream.getbuffer()):
            raise ValueError(f"it is too short for its shape {shape}")
        stream.seek(0)
        matrix: Array = np.load(stream, allow_pickle=False)
    except Exception as error:  # NumPy's header parser raises many kinds
        raise ValueError(f"{path} is not a .npy file of numbers: {error}") from None
    return matrix


def matrix_of(rows: object) -> Array:
    """A matrix from nested lists, whose complex entries are text such as "1+2j"."""
    if not isinstance(rows, list) or not all(isinstance(row, list) and len(row) == len(rows) for row in rows):
        raise ValueError(f"expected a square matrix as a list of rows, not {_checks.quoted(rows)}")
    cells = [[parse_number(str(cell)) for cell in row] for row in rows]
    for row, numbers in zip(rows, cells, strict=True):
        if None in numbers:
            raise ValueError(f"{_checks.quoted(row[numbers.index(None)])} is not a number")
    return np.array(cells, dtype=complex)


def rows_of(matrix: Array) -> list[list[float | str]]:
    """The inverse of ``matrix_of``."""
    return [
        [str(cell).strip("()") if isinstance(cell, complex) else cell for cell in row]
        for row in matrix.tolist()
    ]


def _from_json(path: PathLike, document: object) -> tuple[Array, Array | None]:
    fields: dict[str, Any] = {"covariance": document}
    if isinstance(document, dict):
        fields = {key.strip().lower(): value for key, value in document.items()}
        check_version(path, fields.get("version", VERSION), VERSION)
    with _checks.within(str(path)):
        if "covariance" in fields:
            return matrix_of(fields["covariance"]), None
        if "correlation" in fields and "variances" in fields:
            return matrix_of(fields["correlation"]), _checks.numeric("variances", typed(fields["variances"]))
    raise ValueError(
        f'{path} needs "covariance", or "variances" and "correlation", but has {_checks.quoted(list(fields))}'
    )


def read_covariance(path: PathLike) -> tuple[Array, Array | None]:
    """A covariance and None, or a correlation matrix and the variances."""
    suffix = Path(path).suffix.lower()
    if suffix == ".npy":
        return _read_npy(path), None
    text = read_text(path)
    if suffix != ".json" and not text.lstrip().startswith("{"):
        return parse_table(text, str(path)), None
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    return _from_json(path, document)


def write_covariance(path: PathLike, covariance: Array) -> None:
    suffix = _checks.choice("a noise model's file ending", Path(path).suffix, [".json", ".csv", ".npy"])
    if suffix == ".npy":
        with replacing(path) as temporary, open(temporary, "wb") as file:
            np.save(file, covariance)
        return
    rows = rows_of(covariance)
    if suffix == ".json":
        text = json.dumps({"format": FORMAT, "version": VERSION, "covariance": rows})
    else:
        text = "\n".join(",".join(map(str, row)) for row in rows)
    if len(text) >= _checks.MAX_FILE_BYTES:
        raise ValueError(f"{len(covariance)} channels are too many for a text file; save {path} as .npy")
    write_text(path, text + "\n")
