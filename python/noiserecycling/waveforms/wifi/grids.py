"""The training and the pilots of 802.11n, ac and ax, and the grids of their data fields.

These stand apart from the legacy part, which several antennas may have sent with other delays or weights.
Times are in samples at 20 MS/s, but for those of a grid, which has the frame's own rate.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from ..._checks import Array
from ...ofdm.grid import ResourceGrid, SecondAntenna, training_sources
from .carriers import HE_SIZE, carriers_of, long_training_signs, short_training_cells, training_step
from .formats import WifiFormat, chains_of, samples_before_data, subchannels_of
from .frame import PREFIX, ROLLOFF, SIZE, SYMBOL, delayed, pilot_polarities, rotation_of
from .psdu import PERIOD

BOOST = 2**0.5  # of an extended-range frame's trainings, in amplitude
# The second antenna's cyclic shift, in the legacy part and behind it.
LEGACY_SECOND_SHIFT, SECOND_SHIFT = -4, -8
_MOST_HE_SYMBOLS = 404  # which last longer than SIGNAL can say
# From this many bits in a point on, a radio's own filters ring for too long for taps alone to follow them.
_DENSE_BITS = 8
# By width, the pilots of 802.11n's first antenna and of its second, where it has two.
_HT_PAIRED_PILOTS = {
    20: np.array([[1, 1, -1, -1], [1, -1, -1, 1]]),
    40: np.array([[1, 1, -1, -1, -1, -1], [1, 1, 1, -1, 1, 1]]),
}
_HT_RATIO_CYCLES = {20: 2, 40: 6}  # the symbols after which the ratios of those pilots repeat


def prefix_of(form: WifiFormat) -> int:
    return round(20 * form.guard_us)


def period_of(form: WifiFormat) -> int:
    """The samples of a data symbol."""
    return (HE_SIZE if form.standard == "ax" else SIZE) + prefix_of(form)


def timing_bias(form: WifiFormat) -> int:
    """At the frame's own rate, the samples by which its preamble is found early.

    A second antenna's cyclic shift passes for an early echo there, and the timing falls between the two.
    """
    shift = SECOND_SHIFT if form.greenfield else LEGACY_SECOND_SHIFT
    return -shift // 2 * subchannels_of(form) * (chains_of(form) - 1)


def lag_of(form: WifiFormat, start: int, prefix: int) -> int:
    """At the frame's own rate, of a grid whose first symbol is sent at this sample. Echoes must lie in the
    middle of its prefix.
    """
    return (start + (PREFIX - prefix) // 2) * subchannels_of(form) + timing_bias(form)


def _boost(form: WifiFormat) -> float:
    return BOOST if form.extended_range else 1


def short_training(form: WifiFormat) -> Array:
    """In 64 bins for each subchannel, with the power of a data symbol unless it is boosted."""
    cells = short_training_cells(form)
    gain = _boost(form) * (len(cells) * carriers_of(form).occupancy) ** 0.5 / np.linalg.norm(cells)
    return np.array(gain * cells, np.complex64)


def long_trainings(form: WifiFormat) -> tuple[Array, Array]:
    """By symbol, the first antenna's cells, and the second's over those.

    The antennas differ in the second symbol's sign. From 802.11ac on they do not on the pilots.
    """
    cells = long_training_signs(form) * _boost(form)
    signs = np.outer([1, -1][: chains_of(form)], np.ones(len(cells)))
    ratios = signs.copy()
    if form.standard != "n":
        ratios[:, carriers_of(form).pilots] = 1
    return np.array(signs * cells, np.complex64), ratios


def _moving(signs: Array, symbols: int) -> Array:
    """By symbol. The pilots' pattern moves on by one in each."""
    moved: Array = signs[(np.arange(len(signs)) + np.arange(symbols)[:, None]) % len(signs)]
    return moved


def second_antenna(form: WifiFormat, ratios: Array) -> SecondAntenna | None:
    """``ratios`` has a row for each symbol before the data."""
    if chains_of(form) == 1:
        return None
    size = ratios.shape[1]
    cycle = _HT_RATIO_CYCLES[form.width_mhz] if form.standard == "n" else 1
    in_data = np.ones((cycle, size))
    if form.standard == "n":
        in_data[:, carriers_of(form).pilots] = _moving(_HT_PAIRED_PILOTS[form.width_mhz].prod(axis=0), cycle)
    shift = delayed(np.ones(size), SECOND_SHIFT * subchannels_of(form))
    return SecondAntenna(np.vstack([ratios, in_data]).astype(np.float32), shift, cycle)


def _pilot_cycle(form: WifiFormat) -> Array:
    """The pilots of the data symbols, until they repeat."""
    size, _, pilots, signs = carriers_of(form)
    count, earlier = PERIOD * len(pilots), 4
    if form.standard == "ax":
        count, earlier = _MOST_HE_SYMBOLS, 6 if form.extended_range else 4
    elif form.standard == "n":
        signs, earlier = (
            _HT_PAIRED_PILOTS[form.width_mhz][0] if chains_of(form) > 1 else signs,
            2 if form.greenfield else 3,
        )
    cells = np.zeros((count, size), np.complex64)
    cells[:, pilots] = pilot_polarities(earlier, count) * _moving(signs, count)
    return cells


def training_length(form: WifiFormat) -> int:
    """The samples of each long training, with its prefix."""
    return SIZE * form.training + prefix_of(form) if form.standard == "ax" else SYMBOL


def _training_gaps(form: WifiFormat) -> list[int]:
    """The samples between each long training and the data. Signal fields may lie there."""
    has_two = chains_of(form) > 1
    if form.greenfield:
        return [3 * SYMBOL, 0] if has_two else [2 * SYMBOL]
    last = SYMBOL if form.standard == "ac" else 0
    return [last + training_length(form), last] if has_two else [last]


@cache
def _data_grid(form: WifiFormat) -> ResourceGrid:
    (size, data, pilots, _), wide = carriers_of(form), subchannels_of(form)
    (trainings, ratios), prefix, step = long_trainings(form), prefix_of(form) * wide, training_step(form)
    # What is heard before the grid's first symbol is more of that symbol, unless its prefix is all there is.
    lead_in = delayed(trainings[0], prefix)
    if step == 1 and not form.greenfield and training_length(form) == period_of(form):
        short, lead_in = short_training(form), np.zeros(size, np.complex64)
        lead_in[:: size // len(short)] = short * (size / len(short)) ** 0.5
    return ResourceGrid(
        np.concatenate([trainings, _pilot_cycle(form)]),
        prefix,
        len(trainings),
        data,
        pilots,
        lead_in,
        is_tapered=True,
        is_smooth=not form.beamformed,
        rolloff=ROLLOFF,
        sources=training_sources(size, prefix, step, [gap * wide for gap in _training_gaps(form)]),
        training_step=step,
        second=second_antenna(form, ratios),
        rotation=None if form.standard == "ax" else rotation_of(wide),
        streams=form.streams,
    )


def data_grid(form: WifiFormat, point_bits: int) -> tuple[ResourceGrid, int]:
    """The long training and the data, and the samples from the preamble's start to that grid's."""
    is_rough = form.beamformed or point_bits >= _DENSE_BITS
    needs_ldpc = form.standard == "ax"
    grid = _data_grid(replace(form, mcs=0, ldpc=needs_ldpc, dcm=False, extension_us=0, beamformed=is_rough))
    return grid, lag_of(form, samples_before_data(form) - grid.training * period_of(form), prefix_of(form))
