"""What a waveform tells the receiver. It describes its frames, and never sees a sample.

A frame is a preamble and a chain of segments. Each header segment says what comes next, and the chain ends
with a payload, or with the name of something that cannot be decoded.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import _native
from .._checks import Array
from .._lazy import Lazy
from ..codes.modulation import Modulation
from ..recycling.bank import Bank
from .grid import Field, ResourceGrid
from .symbol_code import FieldCode, FieldDecoder, SymbolCode, most_bits

# Layouts are remembered, since making one takes as long as decoding a short frame. One of so many cells takes
# 0.2 MB, and the longest 10 MB.
_SHORT_CELLS, _MANY, _FEW = 10_000, 256, 8


@dataclass(frozen=True, eq=False)
class Preamble:
    """Known symbols, in which some stretches of samples may come again ``lag`` samples later."""

    cells: Array  # (symbols, bins)
    prefix: int
    lag: int
    repeats: Sequence[tuple[int, int]]  # the first sample and the length of each such stretch
    occupancy: float  # the share of the band that a frame fills
    # The first symbols, without which it is still found, since a gain control may spoil them.
    settling: int = 0
    most_offset: float = 0  # of the frequency, in subcarriers, if there are no repeats

    @classmethod
    def of_pattern(cls, cells: Array, prefix: int, occupancy: float, most_offset: float) -> "Preamble":
        """Any symbols. They are found by correlating, which takes several times as long as for repeats."""
        return cls(cells, prefix, cells.shape[1], [], occupancy, 0, most_offset)

    @classmethod
    def of_pairs(cls, cells: Array, prefix: int, occupancy: float, settling: int = 0) -> "Preamble":
        """Each second symbol continues the one before it, so that the pair repeats after the FFT's size."""
        symbols, size = cells.shape
        starts = range(0, symbols * (size + prefix), 2 * (size + prefix))
        return cls(cells, prefix, size, [(start, size + 2 * prefix) for start in starts], occupancy, settling)

    @cached_property
    def period(self) -> int:
        return int(self.cells.shape[1]) + self.prefix

    @cached_property
    def length(self) -> int:
        return len(self.cells) * self.period


class Layout(NamedTuple):
    """A segment of one length."""

    grid: ResourceGrid
    field: Field


@dataclass(eq=False)
class SegmentFormat(Lazy):
    """How a segment's bits are sent, whatever their number. Make one for each mode, and keep it."""

    grid: ResourceGrid  # its pilots repeat for as long as the segment lasts
    modulation: Modulation
    first: int  # the symbol of the grid at which the field starts
    # With a SymbolCode, the waveform is given the message as bytes, with the first bit lowest. With a bank of
    # decoders it gets their messages' bits, a row for each word. With None it gets a header's LLRs, or a
    # payload's SoftBits.
    code: SymbolCode | Bank | None = None
    cells: Array | None = None  # those of the field, if they are not all the data cells in their order
    # Of a header: what to try as well if no reading of it is sure.
    otherwise: "Header | None" = None
    further_headers: int = 0  # of a first header: the most samples that the ones behind it take

    fills_symbols = True  # so that its layout depends only on their number
    has_check = True  # if not, a payload passes once its decoders are sure, or else with its last guess

    @cached_property
    def is_fast(self) -> bool:
        """Whether the fast path can take it."""
        return self.cells is None and not isinstance(self.code, Bank)

    @cached_property
    def is_cheap(self) -> bool:
        """Whether that takes so little time that the thread which finds the frames can do it."""
        return self.is_fast

    @cached_property
    def is_coded(self) -> bool:
        return self.code is not None

    @cached_property
    def gives_bytes(self) -> bool:
        return isinstance(self.code, SymbolCode)

    @cached_property
    def can_excise(self) -> bool:
        """On the fast path, where that erases some bits."""
        return self.code is not None

    @cached_property
    def fast_grid(self) -> ResourceGrid:
        return self.grid

    def layout(self, symbols: int, bits: int) -> Layout:
        cells = self.grid.cells_of(self.first, symbols) if self.cells is None else self.cells
        return Layout(self.grid.with_symbols(symbols), Field(self.modulation, cells, self.grid.width))

    def bank(self, bits: int) -> Bank:
        """Its decoders, one for each codeword."""
        assert self.code, "the segment has no code"
        return _field_bank(self.code, bits) if isinstance(self.code, SymbolCode) else self.code

    def from_fast_path(self, segment: "Segment", read: Any) -> Any:
        """From the fast path's message, or its LLRs of whole symbols, to what the waveform is given."""
        return read

    def corrected(self, points: Callable[[], Array]) -> "SegmentFormat | None":
        """Another format, if a payload's equalised points show that it was sent in that one."""
        return None

    @cached_property
    def _fast_paths(self) -> dict[int, _native.FastPath]:
        return {}

    def fast_path(self, bits: int) -> _native.FastPath:
        if (path := self._fast_paths.get(most := most_bits(bits))) is None:
            path = _native.FastPath(self.fast_grid.kernel, self.modulation.kernel, self.first)
            if isinstance(self.code, SymbolCode):
                path.set_code(*FieldCode(self.code, most).native_arguments())
            self._fast_paths[most] = path
        return path

    def fast_stream(self, bits: int) -> tuple[Any, int] | None:
        """For a fast path without a code of its own: the native decoder, and the number of coded bits."""
        return None


class Header(NamedTuple):
    """A segment that says what follows."""

    format: SegmentFormat
    lag: int  # samples from the preamble's start to the grid's
    symbols: int  # of the grid, up to the field's end
    bits: int = 0  # of the message with a SymbolCode; of the field if that does not fill its symbols
    context: Any = None  # what the waveform has learned so far; it must be hashable


