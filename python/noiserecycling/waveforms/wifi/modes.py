"""The modulation and coding schemes: how a frame's bits are coded, interleaved and mapped."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ... import _checks
from ...codes.convolutional import PUNCTURINGS
from ...codes.modulation import Modulation
from ...ofdm.symbol_code import SymbolCode

BANDWIDTHS = 20e6, 10e6, 5e6  # which are the sample rates too
OCCUPIED = 53 / 64  # of the bandwidth, by a legacy frame
SERVICE_BITS, TAIL_BITS = 16, 6


def checked_bandwidth(bandwidth: float) -> float:
    if _checks.real("bandwidth", bandwidth) not in BANDWIDTHS:
        raise ValueError(f"bandwidth must be 20e6, 10e6 or 5e6 hertz, not {_checks.quoted(bandwidth)}")
    return float(bandwidth)


@cache
def _modulation(name: str) -> Modulation:
    """In 802.11, an axis's later bits are ones on the inner side of their fold."""
    scheme = Modulation(name)
    scheme.levels = scheme.levels[np.arange(len(scheme.levels)) ^ (len(scheme.levels) - 2)]
    return scheme


@dataclass(frozen=True, eq=False)
class Mode:
    modulation: Modulation
    puncturing: str
    mcs: int | None = None  # None for a legacy rate

    @property
    def coded_bits(self) -> int:
        """In a symbol."""
        return (48 if self.mcs is None else 52) * self.modulation.bits

    @cached_property
    def data_bits(self) -> int:
        """In a symbol."""
        pattern = PUNCTURINGS[self.puncturing]
        return self.coded_bits * len(pattern) // (2 * sum(pattern))

    def rate_mbps(self, bandwidth: float, is_short_guard: bool = False) -> float:
        return round(self.data_bits * bandwidth / (72e6 if is_short_guard else 80e6), 2)

    def symbols(self, length: int) -> int:
        return -(-(SERVICE_BITS + 8 * length + TAIL_BITS) // self.data_bits)

    @cached_property
    def code(self) -> SymbolCode:
        """The puncturing, the interleaver of 17.3.5.7 or 19.3.11.8, and the order of a point's bits."""
        count, scheme = self.coded_bits, self.modulation
        columns, half = 16 if self.mcs is None else 13, scheme.axis_bits
        coded = np.arange(count)
        spread = count // columns * (coded % columns) + coded // columns
        turned = half * (spread // half) + (spread + count - columns * spread // count) % half
        point, bit = np.divmod(turned, scheme.bits)
        places = np.full(2 * self.data_bits, -1, np.int32)
        is_sent = np.resize(PUNCTURINGS[self.puncturing], len(places)).astype(bool)
        places[is_sent] = point * scheme.bits + bit % half * scheme.axes + bit // half
        return SymbolCode(places)


_SCHEMES = [
    ("bpsk", "1/2"), ("bpsk", "3/4"), ("qpsk", "1/2"), ("qpsk", "3/4"), ("16qam", "1/2"), ("16qam", "3/4"),
    ("64qam", "2/3"), ("64qam", "3/4"), ("64qam", "5/6"),
]  # fmt: skip
LEGACY = [Mode(_modulation(name), puncturing) for name, puncturing in _SCHEMES[:-1]]
HT = [Mode(_modulation(name), rate, mcs) for mcs, (name, rate) in enumerate(_SCHEMES[:1] + _SCHEMES[2:])]


def legacy_mode(rate_mbps: float | None, bandwidth: float) -> Mode:
    """None stands for the lowest rate."""
    if rate_mbps is None:
        return LEGACY[0]
    by_rate = {mode.rate_mbps(bandwidth): mode for mode in LEGACY}
    if _checks.real("rate_mbps", rate_mbps) not in by_rate:
        raise ValueError(
            f"rate_mbps must be one of {', '.join(f'{rate:g}' for rate in by_rate)} "
            f"on a {bandwidth / 1e6:g} MHz channel, not {_checks.quoted(rate_mbps)}"
        )
    return by_rate[rate_mbps]
