"""Which cells of a frame hold data and pilots, from the arguments of GNU Radio's carrier allocator."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._lazy import Lazy
from .grid import ResourceGrid, SecondAntenna, columns_of
from .waveform import Preamble

FFT_RANGE = 32, 8192
MOST_FRAME_SAMPLES = 1 << 21
_MOST_SYNC_WORDS = 16
_MOST_CYCLE_CELLS = 1 << 21  # of the symbols after which the plan repeats
# A preamble with fewer cells cannot be told from noise at any SNR that leaves a frame worth decoding.
_FEWEST_SYNC_CELLS = 8
# The frequency offset is searched up to where the band would wrap around, as GNU Radio does; but at least
# this far, in subcarriers.
_LEAST_OFFSET = 4
# A second antenna's symbols are cyclically advanced by one part in so many of the prefix. Then the two
# antennas' sync words cannot cancel on all carriers, and most of the prefix is left for the echoes.
_SHIFTS_IN_PREFIX = 8


def _rows(name: str, given: Any, example: str) -> list[Array]:
    """A list of lists. People leave out the outer one where there is only a single row."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ValueError(f"{name} must be a list of lists, such as {example}, not {_checks.quoted(given)}")
    listed = list(given)
    if not any(isinstance(row, Iterable) for row in listed):
        listed = [listed]
    rows = [_checks.numeric(name, list(row) if isinstance(row, Iterable) else [[row]]) for row in listed]
    if any(row.ndim != 1 or not np.isfinite(row).all() for row in rows):
        raise ValueError(f"{name} must be a list of lists of finite numbers, such as {example}")
    return rows


def _bin_rows(name: str, given: Any, size: int) -> list[Array]:
    rows = []
    for row in _rows(name, given, "((-2, -1, 1, 2),)"):
        if len(wrong := row[(row != np.round(row.real)) | (row.real < -size) | (row.real >= size)]):
            raise ValueError(
                f"{name} must hold whole numbers from {-size} to {size - 1}, since fft_len is {size}; "
                f"not {_checks.quoted(wrong[0])}"
            )
        rows.append(bins := row.real.astype(np.int32) % size)
        if len(bins) and (counts := np.bincount(bins)).max() > 1:
            raise ValueError(f"{name} has carrier {row[bins == counts.argmax()][0]} twice in one symbol")
    return rows


