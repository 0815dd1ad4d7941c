"""A field that takes a run of a carrier plan's slots, and so may begin and end in the middle of a symbol."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np

from .._checks import Array
from ..codes.modulation import Modulation
from ..recycling.bank import Bank
from .carriers import CarrierPlan
from .grid import Field, ResourceGrid
from .waveform import Header, Layout, Payload, Segment, SegmentFormat, SoftBits, layout_of

# Equalised points whose median size exceeds this were sent at twice the level. Noise alone gives that only
# below an SNR of -3 dB.
_DOUBLED = 1.55


class Coding(Protocol):
    """How a payload of so many bits is coded."""

    @property
    def is_coded(self) -> bool: ...
    def bank(self, bits: int, /) -> Bank: ...
    def places(self, bits: int, /) -> Array | None:
        """As a Field has them."""


class SlotFormat(SegmentFormat):
    """Its points have the RMS ``level`` at the allocator, and start at the slot ``first_slot``.

    A header has no ``coding``. A payload ends the frame, so the rest of its last symbol is empty.
    """

    fills_symbols = False
    doubled: "SlotFormat | None" = None  # the same at twice the level, if it may have been sent like that

    def __init__(
        self,
        plan: CarrierPlan,
        modulation: Modulation,
        level: float,
        first_slot: int,
        coding: Coding | None = None,
        has_check: bool = True,
        may_be_fast: bool = True,
    ) -> None:
        self._plan, self.level, self._first_slot, self._coding = plan, level, first_slot, coding
        self.has_check, self._may_be_fast, first = has_check, may_be_fast, plan.symbol_of(first_slot)
        guide = None if plan.has_enough_pilots or not coding else (modulation, first)
        super().__init__(
            replace(plan.grid, known=plan.grid.known / np.float32(level), guide=guide), modulation, first
        )
        self._skipped = (first_slot - plan.slots_in(first - plan.training)) * modulation.bits

    @cached_property
    def is_fast(self) -> bool:
        """The fast path takes the noise to be white, so only a check can say that it was right."""
        is_followed = self._plan.streams == 1 or self._plan.has_steady_pilots  # decisions follow one stream
        return self.has_check and self._may_be_fast and is_followed

    @cached_property
    def is_coded(self) -> bool:
        return bool(self._coding and self._coding.is_coded)

    @cached_property
    def is_cheap(self) -> bool:
        return self.is_fast and not self.is_coded

    @cached_property
    def fast_grid(self) -> ResourceGrid:
        """GNU Radio's receiver follows the data alone, so frames with misstated pilots pass there too."""
        if self._plan.streams > 1:
            return self.grid
        return replace(self.grid, guide=(self.modulation, self.first), is_smooth=bool(self._coding))

    def symbols(self, bits: int) -> int:
        """From the frame's start to the end of a field of so many bits."""
        return self._plan.symbol_of(self._first_slot + self.modulation.symbols(bits) - 1) + 1

    def layout(self, symbols: int, bits: int) -> Layout:
        plan, grid = self._plan, self.grid.with_symbols(symbols)
        end = self._first_slot + self.modulation.symbols(bits)
        if self._coding and len(rest := plan.cells_of(end, plan.slots_in(symbols - plan.training))):
            is_empty = (
                np.zeros((symbols, grid.width), np.uint8) if grid.is_empty is None else grid.is_empty.copy()
            )
            is_empty.ravel()[rest] = 1
            grid = replace(grid, is_empty=is_empty)
        places = self._coding.places(bits) if self._coding else None
        return Layout(grid, Field(self.modulation, plan.cells_of(self._first_slot, end), grid.width, places))

    def bank(self, bits: int) -> Bank:
        assert self._coding
        return self._coding.bank(bits)

    def from_fast_path(self, segment: Segment, read: Any) -> Any:
        if self._plan.is_regular:
            llr = read[self._skipped :][: self.modulation.symbols(segment.bits) * self.modulation.bits]
        else:
            llr = read.reshape(-1, self.modulation.bits)[_fast_places(segment._replace(context=None))].ravel()
        if isinstance(segment, Header):
            return llr
        assert self._coding
        places = self._coding.places(segment.bits)
        words = llr[None, : segment.bits] if places is None else llr[places]
        if not self.is_coded:
            return SoftBits(words[0])
        return self.bank(segment.bits).decode(words, np.arange(len(words)), soft=False).message

    def corrected(self, points: Callable[[], Array]) -> SegmentFormat | None:
        return self.doubled if self.doubled and np.median(np.abs(points())) > _DOUBLED else None


@lru_cache(64)
def _fast_places(segment: Header | Payload) -> Array:
    """Where the field's points lie among all the data bins of its symbols."""
    grid, field = layout_of(segment)
    symbols, columns = np.divmod(field.cells, grid.width)
    streams, bins = np.divmod(columns, grid.size)
    carriers = (symbols - segment.format.first) * len(grid.data) + np.searchsorted(grid.data, bins)
    places: Array = grid.streams * carriers + streams
    return places
