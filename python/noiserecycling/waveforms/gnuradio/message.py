"""Between a user's bytes and the bits that are encoded: the check, the scrambler and the bits' order."""

from typing import Any, Literal

import numpy as np

from ... import _checks
from ..._checks import Array
from ..wifi.psdu import FCS_BYTES, with_fcs
from .crc32 import guessed, without_crc
from .lfsr import lfsr_bits


def _checked_scrambler(scrambler: Any) -> tuple[int, int, int] | None:
    if scrambler is None:
        return None
    if not isinstance(scrambler, tuple | list) or len(scrambler) != 3:
        raise ValueError(
            "scrambler must be the mask, the seed and the length of digital.additive_scrambler_bb, such as "
            f"(0x8A, 0x7F, 7), not {_checks.quoted(scrambler)}"
        )
    mask, seed = (
        _checks.integer("the scrambler's mask and seed", each, 0, 2**64 - 1) for each in scrambler[:2]
    )
    return mask, seed, _checks.integer("the scrambler's length", scrambler[2], 0, 63)


class MessageFormat:
    """The check ends the message's whole bytes, and the scrambler covers both."""

    def __init__(self, check: Any, scrambler: Any, is_msb_first: bool) -> None:
        self._own_check = check if callable(check) else None
        self.has_check = check is not None
        self.has_crc = (
            self.has_check and not self._own_check and bool(_checks.choice("check", check, ["crc32"]))
        )
        self.check_bytes, self._scrambler = FCS_BYTES * self.has_crc, _checked_scrambler(scrambler)
        self._order: Literal["big", "little"] = "big" if is_msb_first else "little"

    def _scrambled(self, octets: Array) -> Array:
        if not self._scrambler:
            return octets
        mixed: Array = octets ^ np.packbits(lfsr_bits(*self._scrambler, 8 * len(octets)), bitorder="little")
        return mixed

    def bits_of(self, data: bytes, count: int, is_raw: bool = False) -> Array:
        """With zeros behind them, to make so many. Raw bytes get neither the check nor the scrambler."""
        octets = np.frombuffer(with_fcs(data) if self.has_crc and not is_raw else data, np.uint8)
        octets = octets if is_raw else self._scrambled(octets)
        return np.unpackbits(octets, count=count, bitorder=self._order)

    def _octets(self, bits: Array) -> bytes:
        return self._scrambled(np.packbits(bits[: len(bits) // 8 * 8], bitorder=self._order)).tobytes()

    def data_of(self, bits: Array) -> bytes | None:
        """None if they fail the check."""
        octets = self._octets(bits)
        if not self._own_check:
            return without_crc(octets) if self.has_crc else octets
        verdict = self._own_check(octets)
        if isinstance(verdict, bool | np.bool_):
            return octets if verdict else None
        if not isinstance(verdict, bytes | bytearray | None):
            raise ValueError(f"check must return bytes, None, True or False, not {_checks.quoted(verdict)}")
        return None if verdict is None else bytes(verdict)

    def guessed_data(self, llr: Array, guesses: int) -> bytes | None:
        """For bits without a code that have failed the CRC."""
        sizes = np.abs(llr[: len(llr) // 8 * 8]).reshape(-1, 8)
        reliability = (sizes[:, ::-1] if self._order == "big" else sizes).ravel()
        found = guessed(self._octets(llr > 0), reliability, guesses) if self.has_crc else None
        return found and without_crc(found)
