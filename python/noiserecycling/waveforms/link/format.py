"""The settings of the link, and the sizes that follow from them."""

from collections.abc import Iterable

import numpy as np

from ... import _checks
from ..._checks import Array
from ...codes.code import Encoder, checked_code
from ...codes.ldpc import LdpcCode
from ...codes.modulation import modulation_named
from ...codes.polar import PolarCode
from ...ofdm.symbols import (
    checked_geometry,
    checked_subcarriers,
    default_pilots,
    default_subcarriers,
)

PREAMBLE_SYMBOLS = 4
HEADER_CODE = PolarCode(384, 56)
MAPPINGS = ("spread", "subcarrier")
CHECK_BYTES = 4
_SYMBOL_RANGE = 24, 2048  # of a payload


def header_symbols(data_subcarriers: int) -> int:
    return -(-HEADER_CODE.n // (2 * data_subcarriers))


class OfdmFormat:
    """The settings that both ends of a link share.

    Args:
        subcarriers: those that carry data. They count from the centre, which stays empty.
        pilots: likewise.
        empty: subcarriers to take out of both.
        mapping: "spread" lays codewords over all subcarriers, in about ``symbols`` OFDM symbols a frame;
            "subcarrier" gives each subcarrier one codeword.
        code: by default 5G LDPC (12288, 8448) when spread, and otherwise CA-Polar (256, 176).

    A frame takes ``frame_samples`` samples, and holds ``capacity`` bytes in ``codewords`` codewords.

    Examples:
        >>> form = nr.OfdmFormat(modulation="16qam")
        >>> form.frame_samples, form.capacity, form.codewords
        (10960, 2108, 2)
    """

    def __init__(
        self,
        fft_size: int = 64,
        prefix: int | None = None,
        *,
        code: Encoder | None = None,
        modulation: str = "qpsk",
        mapping: str = "spread",
        subcarriers: Iterable[int] | None = None,
        pilots: Iterable[int] | None = None,
        empty: Iterable[int] = (),
        symbols: int = 128,
    ) -> None:
        self.fft_size, self.prefix = checked_geometry(fft_size, prefix)
        self.subcarriers, self.pilots = self._placed(subcarriers, pilots, empty)
        self.mapping = _checks.choice("mapping", mapping, MAPPINGS)
        scheme = modulation_named(modulation)
        self.modulation = scheme.name
        spread, count = self.mapping == "spread", len(self.subcarriers)
        self.code = checked_code(
            code or (LdpcCode.code_block(12288, 8448, 1) if spread else PolarCode(256, 176))
        )
        wanted, word_symbols = (
            _checks.integer("symbols", symbols, *_SYMBOL_RANGE),
            scheme.symbols(self.code.n),
        )
        fewest = -(-_SYMBOL_RANGE[0] * count // word_symbols)
        self.codewords = max(fewest, round(wanted * count / word_symbols)) if spread else count
        self.symbols = -(-self.codewords * word_symbols // count) if spread else word_symbols
        _checks.integer(
            f"the OFDM symbols that {self.code!r} fills with the {self.mapping} mapping",
            self.symbols,
            *_SYMBOL_RANGE,
        )
        self.capacity = self.codewords * self.code.k // 8 - CHECK_BYTES
        _checks.integer(
            "the bytes a frame holds (set by the code, modulation and symbols)", self.capacity, 1, 65535
        )
        all_symbols = PREAMBLE_SYMBOLS + header_symbols(count) + self.symbols + 1
        self.frame_samples = all_symbols * (self.fft_size + self.prefix)

    def _placed(
        self, data: Iterable[int] | None, pilots: Iterable[int] | None, empty: Iterable[int]
    ) -> tuple[Array, Array]:
        size = self.fft_size
        spare = checked_subcarriers("empty", empty, size)
        given = None if data is None else checked_subcarriers("subcarriers", data, size)
        if pilots is None:
            known = np.setdiff1d(default_pilots(size), [] if given is None else given)
        else:
            known = checked_subcarriers("pilots", pilots, size)
        if given is None:
            given = np.setdiff1d(np.union1d(default_subcarriers(size), default_pilots(size)), known)
        carrying, known = np.setdiff1d(given, spare), np.setdiff1d(known, spare)
        if 0 in carrying or 0 in known:
            raise ValueError("subcarrier 0 must stay empty, since radios leak DC into it")
        if len(both := np.intersect1d(carrying, known)):
            raise ValueError(f"subcarrier {both[0]} cannot carry both data and a pilot")
        if len(known) < 2 or len(carrying) < size // 4:
            raise ValueError(
                f"synchronisation needs at least 2 pilots and {size // 4} data subcarriers, "
                f"not {len(known)} and {len(carrying)}"
            )
        return carrying, known

    def __repr__(self) -> str:
        return f"<OfdmFormat: FFT {self.fft_size}, {self.modulation}, {self.code!r}, {self.capacity} bytes>"


def checked_format(frame_format: object) -> OfdmFormat:
    if frame_format is not None and not isinstance(frame_format, OfdmFormat):
        raise ValueError(
            f"frame_format must be an OfdmFormat or an OfdmWaveform, not {_checks.quoted(frame_format)}"
        )
    return frame_format or OfdmFormat()
