"""Quick ways to gather and scatter the rows of arrays."""

import numpy as np

from .._checks import Array


def pick(values: Array, frames: Array | slice) -> Array:
    """Some frames of an array whose second axis counts them."""
    return (
        np.ascontiguousarray(values[:, frames]) if isinstance(frames, slice) else values.take(frames, axis=1)
    )


def put_rows(target: Array, place: Array | slice, rows: Array) -> None:
    """``target[place] = rows``. NumPy scatters single elements much faster than short rows."""
    if isinstance(place, slice) or rows.ndim == 1 or rows.shape[1:] != target.shape[1:]:
        target[place] = rows
    else:
        as_elements(target)[place] = as_elements(np.ascontiguousarray(rows, target.dtype))


def as_elements(values: Array) -> Array:
    """A view in which the last axis has become one element."""
    return values.view(f"V{values.itemsize * values.shape[-1]}")[..., 0]


def as_range(items: Array) -> Array | slice:
    """A slice if the items are consecutive, which spares a copy."""
    if len(items) and items[-1] - items[0] == len(items) - 1 and np.all(np.diff(items) == 1):
        return slice(items[0], items[-1] + 1)
    return items