class Payload(NamedTuple):
    """A frame's last segment. Its fields are those of a header."""

    format: SegmentFormat
    lag: int
    symbols: int
    bits: int = 0
    context: Any = None


class Unsupported(NamedTuple):
    name: str
    span: int = 0  # samples from the preamble's start to the frame's end, if the header tells that
    fields: tuple[tuple[str, int], ...] = ()  # what else the header says, by name
    wider: Any = None  # the context of its payload, if it lacks only a wider band; it must be hashable


Segment = Header | Payload
Step = Header | Payload | Unsupported


class Doubtful(NamedTuple):
    """A step that may be wrong. The receiver reads the header in other ways too, and tries each result."""

    step: Step


class SoftBits(NamedTuple):
    """A payload that has no code."""

    llr: Array
    share: float = 0  # of all the guesses that its check may be put to, which may be spent on these LLRs


class SentRun(NamedTuple):
    """Symbols of a decoded frame that went through one channel."""

    grid: ResourceGrid
    lag: int  # samples from the preamble's start to the grid's
    cells: Array  # (symbols, the grid's width): all that was sent
    first: int = 0  # the symbols before this one only train the channel, and belong to another run
    padding: Field | None = None  # points that no decoder gives, so that their cells are zeros here
    # If its grid has no second antenna, one may still send the same cells, cyclically advanced by so many
    # samples. A receiver then sees only one channel, which is the sum.
    advance: int = 0


class HeaderMemory(Protocol):
    """What earlier frames say of the next header. It sees them in the order of the output."""

    def note(self, payload: Payload, has_passed: bool, /) -> Payload:
        """It may correct the payload's context."""

    def guess(self, header: Header, llr: Array, /) -> Payload | None:
        """For a header of which no reading was sure."""


class Waveform(Protocol):
    @property
    def preamble(self) -> Preamble: ...

    @property
    def first_segment(self) -> Segment: ...

    @property
    def shortest_frame(self) -> int:
        """In samples, from the start of one preamble to the start of the next."""

    def read_header(self, header: Header, decoded: Any, /) -> Step | Doubtful | None:
        """None if the header fails its own check."""

    def check(self, payload: Payload, decoded: Any, /) -> tuple[dict[int, bytes], bool]:
        """The parts of the payload that pass their check, by their place in it; and whether all do."""

    def known_fields(self, payload: Payload, /) -> list[tuple[Field, Array]]:
        """Other fields in the payload's grid, with the bits that they were sent with."""

    def sent_runs(self, payload: Payload, decoded: Any, /) -> list[SentRun]:
        """The whole frame, from what has passed ``check``. The last run holds the payload. If nothing has
        been ``decoded``, which is then None, the payload's cells are zeros.
        """


def span_of(segment: Segment) -> int:
    """Samples from the preamble's start to the segment's end, but for the echoes."""
    return segment.lag + segment.symbols * segment.format.grid.period


def _layout(form: SegmentFormat, symbols: int, bits: int) -> Layout:
    return form.layout(symbols, bits)


_short_layout, _long_layout = lru_cache(_MANY)(_layout), lru_cache(_FEW)(_layout)


def layout_of(segment: Segment) -> Layout:
    """A frame needs one only if it fails the fast path, or if its cells lie irregularly."""
    form, _, symbols, bits, _ = segment
    is_short = symbols * form.grid.size <= _SHORT_CELLS
    return (_short_layout if is_short else _long_layout)(form, symbols, 0 if form.fills_symbols else bits)


@lru_cache(_FEW)
def _field_bank(code: SymbolCode, bits: int) -> Bank:
    return Bank([FieldDecoder(FieldCode(code, bits // code.encoders))] * code.encoders)


def bank_of(segment: Segment) -> Bank:
    return segment.format.bank(segment.bits)


def decoded_message(segment: Segment, messages: Array) -> bytes | Array:
    """From the bits of a bank's messages to what the waveform is given. Bytes take from each in turn."""
    is_packed = segment.format.gives_bytes
    return np.packbits(messages.T, bitorder="little").tobytes() if is_packed else messages


def run_of(waveform: Waveform, payload: Payload, codewords: Array | None) -> SentRun:
    """A frame whose only grid is its payload's. Without codewords, the payload's cells are zeros."""
    grid, field = layout_of(payload)
    cells = grid.known_cells()
    sent = [] if codewords is None else [(field, field.joined(codewords))]
    for own, bits in *waveform.known_fields(payload), *sent:
        cells.ravel()[own.cells] = own.modulation.modulate(bits)
    return SentRun(grid, payload.lag, cells, 0 if grid.sources is None else grid.training)


def with_data_symbol(run: SentRun) -> SentRun:
    """A native layout needs a symbol behind its training. Silence follows a run of only one."""
    grid = run.grid
    if grid.training < len(grid.known):
        return run
    if grid.training > 1:
        return run._replace(grid=replace(grid, training=grid.training - 1))
    cells = np.pad(run.cells, [(0, 1), (0, 0)])
    return run._replace(
        grid=replace(grid, known=cells, is_empty=np.asarray(cells == 0, np.uint8)), cells=cells
    )


def cells_by_antenna(run: SentRun) -> list[Array]:
    """What each antenna of its grid sends, by symbol and bin."""
    if run.advance:
        turn = np.exp(2j * np.pi * run.advance * np.arange(run.grid.size) / run.grid.size)
        return [run.cells, np.array(run.cells * turn, np.complex64)]
    if not run.grid.second:
        return [run.cells]
    whole = with_data_symbol(run)
    return [run.cells[:, : run.grid.size], whole.grid.kernel.second_cells(whole.cells)[: len(run.cells)]]
