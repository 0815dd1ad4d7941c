"""5G CA-Polar codes (3GPP TS 38.212, sections 5.3.1 and 5.4.1)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _checks
from .._checks import Array
from .crc import Crc
from .linear import MatrixCode
from .standard import table


@dataclass(frozen=True)
class PolarLayout:
    """Where a code's bits sit around the polar transform."""

    size: int
    inputs: Array  # the input that carries each message bit, then each CRC bit
    transmitted: Array  # the output that each sent bit repeats
    shortened: Array  # outputs that are not sent and are always 0


def _most_reliable(size: int, count: int, barred: Array) -> Array:
    ranked = table("polar_reliability.txt")
    return np.sort(ranked[(ranked < size) & ~np.isin(ranked, barred)][-count:])


def _mother_size(n: int, carried: int, largest: int) -> int:
    size = 1 << (n - 1).bit_length()
    if 16 * n <= 9 * size and 16 * carried < 9 * n:
        size //= 2
    return max(min(size, 1 << (8 * carried - 1).bit_length(), largest), 32)


def _triangular_order(n: int) -> Array:
    """Bits are written into a triangle by rows, and read by columns."""
    side = math.ceil((math.sqrt(8 * n + 1) - 1) / 2)
    column_of_each = np.concatenate([np.arange(side - row) for row in range(side)])[:n]
    return np.argsort(column_of_each, kind="stable")


def _standard_layout(n: int, carried: int, uplink: bool) -> PolarLayout:
    size = _mother_size(n, carried, 1024 if uplink else 512)
    circle = np.arange(size).reshape(32, -1)[table("polar_subblock_interleaver.txt")].ravel()
    barred = shortened = circle[:0]
    if n >= size:
        transmitted = np.resize(circle, n)
    elif 16 * carried <= 7 * n:
        transmitted = circle[size - n :]
        weak = math.ceil(3 * size / 4 - n / 2 if 4 * n >= 3 * size else 9 * size / 16 - n / 4)
        barred = np.concatenate([circle[: size - n], np.arange(weak)])
    else:
        transmitted = circle[:n]
        barred = shortened = circle[n:]
    inputs = _most_reliable(size, carried, barred)
    if uplink:
        return PolarLayout(size, inputs, transmitted[_triangular_order(n)], shortened)
    pattern = table("polar_input_interleaver.txt")
    unused = len(pattern) - carried
    return PolarLayout(size, inputs[np.argsort(pattern[pattern >= unused])], transmitted, shortened)


class PolarCode(MatrixCode):
    """A 5G CA-Polar code of k message bits: CRC11 on the uplink, interleaved CRC24C on the downlink.

    The downlink CRC starts from zero and is not masked by an RNTI. ``link="plain"`` is a textbook polar code
    with the 5G reliability order: n a power of two, and no CRC, interleaving or rate matching.
    """

    def __init__(self, n: int, k: int, link: str = "uplink") -> None:
        super().__init__(n, k)
        self.link = _checks.choice("link", link, ["uplink", "downlink", "plain"])
        self._crc = None if self.link == "plain" else Crc("CRC11" if self.link == "uplink" else "CRC24C")
        self._carried = self.k + (self._crc.length if self._crc else 0)
        problem = self._unsupported()
        if problem:
            raise ValueError(
                f"the {self.link} polar code with n = {self.n}, k = {self.k} is not supported: {problem}"
            )

    def __repr__(self) -> str:
        return f"PolarCode({self.n}, {self.k}, link={self.link!r})"

    def _unsupported(self) -> str | None:
        n, k = self.n, self.k
        uplink = self.link == "uplink"
        problems = [
            (
                self.link == "plain" and (n & (n - 1) or not 2 <= n <= 1024),
                "n must be a power of two from 2 to 1024",
            ),
            (
                uplink and k < 12,
                "below 12 bits 5G uses small block codes, not polar ones; k must be at least 20",
            ),
            (uplink and k < 20, "for 12 to 19 bits 5G uses parity-check polar codes; k must be at least 20"),
            (
                uplink and (k >= 1013 or (k >= 360 and n >= 1088)),
                "5G uses segmented polar codes if k >= 1013, or if k >= 360 and n >= 1088",
            ),
            (self.link == "downlink" and k > 140, "k must be at most 140"),
            (n > 8192, "n must be at most 8192"),
            (n < self._carried, f"with its CRC the message needs n of at least {self._carried}"),
        ]
        return next((text for applies, text in problems if applies), None)

    @cached_property
    def _layout(self) -> PolarLayout:
        if self.link != "plain":
            return _standard_layout(self.n, self._carried, self.link == "uplink")
        outputs = np.arange(self.n)
        return PolarLayout(self.n, _most_reliable(self.n, self.k, outputs[:0]), outputs, outputs[:0])

    @cached_property
    def _outer_generator(self) -> Array:
        messages = np.eye(self.k, dtype=np.uint8)
        return self._crc.attach(messages) if self._crc else messages

    @cached_property
    def generator(self) -> Array:
        layout = self._layout
        words = np.zeros((self.k, layout.size), np.uint8)
        words[:, layout.inputs] = self._outer_generator
        for stage in range(layout.size.bit_length() - 1):
            pairs = words.reshape(self.k, -1, 2, 1 << stage)
            pairs[:, :, 0] ^= pairs[:, :, 1]
        return np.ascontiguousarray(words[:, layout.transmitted])