class CarrierPlan(Lazy):
    """The points of a frame fill its slots, which are its data cells in the allocator's order.

    With two streams each carrier has two slots. Both antennas send the sync words, and then one more training
    symbol in which the second antenna's sign is inverted.
    """

    def __init__(
        self,
        fft_len: int,
        cp_len: int,
        occupied_carriers: Any,
        pilot_carriers: Any,
        pilot_symbols: Any,
        sync_words: Any,
        rolloff: int,
        streams: int = 1,
    ) -> None:
        self.size = size = _checks.integer("fft_len", fft_len, *FFT_RANGE)
        if size % 2:
            raise ValueError(f"fft_len must be even, not {size}")
        self.prefix = _checks.integer("cp_len (at most half of fft_len)", cp_len, 1, size // 2)
        self.rolloff = _checks.integer("rolloff (at most cp_len)", rolloff, 0, self.prefix)
        self.period = size + self.prefix
        self._data_rows = _bin_rows("occupied_carriers", occupied_carriers, size)
        if not all(map(len, self._data_rows)):
            raise ValueError("each row of occupied_carriers needs at least one carrier")
        self._pilot_rows = _bin_rows("pilot_carriers", pilot_carriers, size)
        self._pilot_values = _rows("pilot_symbols", pilot_symbols, "((1, 1, 1, -1),)")
        self._cycle = math.lcm(*map(len, (self._data_rows, self._pilot_rows, self._pilot_values)))
        _checks.integer(
            "the number of symbols after which the carriers and the pilots all repeat",
            self._cycle,
            1,
            _MOST_CYCLE_CELLS // size,
        )
        self._check_pilots()
        self._words = self._checked_words(sync_words)
        self.streams = _checks.integer("streams", streams, 1, 2)
        self.training, self.is_regular = len(self._words) + self.streams - 1, len(self._data_rows) == 1
        self.data = self._data_rows[0] if self.is_regular else np.unique(np.concatenate(self._data_rows))
        self._columns = [columns_of(row, size, self.streams) for row in self._data_rows]
        self._ends = np.cumsum([len(row) for row in self._columns])  # in slots
        if self.streams > 1 and not self.has_enough_pilots:
            raise ValueError("two streams need at least two pilots in at least every other symbol")

    def _carrier(self, index: int) -> int:
        return (index + self.size // 2) % self.size - self.size // 2

    def _check_pilots(self) -> None:
        data, pilots, values = self._data_rows, self._pilot_rows, self._pilot_values
        for row in range(math.lcm(len(pilots), len(values))):
            if (count := len(pilots[row % len(pilots)])) != len(values[row % len(values)]):
                raise ValueError(
                    f"symbol {row} has {count} pilot_carriers, but {len(values[row % len(values)])} "
                    "pilot_symbols"
                )
        for row in range(math.lcm(len(data), len(pilots))):
            if len(both := np.intersect1d(data[row % len(data)], pilots[row % len(pilots)])):
                raise ValueError(
                    f"carrier {self._carrier(both[0])} is in both occupied_carriers and pilot_carriers in "
                    f"symbol {row}, so its pilot would overwrite a point of the data"
                )

    def _checked_words(self, sync_words: Any) -> Array:
        words = _rows("sync_words", sync_words, "(sync_word1, sync_word2)")
        if not any(map(len, words)):
            raise ValueError("sync_words needs at least one word, by which frames are found")
        _checks.integer("the number of sync_words", len(words), 1, _MOST_SYNC_WORDS)
        if wrong := [len(word) for word in words if len(word) != self.size]:
            raise ValueError(f"each of sync_words must have fft_len = {self.size} values, not {wrong[0]}")
        cells = np.fft.ifftshift(np.array(words, np.complex64), axes=1)
        if np.count_nonzero(cells) < _FEWEST_SYNC_CELLS:
            raise ValueError(
                f"sync_words must have at least {_FEWEST_SYNC_CELLS} values that are not zero, "
                f"not {np.count_nonzero(cells)}"
            )
        trained = np.flatnonzero(cells.any(axis=0))
        data = np.unique(np.concatenate(self._data_rows))
        # The channel's taps bridge a gap of about the FFT size over the prefix.
        apart = self._carrier_distances(data, trained)
        if apart.max() > max(self.size // self.prefix, 2):
            raise ValueError(
                f"sync_words are zero on and around carrier {self._carrier(data[apart.argmax()])}, so its "
                "channel cannot be measured. They list the carriers from the lowest up, with DC in the "
                "middle."
            )
        return cells

    def _carrier_distances(self, bins: Array, others: Array) -> Array:
        """From each bin to the nearest of the others, which are sorted."""
        around = np.concatenate([others[-1:] - self.size, others, others[:1] + self.size])
        above = np.searchsorted(around, bins)
        distances: Array = np.minimum(around[above] - bins, bins - around[above - 1])
        return distances

    @cached_property
    def grid(self) -> ResourceGrid:
        """For points at the level that the allocator is given."""
        known = np.zeros((self.training + self._cycle, self.size), np.complex64)
        is_empty = np.ones((len(known), self.streams * self.size), np.uint8)
        known[: len(self._words)] = self._words
        if self.streams > 1:
            known[self.training - 1] = self._further_training()
        data, pilots, values = self._columns, self._pilot_rows, self._pilot_values
        for row in range(self._cycle):
            known[self.training + row, pilots[row % len(pilots)]] = values[row % len(values)]
            is_empty[self.training + row, data[row % len(data)]] = 0
        pilot_bins = np.flatnonzero(known[self.training :].any(axis=0))
        return ResourceGrid(
            known,
            self.prefix,
            self.training,
            self.data,
            pilot_bins,
            rolloff=self.rolloff,
            is_empty=None if self.is_regular else is_empty,
            second=self._second_antenna() if self.streams > 1 else None,
            streams=self.streams,
        )

    def _further_training(self) -> Array:
        """Each carrier has its last value in the sync words that is not 0, times a sign of the Rudin-Shapiro
        sequence. Without those signs the symbol would pass for another preamble.
        """
        values = np.zeros(self.size, np.complex64)
        for word in self._words:
            values[word != 0] = word[word != 0]
        signed: Array = values * [(-1) ** (index & index >> 1).bit_count() for index in range(self.size)]
        return signed

    def _second_antenna(self) -> SecondAntenna:
        """Its pilots alternate in sign, so that they cannot cancel the first antenna's for long."""
        signs = np.outer([*[1] * len(self._words), -1, 1, -1], np.ones(self.size)).astype(np.float32)
        advance = max(self.prefix // _SHIFTS_IN_PREFIX, 1)
        shift = np.exp(2j * np.pi * advance * np.arange(self.size) / self.size).astype(np.complex64)
        return SecondAntenna(signs, shift, 2)

    @cached_property
    def has_enough_pilots(self) -> bool:
        """To follow the phase and the clock without decisions: two, in at least every other symbol."""
        counts = np.count_nonzero(self.grid.known[self.training :], axis=1)
        return bool(np.mean(counts >= 2) >= 0.5)

    @cached_property
    def has_steady_pilots(self) -> bool:
        """Whether each stays on its carrier, and keeps its size."""
        sizes = np.abs(self.grid.known[self.training :])
        return bool(np.allclose(sizes, sizes[0]))

    @cached_property
    def has_fixed_carriers(self) -> bool:
        return self.is_regular and len(self._pilot_rows) == 1

    @cached_property
    def preamble(self) -> Preamble:
        used = np.union1d(self.data, self.grid.pilots)
        spare = self.size // 2 - np.abs((used + self.size // 2) % self.size - self.size // 2).max()
        most_offset = min(max(spare, _LEAST_OFFSET) + 1, self.size // 2 - 2)
        return Preamble.of_pattern(self._words, self.prefix, len(used) / self.size, most_offset)

    def slots_in(self, symbols: int) -> int:
        """Those of so many symbols behind the sync words."""
        cycles, rest = divmod(symbols, len(self._ends))
        return int(cycles * self._ends[-1] + (self._ends[rest - 1] if rest else 0))

    def symbol_of(self, slot: int) -> int:
        """Counted from the frame's start."""
        cycles, rest = divmod(slot, int(self._ends[-1]))
        within = 0 if self.is_regular else int(np.searchsorted(self._ends, rest, "right"))
        return self.training + cycles * len(self._ends) + within

    @cached_property
    def _cycle_cells(self) -> Array:
        return np.concatenate([row * self.grid.width + each for row, each in enumerate(self._columns)])

    def cells_of(self, first: int, end: int) -> Array:
        """Of these slots, as a Field has them."""
        cycles, rest = np.divmod(np.arange(first, end, dtype=np.int32), self._ends[-1])
        cells: Array = (self.training + cycles * len(self._ends)) * self.grid.width + self._cycle_cells[rest]
        return cells.astype(np.int32)
