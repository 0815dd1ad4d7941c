"""Inputs from several antennas."""

import numpy as np

from .._checks import Array


def side_by_side(input_items: list[Array], most: int) -> tuple[Array, bool]:
    """Up to so many samples, with a row for each antenna; and whether more are waiting."""
    count = min(map(len, input_items))
    rows = [samples[: min(count, most)] for samples in input_items]
    return rows[0][None] if len(rows) == 1 else np.stack(rows), count > most
