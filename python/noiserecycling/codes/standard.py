"""The numeric tables of 3GPP TS 38.212 and IEEE 802.11."""

from functools import cache
from pathlib import Path

import numpy as np

from .._checks import Array


@cache
def table(name: str) -> Array:
    path = Path(__file__).with_name("tables") / name
    return np.loadtxt(path, dtype=np.int64, delimiter=",", skiprows=int(path.suffix == ".csv"))
