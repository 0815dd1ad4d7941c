"""The numbers and the frequencies of Wi-Fi's channels at 2.4, 5 and 6 GHz (IEEE 802.11, annex E)."""

from typing import NamedTuple

_STEP = 5e6  # hertz from one number to the next
# A signal so near to a channel is taken to be on it, since a receiver follows offsets as large as this.
MOST_ERROR = 1.4e6


class _Run(NamedTuple):
    """Channels whose numbers count from one frequency."""

    base: float
    first: int
    last: int
    is_tiled: bool  # its channels of 20 MHz do not overlap, and wide ones join them from the first on


_RUNS = (
    _Run(2407e6, 1, 13, False),
    _Run(2414e6, 14, 14, False),
    _Run(5000e6, 36, 64, True),
    _Run(5000e6, 100, 144, True),
    _Run(5000e6, 149, 177, True),
    _Run(5950e6, 1, 233, True),
    _Run(5925e6, 2, 2, False),
)


class NumberedChannel(NamedTuple):
    number: int
    frequency: float
    width_mhz: int | None  # that the number implies; at 2.4 GHz it implies none


def _numbered(run: _Run, number: int) -> NumberedChannel | None:
    if not run.first <= number <= run.last:
        return None
    frequency = run.base + _STEP * number
    if not run.is_tiled:
        return NumberedChannel(number, frequency, None)
    for count in 1, 2, 4:  # subchannels, each of which takes four numbers
        reach = 2 * (count - 1)
        if (number - reach - run.first) % (4 * count) == 0 and number + reach <= run.last:
            return NumberedChannel(number, frequency, 20 * count)
    return None


def channels_numbered(number: int) -> list[NumberedChannel]:
    """From the lowest band up, since 6 GHz uses the other bands' numbers again."""
    return [channel for run in _RUNS if (channel := _numbered(run, number))]


def channel_near(frequency: float) -> NumberedChannel | None:
    for run in _RUNS:
        channel = _numbered(run, round((frequency - run.base) / _STEP))
        if channel and abs(channel.frequency - frequency) <= MOST_ERROR:
            return channel
    return None


def channel_around(frequency: float, width_mhz: int) -> NumberedChannel | None:
    """The one of this width that holds the channel at this frequency. Only 5 and 6 GHz settle that."""
    reach = (width_mhz - 20) // 2
    nearby = (channel_near(frequency + 1e6 * step) for step in range(-reach, reach + 1, 10))
    return next((each for each in nearby if each and each.width_mhz == width_mhz), None)
