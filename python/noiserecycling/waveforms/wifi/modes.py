"""The modulation and coding schemes: how a frame's bits are coded, interleaved and mapped."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ... import _checks
from ..._checks import Array
from ...codes.convolutional import PUNCTURINGS
from ...codes.modulation import Modulation
from ...ofdm.bit_stream import BitOrder
from ...ofdm.symbol_code import SymbolCode
from .carriers import carriers_of
from .formats import WifiFormat

BANDWIDTHS = 20e6, 10e6, 5e6  # of one channel, which are the sample rates too
WIDE_BANDWIDTHS = 40e6, 80e6  # which hold several subchannels
SUBCHANNEL = 20e6
OCCUPIED = 53 / 64  # of the bandwidth, by a legacy frame
SERVICE_BITS, TAIL_BITS = 16, 6
# By the number of distinct points in a symbol: the columns of the convolutional code's interleaver, and the
# distance between an LDPC code's successive points.
_COLUMNS = {48: 16, 52: 13, 108: 18, 234: 26, 117: 13, 102: 17, 51: 17}
# Likewise, half the subcarriers by which that interleaver turns the second stream downwards.
_ROTATIONS = {52: 11, 108: 29, 234: 58, 117: 29}
_MOST_FOR_ONE_ENCODER = 2160  # data bits in a symbol of 802.11ac, which make 600 Mb/s with the short guard
_TONE_DISTANCES = {52: 4, 108: 6, 234: 9, 117: 9, 102: 6, 51: 3, 468: 12, 980: 20, 490: 14}


def checked_bandwidth(bandwidth: float) -> float:
    if _checks.real("bandwidth", bandwidth) not in (*BANDWIDTHS, *WIDE_BANDWIDTHS):
        raise ValueError(
            f"bandwidth must be 20e6, 10e6 or 5e6 hertz, or 40e6 or 80e6, not {_checks.quoted(bandwidth)}"
        )
    return float(bandwidth)


def subchannels_in(bandwidth: float) -> int:
    return max(round(bandwidth / SUBCHANNEL), 1)


@cache
def _modulation(name: str) -> Modulation:
    """In 802.11, an axis's later bits are ones on the inner side of their fold."""
    scheme = Modulation(name)
    scheme.levels = scheme.levels[np.arange(len(scheme.levels)) ^ (len(scheme.levels) - 2)]
    return scheme


