"""Cyclic redundancy checks, as a part of the 5G codes and as codes of their own."""

from functools import cached_property

import numpy as np

from .. import _checks, _native
from .._checks import Array
from .._lazy import Lazy
from .code import Code

POLYNOMIALS = {  # 3GPP TS 38.212, section 5.1
    "CRC6": 0x61,
    "CRC11": 0xE21,
    "CRC16": 0x11021,
    "CRC24A": 0x1864CFB,
    "CRC24B": 0x1800063,
    "CRC24C": 0x1B2B117,
}


class Crc(Lazy):
    """A CRC with zero initial state, named or given as a polynomial with its leading term."""

    def __init__(self, polynomial: str | int) -> None:
        if isinstance(polynomial, str):
            polynomial = POLYNOMIALS[_checks.choice("the CRC", polynomial, POLYNOMIALS)]
        self.polynomial = _checks.integer("the CRC's polynomial", polynomial, 2, 2**65 - 1)
        self.length = self.polynomial.bit_length() - 1

    @cached_property
    def _kernel(self) -> _native.Crc:
        return _native.Crc(self.polynomial ^ (1 << self.length), self.length)

    def attach(self, messages: Array) -> Array:
        return np.hstack([messages, self._kernel.parity(messages)])


class CrcCode(Code):
    """A message followed by its CRC. Guessing decoders correct errors with it.

    ``polynomial`` is a 5G name such as "CRC24A", or an integer with its leading term. By default it is the
    5G polynomial of n - k bits.
    """

    def __init__(self, n: int, k: int, polynomial: str | int | None = None) -> None:
        super().__init__(n, k)
        length = self.n - self.k
        if polynomial is None:
            polynomial = next((p for p in POLYNOMIALS.values() if p.bit_length() - 1 == length), None)
        if polynomial is None:
            raise ValueError(f"5G has CRCs of 6, 11, 16 and 24 bits; for n - k = {length}, give a polynomial")
        self._crc = Crc(polynomial)
        if self._crc.length != length:
            raise ValueError(
                f"polynomial {self._crc.polynomial:#x} has degree {self._crc.length}, but n - k is {length}"
            )

    def _encode(self, messages: Array) -> Array:
        return self._crc.attach(messages)
