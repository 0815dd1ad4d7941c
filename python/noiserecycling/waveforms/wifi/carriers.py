"""The subcarriers of 802.11n, ac and ax at each width: their pilots, and the signs of their trainings."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from .formats import WifiFormat, subchannels_of
from .frame import LONG_SIGNS, SHORT, SIZE, cells_of_signs, repeated

HE_SIZE = 256  # at 20 MHz


class _Plan(NamedTuple):
    innermost: int  # subcarrier
    outermost: int
    pilots: tuple[int, ...]  # those above the centre
    pilot_signs: str  # from the lowest pilot up, in the first data symbol


# By width in megahertz.
_HT_PLANS = {
    20: _Plan(1, 28, (7, 21), "+++-"),
    40: _Plan(2, 58, (11, 25, 53), "+++--+"),
    80: _Plan(2, 122, (11, 39, 75, 103), "+++--+++"),
}
_HE_PLANS = {
    20: _Plan(2, 122, (22, 48, 90, 116), "+++--+++"),
    40: _Plan(3, 244, (10, 36, 78, 104, 144, 170, 212, 238), 2 * "+++--+++"),
    80: _Plan(3, 500, (24, 92, 158, 226, 266, 334, 400, 468), 2 * "+++--+++"),
}
_UPPER_HALF = _Plan(17, 122, _HE_PLANS[20].pilots, "+++-")  # of 106 tones, with none below the centre

_FILLED = LONG_SIGNS.replace("0", "+")  # the legacy training, with a sign in its centre too
_HT_LONG_SIGNS = {
    20: f"++{LONG_SIGNS}--",
    40: f"{_FILLED}---+000-++-{_FILLED}",
    80: f"{_FILLED}---++-+-++-{_FILLED}+-+-000+--+{_FILLED}---++-+-++-{_FILLED}",
}
_COMB, _INVERTED_COMB = "---+++-+++-++-+", "+++---+---+--+-"
_HE_SHORT_SIGNS = {
    20: "---+++-0++-++-+",
    40: f"{_COMB}0{_INVERTED_COMB}",
    80: f"{_COMB}+{_INVERTED_COMB}0{_INVERTED_COMB}+{_INVERTED_COMB}",
}
# By width, and by the training's length in units of 3.2 µs. The shorter ones have only every second or every
# fourth subcarrier.
_HE_LONG_SIGNS = {
    20: {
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
    },
    40: {
        1: (
            "++++-++--+-+-+--+-+++--++++++++-++--+-+-+--+-+++--++++-+-+---0++--+-++++++-++--+-+++++-+--"
            "-++---+----+--++-+-----+-+++--+++"
        ),
        2: (
            "+-----++--+-+------++++-+-++-----++--+-+-+++++----+-+-+++++-+--+-+--+++++--++-+-++++++----"
            "+-+-------++--+-+-+++++----+-+-000-----++--+-+------+-++-+-+++++++--++-+-+-----+-++-+-++++"
            "+++--++-+-+-----++--+-+------+-++-+-++-----++--+-+-+++++-+--+-+-+"
        ),
        4: (
            "+----+--++-+-+-++-+---++-------+--++-+-----+-+++--+++--++++-++--+-+-+--+-+++--+++----+--++"
            "-+-----+-+++--++++++++-++--+-+++++-+---++--------+--++-+-+-++-+---++-------+--++-+-----+-+"
            "++--+++------+--++-+-+-++-+---++---++++-++--+-+++++-+---++---+00000-++++-++--+-+-+--+-+++-"
            "-+++++++-++--+-+++++-+---++---++----+--++-+-+-++-+---++---++++-++--+-+++++-+---++---+----+"
            "--++-+-+-++-+---++---+----+--++-+-+-++-+---++-------+--++-+-----+-+++--+++-+----+--++-+-+-"
            "++-+---++---++++-++--+-+++++-+---++----"
        ),
    },
    80: {
        1: (
            "--+++++---++--+-+------++--+-+-----++--+-+-+++++--++-+-+----+------+++--++-+-++++++--++-+-"
            "++++-++--+-+-+++++--++-+-+----+-+--0-++--++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-+"
            "+++-+--+--+++--++-+-++++++--++-+-++++-++--+-+-+++++--++-+-+----+-+---++"
        ),
        2: (
            "++-+++-++++---+--++-+++----++++-+++-+--+---++---+--+-++-++-+---+----+--++-+++----+-+++-+++"
            "+---+++--+++-++-+----+---+-++-++---+---+-++-+++--+++-++-+--+-+++-++++---+--++-+++----+++--"
            "--+---+-+++--+++-++-+----+---+-++-++-++--+---++++-+---+----++++---+++000+--++-+---++++-+++"
            "-+----+++-++--+--+--+-+++-++++-+--+---++---+-+++-++++---++++---+--++-+++----+---+-++-+--+-"
            "--++---+--+-+++-+++-+-++-+---+----+-++-+++--+++---++++-+++-+----+++-++--+----+---+-++-++-+"
            "--+---++---+--+-+++-++++----+++-++--+---++++-+++-++"
        ),
        4: (
            "++-+-+---+---++-+++++--++++-+-+--++-+++--+----+++------++++++-+++-++---+-+--++-+-+++++--++"
            "+-++---+-++-++-+--++++--+++++-++---+---+-+-++-+-+-+++-+++--+-----++----+-+-++--+---++-++++"
            "---++++-+++++++-+++-++---+-+--++-+-+++++--+++-++---+-++-++-+--+-+-+-+++-+++--+-----++----+"
            "-+-++--+---++-++++---++++-+------+---+--+++-+-++--+-+-----++---+--+++-+--+--+-++++++--++++"
            "+-++---+---+-+-++-+-+-+++-+++--+-----++----+-+-++--+---++-++++---++++--++++++-+++-++---+-+"
            "--++-+-+++++--+++-++---+-++-++-+---+-+----+++--+00000+------+-++--++-+-++--+-+---++-+++-++"
            "+++++-+--+--+-+++--+---++-----+-----++-----+--+++-+++-+-+-----+++----+--+++-++--+-+-------"
            "++---+--+++-+--+--+-+++-+--++-+-+++--+---+-------+-++-++-+---++-+++--+++++-+----++-----+--"
            "+++-+++-+-+-----+++----+--+++-++--+-+-+++-+--++-+-+++--+---+-------+-++-++-+---++-+++--+++"
            "++-+++++--+++++-++---+---+-+-+++++---++++-++---+--++-+-+------++---+--+++-+--+--+-+-+-+--+"
            "+-+-+++--+---+-------+-++-++-+---++-+++--+++++-+----++-----+--+++-+++-+-+-----+++----+--++"
            "+-++--+-+-+"
        ),
    },
}


class Carriers(NamedTuple):
    size: int
    data: Array  # bins
    pilots: Array
    pilot_signs: Array

    @property
    def occupancy(self) -> float:
        return (len(self.data) + len(self.pilots)) / self.size

    @property
    def is_used(self) -> Array:
        return np.isin(np.arange(self.size), np.concatenate([self.data, self.pilots]))


@cache
def _carriers(plan: _Plan, size: int) -> Carriers:
    used, pilots = np.arange(plan.innermost, plan.outermost + 1), np.array(plan.pilots)
    if plan is not _UPPER_HALF:
        used, pilots = (np.concatenate([-each[::-1], each]) for each in (used, pilots))
    signs = np.array([1 if sign == "+" else -1 for sign in plan.pilot_signs])
    return Carriers(size, np.array(np.setdiff1d(used, pilots) % size, np.int32), pilots % size, signs)


def carriers_of(form: WifiFormat) -> Carriers:
    if form.standard != "ax":
        return _carriers(_HT_PLANS[form.width_mhz], SIZE * subchannels_of(form))
    return _carriers(
        _UPPER_HALF if form.tones == 106 else _HE_PLANS[form.width_mhz], HE_SIZE * subchannels_of(form)
    )


def training_step(form: WifiFormat) -> int:
    """The long training has only every so many subcarriers."""
    return HE_SIZE // SIZE // form.training if form.standard == "ax" else 1


def long_training_signs(form: WifiFormat) -> Array:
    """By bin."""
    carriers = carriers_of(form)
    if form.standard != "ax":
        return cells_of_signs(_HT_LONG_SIGNS[form.width_mhz], 1, carriers.size)
    signs = cells_of_signs(_HE_LONG_SIGNS[form.width_mhz][form.training], training_step(form), carriers.size)
    return np.array(signs * carriers.is_used, np.complex64)


def short_training_cells(form: WifiFormat) -> Array:
    """In 64 bins for each subchannel, and of any power."""
    if form.standard != "ax":
        return repeated(SHORT, subchannels_of(form))
    signs = cells_of_signs(_HE_SHORT_SIGNS[form.width_mhz], 4, SIZE * subchannels_of(form))
    return np.array((1 + 1j) * signs * carriers_of(form).is_used[:: HE_SIZE // SIZE], np.complex64)