def _punctured(puncturing: str, places: Array, encoders: int = 1) -> SymbolCode:
    """The convolutional code, whose sent bits take these places."""
    pattern = np.array(PUNCTURINGS[puncturing], bool)
    every = np.full(len(places) // pattern.sum() * len(pattern), -1, np.int32)
    every[np.resize(pattern, len(every))] = places
    return SymbolCode(every, encoders=encoders)


@cache
def stream_code(puncturing: str, encoders: int) -> SymbolCode:
    """The convolutional code without an interleaver."""
    return _punctured(puncturing, np.arange(sum(PUNCTURINGS[puncturing])), encoders)


@dataclass(frozen=True, eq=False)
class Mode:
    modulation: Modulation
    puncturing: str  # which is the code's rate
    points: int = 48  # the distinct ones in a symbol of each stream
    is_doubled: bool = False  # each is sent again in the upper half of the subcarriers (DCM)
    streams: int = 1

    @property
    def coded_bits(self) -> int:
        """In a symbol."""
        return self.streams * self.points * self.modulation.bits

    def data_in(self, coded_bits: int) -> int:
        pattern = PUNCTURINGS[self.puncturing]
        return coded_bits * len(pattern) // (2 * sum(pattern))

    @cached_property
    def data_bits(self) -> int:
        """In a symbol."""
        return self.data_in(self.coded_bits)

    def rate_mbps(self, bandwidth: float, period: int = 80) -> float:
        """With symbols of so many samples."""
        return round(self.data_bits * bandwidth / (1e6 * period), 2)

    def symbols(self, length: int) -> int:
        """Of a legacy frame."""
        return -(-(SERVICE_BITS + 8 * length + TAIL_BITS) // self.data_bits)

    def _interleaved(self) -> Array:
        """The first two permutations of the convolutional code's interleaver, for one stream's bits."""
        count, columns, half = (
            self.coded_bits // self.streams,
            _COLUMNS[self.points],
            self.modulation.axis_bits,
        )
        coded = np.arange(count)
        spread = count // columns * (coded % columns) + coded // columns
        turned: Array = half * (spread // half) + (spread + count - columns * spread // count) % half
        return turned

    def _parsed(self, encoders: int) -> tuple[Array, Array]:
        """The stream of each coded bit of a symbol, and its place there. The encoders give those in turn.

        The stream parser deals each stream as many bits as an axis has, and then goes on to the next encoder.
        """
        dealt = self.modulation.axis_bits
        own, encoder = np.divmod(np.arange(self.coded_bits), encoders)
        turn, stream, within = np.unravel_index(own, (len(own), self.streams, dealt))
        return stream, (turn * encoders + encoder) * dealt + within

    def _places(self, tone: Array, bit: Array, stream: Array | int = 0) -> Array:
        """802.11 puts the first half of a point's bits on I, where our modulations take turns."""
        scheme = self.modulation
        within = bit % scheme.axis_bits * scheme.axes + bit // scheme.axis_bits
        return np.array((tone * self.streams + stream) * scheme.bits + within, np.int32)

    @cached_property
    def code(self) -> SymbolCode:
        """The convolutional code with its interleaver, as legacy frames and the SIGNAL fields have it."""
        return _punctured(
            self.puncturing, self._places(*np.divmod(self._interleaved(), self.modulation.bits))
        )

    def order(self, form: WifiFormat) -> BitOrder:
        """LDPC needs no interleaver, but from 802.11ac on its points are spread over the subcarriers."""
        bits, (stream, place) = self.modulation.bits, self._parsed(encoders_of(form))
        if not form.ldpc:
            # At the lowest rate with DCM, a symbol may have room for one bit more than the code gives.
            used = 2 * self.data_bits if self.puncturing == "1/2" else self.coded_bits
            stream, place = stream[:used], self._interleaved()[place[:used]]
        if not form.ldpc and self.streams > 1:
            place = (place - 2 * stream * _ROTATIONS[self.points] * bits) % (self.points * bits)
        point, bit = np.divmod(place, bits)
        distance = _TONE_DISTANCES[self.points] if form.ldpc and form.standard != "n" else 1
        row, column = np.divmod(point, self.points // distance)
        tone = distance * column + row
        if not self.is_doubled:
            return BitOrder(self._places(tone, bit, stream), np.zeros(0, np.int32))
        # The copy of a BPSK point alternates in sign, that of a QPSK point is its conjugate, and 16-QAM swaps
        # the two bits of each axis.
        twins = self._places(tone + self.points, bit ^ 1 if bits == 4 else bit, stream)
        is_inverted = (point + self.points) % 2 == 1 if bits == 1 else (bit == 1) & (bits == 2)
        return BitOrder(self._places(tone, bit, stream), np.where(is_inverted, ~twins, twins))


_SCHEMES = [
    ("bpsk", "1/2"), ("qpsk", "1/2"), ("qpsk", "3/4"), ("16qam", "1/2"), ("16qam", "3/4"), ("64qam", "2/3"),
    ("64qam", "3/4"), ("64qam", "5/6"), ("256qam", "3/4"), ("256qam", "5/6"), ("1024qam", "3/4"),
    ("1024qam", "5/6"),
]  # fmt: skip
LEGACY = [Mode(_modulation(name), rate) for name, rate in [_SCHEMES[0], ("bpsk", "3/4"), *_SCHEMES[1:7]]]


@cache
def _mode(mcs: int, tones: int, is_doubled: bool, streams: int) -> Mode:
    name, rate = _SCHEMES[mcs]
    return Mode(_modulation(name), rate, tones // (1 + is_doubled), is_doubled, streams)


HT = [_mode(mcs, 52, False, 1) for mcs in range(8)]


def mode_of(form: WifiFormat) -> Mode:
    """Of a format that has an MCS."""
    return _mode(form.mcs, len(carriers_of(form).data), form.dcm, form.streams)


def encoders_of(form: WifiFormat) -> int:
    """The fastest convolutional frames of 802.11ac share their bits between two."""
    is_shared = form.standard == "ac" and not form.ldpc and mode_of(form).data_bits > _MOST_FOR_ONE_ENCODER
    return 2 if is_shared else 1


def legacy_mode(rate_mbps: float | None, bandwidth: float) -> Mode:
    """None stands for the lowest rate."""
    if rate_mbps is None:
        return LEGACY[0]
    bandwidth = min(bandwidth, SUBCHANNEL)
    by_rate = {mode.rate_mbps(bandwidth): mode for mode in LEGACY}
    if _checks.real("rate_mbps", rate_mbps) not in by_rate:
        raise ValueError(
            f"rate_mbps must be one of {', '.join(f'{rate:g}' for rate in by_rate)} "
            f"on a {bandwidth / 1e6:g} MHz channel, not {_checks.quoted(rate_mbps)}"
        )
    return by_rate[rate_mbps]
