"""The training and the pilots of 802.11n, ac and ax, and the grids of their data fields.

These stand apart from the legacy part, which several antennas may have sent with other delays or weights.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ...ofdm.grid import ResourceGrid, SecondAntenna, training_sources
from .formats import WifiFormat, samples_before_data
from .frame import (
    HT_DATA,
    HT_LONG,
    PILOT_SIGNS,
    PILOTS,
    PREFIX,
    ROLLOFF,
    SHORT,
    SIZE,
    SYMBOL,
    cells_of_signs,
    delayed,
    pilot_polarities,
)
from .psdu import PERIOD

HE_SIZE = 256
BOOST = 2**0.5  # of an extended-range frame's trainings, in amplitude
# Samples. The second antenna's cyclic shift, in the legacy part and behind it.
LEGACY_SECOND_SHIFT, SECOND_SHIFT = -4, -8
_MOST_HE_SYMBOLS = 404  # which last longer than SIGNAL can say
# From this many bits in a point on, a radio's own filters ring for too long for taps alone to follow them.
_DENSE_BITS = 8
# The signs of the long training, by its length in units of 3.2 µs. The shorter ones have only every second or
# every fourth subcarrier.
_HE_LONG_SIGNS = {
    1: "-++-+-++++--+++---+--++--+--+-0-++++++-----+---+--+--+-+-----",
    2: (
        "---++-+----+-+--++-+++++-+-+--++-+----+-+++--+-----+---+++--+0+-++-++-++--+-++++-+-++--+--"
        "---+-++--++-+----+-+++--+-----+-+"
    ),
    4: (
        "--+-+-+++-+++--+-----++----++-+-++++-+--++-++++--+---++++-++----+--++-+----+-+------++----"
        "-+--+++-+++-+-+-----+++---+-+++000-+-+-++-+++--+--+-+-+++-+++--+-----++------+-+----+-++--"
        "+----++-+++++++-++----+--++-+----+-+--++++--+++++-++---+---+-+-++"
    ),
}
_HE_SHORT = cells_of_signs("---+++-0++-++-+", 4) * np.complex64((1 + 1j) / 2**0.5)  # in 64 bins
_HE_PILOTS = {242: np.array([-116, -90, -48, -22, 22, 48, 90, 116]), 106: np.array([22, 48, 90, 116])}
_HE_PILOT_SIGNS = {242: np.array([1, 1, 1, -1, -1, 1, 1, 1]), 106: PILOT_SIGNS}
_HE_SUBCARRIERS = {242: np.r_[-122:-1, 2:123], 106: np.r_[17:123]}
_HT_STBC_PILOT_SIGNS = np.array([1, 1, -1, -1])
_HT_STBC_PILOT_RATIOS = np.array([[1, -1, 1, -1], [-1, 1, -1, 1]])  # the second antenna's over those


class Carriers(NamedTuple):
    size: int
    data: Array  # bins
    pilots: Array

    @property
    def occupancy(self) -> float:
        return (len(self.data) + len(self.pilots)) / self.size


HT_CARRIERS = Carriers(SIZE, HT_DATA, PILOTS)


def carriers_of(form: WifiFormat) -> Carriers:
    if form.standard != "ax":
        return HT_CARRIERS
    data = np.setdiff1d(_HE_SUBCARRIERS[form.tones], pilots := _HE_PILOTS[form.tones])
    return Carriers(HE_SIZE, np.array(data % HE_SIZE, np.int32), pilots % HE_SIZE)


def prefix_of(form: WifiFormat) -> int:
    return round(20 * form.guard_us)


def period_of(form: WifiFormat) -> int:
    """The samples of a data symbol."""
    return (HE_SIZE if form.standard == "ax" else SIZE) + prefix_of(form)


def lag_of(start: int, prefix: int) -> int:
    """Of a grid whose first symbol is sent at this sample. Echoes must lie in the middle of its prefix."""
    return start + (PREFIX - prefix) // 2


def _boost(form: WifiFormat) -> float:
    return BOOST if form.extended_range else 1


def _is_used(form: WifiFormat) -> Array:
    size, data, pilots = carriers_of(form)
    return np.isin(np.arange(size), np.concatenate([data, pilots]))


def short_training(form: WifiFormat) -> Array:
    """In 64 bins, with the power of a data symbol unless it is boosted."""
    cells = _HE_SHORT * _is_used(form)[:: HE_SIZE // SIZE] if form.standard == "ax" else SHORT
    gain = _boost(form) * (SIZE * carriers_of(form).occupancy) ** 0.5 / np.linalg.norm(cells)
    return np.array(gain * cells, np.complex64)


def long_trainings(form: WifiFormat) -> tuple[Array, Array]:
    """By symbol, the first antenna's cells, and the second's over those.

    The antennas differ in the second symbol's sign. From 802.11ac on they do not on the pilots.
    """
    cells = HT_LONG
    if form.standard == "ax":
        step = HE_SIZE // SIZE // form.training
        cells = cells_of_signs(_HE_LONG_SIGNS[form.training], step, HE_SIZE) * _is_used(form) * _boost(form)
    signs = np.outer([1, -1][: 1 + form.stbc], np.ones(len(cells)))
    ratios = signs.copy()
    if form.standard != "n":
        ratios[:, carriers_of(form).pilots] = 1
    return np.array(signs * cells, np.complex64), ratios


def second_antenna(form: WifiFormat, ratios: Array) -> SecondAntenna | None:
    """``ratios`` has a row for each symbol before the data."""
    if not form.stbc:
        return None
    size = ratios.shape[1]
    in_pairs = np.ones((2, size))
    if form.standard == "n":
        in_pairs[:, PILOTS] = _HT_STBC_PILOT_RATIOS
    return SecondAntenna(
        np.vstack([ratios, in_pairs]).astype(np.float32), delayed(np.ones(size), SECOND_SHIFT)
    )


def _pilot_cycle(form: WifiFormat) -> Array:
    """The pilots of the data symbols, until they repeat. Their pattern moves on by one in each symbol."""
    (size, _, pilots), signs, count = carriers_of(form), PILOT_SIGNS, PERIOD * len(PILOTS)
    if form.standard == "ax":
        signs, count, earlier = _HE_PILOT_SIGNS[form.tones], _MOST_HE_SYMBOLS, 6 if form.extended_range else 4
    elif form.standard == "n":
        signs, earlier = _HT_STBC_PILOT_SIGNS if form.stbc else signs, 2 if form.greenfield else 3
    else:
        earlier = 4
    cells = np.zeros((count, size), np.complex64)
    pattern = signs[(np.arange(len(signs)) + np.arange(count)[:, None]) % len(signs)]
    cells[:, pilots] = pilot_polarities(earlier, count) * pattern
    return cells


def training_length(form: WifiFormat) -> int:
    """The samples of each long training, with its prefix."""
    return SIZE * form.training + prefix_of(form) if form.standard == "ax" else SYMBOL


def _training_gaps(form: WifiFormat) -> list[int]:
    """The samples between each long training and the data. Signal fields may lie there."""
    if form.greenfield:
        return [3 * SYMBOL, 0] if form.stbc else [2 * SYMBOL]
    last = SYMBOL if form.standard == "ac" else 0
    return [last + training_length(form), last] if form.stbc else [last]


@cache
def _data_grid(form: WifiFormat) -> ResourceGrid:
    (size, data, pilots), prefix = carriers_of(form), prefix_of(form)
    trainings, ratios = long_trainings(form)
    step = HE_SIZE // SIZE // form.training if form.standard == "ax" else 1
    # What is heard before the grid's first symbol is more of that symbol, unless its prefix is all there is.
    lead_in = delayed(trainings[0], prefix)
    if step == 1 and not form.greenfield and training_length(form) == size + prefix:
        lead_in = np.zeros(size, np.complex64)
        lead_in[:: size // SIZE] = short_training(form) * (size / SIZE) ** 0.5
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
        sources=training_sources(size, prefix, step, _training_gaps(form)),
        training_step=step,
        second=second_antenna(form, ratios),
    )


def data_grid(form: WifiFormat, point_bits: int) -> tuple[ResourceGrid, int]:
    """The long training and the data, and the samples from the preamble's start to that grid's."""
    is_rough = form.beamformed or point_bits >= _DENSE_BITS
    grid = _data_grid(replace(form, mcs=0, ldpc=False, dcm=False, extension_us=0, beamformed=is_rough))
    return grid, lag_of(samples_before_data(form) - grid.training * grid.period, grid.prefix)
