"""What some radios' drivers do without saying so. The facts are from their sources."""

import math
import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Habits:
    filters: tuple[float, float] | None = None  # the widths that it takes, if it lists others
    # A wider filter than this needs a sample rate that is at least as high as the filter is wide.
    widest_low_if_filter: float = math.inf
    has_gain_reductions: bool = False  # a higher setting amplifies less
    fastest_stream: float = math.inf  # samples a second that reach the computer without gaps


_KNOWN = {
    # It lists filters up to 10 MHz, keeps the last one until it reboots, and is joined by USB 2.
    "plutosdr": Habits(filters=(0.2e6, 56e6), fastest_stream=6e6),
    # At 2 MS/s and its halves, it runs with a low IF, beside which no wider filter fits.
    "sdrplay": Habits(widest_low_if_filter=1.536e6, has_gain_reductions=True),
}


def habits_of(arguments: str) -> Habits:
    """By the driver that the arguments name, since gr-soapy does not tell Python which one it has opened."""
    names = re.findall(r"=\s*(\w+)", arguments.lower())
    return next((_KNOWN[name] for name in names if name in _KNOWN), Habits())
