"""How samples are stored, and whether some bytes look like the type that is claimed for them."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array

_FEWEST_VALUES = 256  # that are not zero, from which a type can be told


@dataclass(frozen=True)
class SampleType:
    """Of a sample's real part, which its imaginary part follows."""

    kind: str  # "f", "i" or "u"
    size: int  # in bytes
    order: str = "<"

    @classmethod
    def named(cls, datatype: object) -> "SampleType":
        match = re.fullmatch(r"c(f32|f64|i24|[iu](?:8|16|32))(_le|_be)?", str(datatype).strip().lower())
        if not match or match[0] == "ci24_be":
            raise ValueError(
                "the datatype must be a complex one, such as cf32_le or ci16_le, not "
                f"{_checks.quoted(datatype)}"
            )
        size = int(match[1][1:]) // 8
        return cls(match[1][0], size, ">" if match[2] == "_be" and size > 1 else "<")

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(f"{self.order}{self.kind}{self.size}")

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (8 * self.size - 1)

    def decode(self, octets: Array, midpoint: float | None = None) -> Array:
        """Contiguous bytes as complex64, with integers scaled to a full scale of 1."""
        if self.size == 3:
            return SampleType("i", 4).decode(np.pad(octets.reshape(-1, 3), [(0, 0), (1, 0)]))
        with np.errstate(all="ignore"):
            parts = octets.reshape(-1).view(self._dtype).astype(np.float32)
        if self.kind == "u":
            parts -= self._full_scale - 0.5 if midpoint is None else midpoint
        if self.kind != "f":
            parts /= self._full_scale
        return parts.view(np.complex64)

    def encode(self, samples: Array) -> bytes:
        parts = samples.view(np.float32)
        if self.kind != "f":
            limits, middle = np.iinfo(self._dtype), (self._full_scale - 0.5) * (self.kind == "u")
            parts = np.clip(np.rint(parts * self._full_scale + middle), limits.min, limits.max)
        return parts.astype(self._dtype).tobytes()

    def check(self, raw: bytes, path: Path, datatype: str) -> None:
        """Refuse floats that cannot be samples, and warn of integers that look like another type."""
        if self.kind != "f":
            if likelier := _likelier(raw, self):
                warnings.warn(
                    f"{path} is read as {datatype}, but its samples look like {likelier}", stacklevel=3
                )
        elif self.order == "<" and (likelier := _float_type(raw)) not in (None, f"cf{8 * self.size}"):
            raise ValueError(f"{path} does not hold {datatype}: its samples look like {likelier}")
        elif (share := _implausible(np.frombuffer(raw, self._dtype))) > 0.25:
            raise ValueError(
                f"{path} does not hold {datatype}: {share:.0%} of its first values are not finite or are "
                "absurdly large or small; is it ci16, ci8 or cu8?"
            )


def _implausible(values: Array) -> float:
    """The share of floats that no receiver would write."""
    size = np.abs(values[values != 0])
    return float(np.mean(~((size > 1e-20) & (size < 1e9)))) if len(size) else 0.0


def _float_type(raw: bytes) -> str | None:
    """Whether the bytes are plainly floats of one width. A double's lower half is seldom a sane float."""
    singles, doubles = np.frombuffer(raw, "<f4", len(raw) // 4), np.frombuffer(raw, "<f8", len(raw) // 8)
    if np.count_nonzero(singles[::2]) < _FEWEST_VALUES:
        return None
    if _implausible(singles) < 0.001 and np.abs(singles).max() < 16:
        return "cf32"
    return "cf64" if _implausible(doubles) < 0.001 and _implausible(singles[::2]) > 0.25 else None


def _likelier(raw: bytes, part: SampleType) -> str | None:
    """What integer samples look like, if not like their declared type."""
    octets = np.frombuffer(raw, np.uint8)
    if len(octets) < 4096 or not octets.any():
        return None
    if floats := _float_type(raw):
        return floats
    signed, unsigned = np.abs(octets.view(np.int8).astype(float)), np.abs(octets - 127.5)
    even, odd = signed[0::2].mean(), signed[1::2].mean()
    if part.size == 2:  # a true low byte takes all values alike, and so averages 64 either way
        alike = 0.8 < odd / max(even, 1e-9) < 1.25
        return {0: "ci8", 2: "cu8"}.get(int(np.digitize(even, [40, 88]))) if alike else None
    if part.size == 1 and max(even, odd) > 3 * min(even, odd):
        return "ci16"
    own, other = (signed, unsigned) if part.kind == "i" else (unsigned, signed)
    return (
        ("cu8" if part.kind == "i" else "ci8") if part.size == 1 and own.mean() > 3 * other.mean() else None
    )
