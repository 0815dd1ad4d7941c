"""What a waveform tells the receiver. It describes its frames; this package does the receiving."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from .. import _native
from .._checks import Array
from .._lazy import Lazy
from ..codes.modulation import Modulation
from ..recycling.bank import Bank

Header = TypeVar("Header", covariant=True)


@dataclass(eq=False)
class Grid(Lazy):
    """A frame's cells. A bin is a subcarrier in FFT order, and a cell is one bin of one OFDM symbol."""

    known: Array  # (symbols, bins): the training symbols and the pilots, with zeros elsewhere
    prefix: int
    training: int  # the first symbols, which are known whole
    data: Array  # bins
    pilots: Array  # bins
    lead_in: Array | None = None  # by bin, a symbol before the first, whose end is heard
    is_tapered: bool = False  # a symbol's first sample is half its own, and half the one before's
    is_smooth: bool = True  # if not, the transmitter may weigh each subcarrier, as a beamformer does

    @property
    def size(self) -> int:
        return int(self.known.shape[1])

    @property
    def period(self) -> int:
        return self.size + self.prefix

    @cached_property
    def kernel(self) -> _native.FrameLayout:
        return _native.FrameLayout(
            self.known,
            self.prefix,
            self.training,
            self.data,
            self.pilots,
            self.lead_in,
            self.is_tapered,
            self.is_smooth,
        )


@dataclass(eq=False)
class Field(Lazy):
    """A part of a frame, such as its header or its payload. The order of its cells is its interleaver."""

    modulation: Modulation
    cells: Array  # for each point, symbol * size + bin

    @cached_property
    def kernel(self) -> _native.Field:
        return _native.Field(self.modulation.kernel, self.cells)


@dataclass(frozen=True)
class Payload:
    """Codewords of equal length fill the field, each with zeros up to a whole point."""

    field: Field
    bank: Bank
    check: Callable[[Array], bytes | None]  # from the words' messages to the frame's data, if it passes


@dataclass(frozen=True)
class Announcement(Generic[Header]):
    """What a header says."""

    header: Header
    bits: Array  # of the header's field, as sent
    payload: Payload | None  # None if this receiver cannot decode it


class Waveform(Protocol[Header]):
    @property
    def grid(self) -> Grid: ...
    @property
    def header_field(self) -> Field: ...
    def read_header(self, llr: Array, /) -> Announcement[Header] | None: ...
