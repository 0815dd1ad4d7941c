"""Primitive narrow-sense binary BCH codes."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._checks import Array
from .linear import MatrixCode

_PRIMITIVE = {3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11D, 9: 0x211, 10: 0x409}


def _cosets(length: int) -> Iterator[set[int]]:
    """The cyclotomic cosets in order: the exponents of the roots that each further check polynomial adds."""
    seen = {0}
    for first in range(1, length):
        if first not in seen:
            coset = {(first << shift) % length for shift in range(length.bit_length())}
            seen |= coset
            yield coset


def _polynomial_with_roots(exponents: set[int], length: int) -> int:
    powers = [1]
    for _ in range(length - 1):
        doubled = powers[-1] << 1
        powers.append(doubled ^ _PRIMITIVE[length.bit_length()] if doubled > length else doubled)
    logarithm = {value: exponent for exponent, value in enumerate(powers)}
    coefficients = [1]  # highest first
    for root in exponents:
        scaled = [powers[(logarithm[c] + root) % length] if c else 0 for c in coefficients]
        coefficients = [a ^ b for a, b in zip([*coefficients, 0], [0, *scaled], strict=True)]
    return int("".join(map(str, coefficients)), 2)


class BchCode(MatrixCode):
    """A systematic BCH code: n is 2^m - 1 for m from 3 to 10, or 2^m with an overall parity bit."""

    def __init__(self, n: int, k: int) -> None:
        super().__init__(n, k)
        self._length = self.n - 1 if self.n % 2 == 0 else self.n
        if self._length not in [2**m - 1 for m in _PRIMITIVE]:
            raise ValueError(f"a BCH code's n must be 2^m - 1 or 2^m, from 7 to 1024, not {self.n}")
        self._roots: set[int] = set()
        sizes = []
        for coset in _cosets(self._length):
            self._roots |= coset
            sizes.append(self._length - len(self._roots))
            if sizes[-1] == self.k:
                return
        nearest = sorted(sorted(sizes, key=lambda size: abs(size - self.k))[:4])
        raise ValueError(f"no BCH code of length {self.n} has k = {self.k}; the nearest have k in {nearest}")

    @cached_property
    def generator(self) -> Array:
        polynomial = _polynomial_with_roots(self._roots, self._length)
        degree = self._length - self.k
        rows = np.eye(self.k, self.n, dtype=np.uint8)
        remainder = polynomial ^ (1 << degree)
        for row in rows[::-1]:
            row[self.k : self._length] = [int(bit) for bit in f"{remainder:0{degree}b}"]
            remainder <<= 1
            remainder ^= polynomial if remainder >> degree else 0
        if self.n > self._length:
            rows[:, -1] = rows.sum(axis=1) % 2
        return rows
