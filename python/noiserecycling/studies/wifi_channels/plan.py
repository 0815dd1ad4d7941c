"""Which receivers a recording needs, by the preambles that were seen in it."""

from collections.abc import Iterator
from typing import NamedTuple

from ...ofdm.waveform import Payload, Unsupported
from ...waveforms.wifi.channel_numbers import channel_around
from ...waveforms.wifi.modes import SUBCHANNEL
from .sightings import Sighting

# In hertz. The stations on one channel differ by a third of this at most, and channels by five times as much.
SAME_CENTRE = 1e6
_CENTRED = 150e3  # hertz, which any receiver follows. A channel so near the centre is not shifted at all.
_OCCUPIED = 0.91  # of a wide channel, by its narrowest format
# In samples at 20 MS/s, which is 2 µs. A frame's echoes and its antennas' cyclic shifts lie within that.
SIMULTANEOUS = 40
# A preamble may also be found this many hertz away, and this many samples early or late, with a poorer match.
_ALIASED, ALIASED_SAMPLES = 15e6, 200
FADED = 10**-1.5  # the copies of a duplicate differ by less in power, and a transmitter's images by more


class Channel(NamedTuple):
    centre: float  # in hertz from the recording's
    width: int = 1  # in subchannels of 20 MHz

    @property
    def subchannels(self) -> list[float]:
        """Their centres."""
        return [self.centre + SUBCHANNEL * (index - (self.width - 1) / 2) for index in range(self.width)]

    def holds(self, other: "Channel") -> bool:
        """Whether its receiver delivers that channel's frames too."""
        steps = range(other.width, 2 * self.width, 2 * other.width) if other.width <= self.width else ()
        centres = (self.centre + SUBCHANNEL * (step - self.width) / 2 for step in steps)
        return any(abs(centre - other.centre) < SAME_CENTRE for centre in centres)

    def overlaps(self, other: "Channel") -> bool:
        return abs(self.centre - other.centre) < SUBCHANNEL * (self.width + other.width) / 2 - SAME_CENTRE

    def fits(self, rate: float) -> bool:
        return abs(self.centre) + _OCCUPIED * SUBCHANNEL * self.width / 2 <= rate / 2


def _neighbours(sightings: list[Sighting], reach: int) -> Iterator[tuple[Sighting, list[Sighting]]]:
    """Each with all that start within this reach of it. They are in the order of their starts."""
    low = high = 0
    for each in sightings:
        while sightings[low].start < each.start - reach:
            low += 1
        while high < len(sightings) and sightings[high].start <= each.start + reach:
            high += 1
        yield each, sightings[low:high]


def without_aliases(sightings: list[Sighting]) -> list[Sighting]:
    def rank(each: Sighting) -> tuple[bool, bool, float]:
        """An 802.11b header can be read at its aliases too, so only the power tells those apart."""
        return each.header is not None, each.is_likely or each.is_dsss, each.power

    return [
        each
        for each, others in _neighbours(sorted(sightings, key=lambda each: each.start), ALIASED_SAMPLES)
        if not any(
            abs(other.centre - each.centre) < _ALIASED and rank(other) > rank(each) for other in others
        )
    ]


def _weakest_copy(block: Channel, copies: list[Sighting]) -> float:
    """The power in the block's weakest subchannel, which is 0 if one has no preamble."""
    return min(
        max((each.power for each in copies if abs(each.centre - centre) < SAME_CENTRE), default=0)
        for centre in block.subchannels
    )


class ChannelPlan:
    """None of its ``channels`` holds another. ``frequency`` is the recording's centre, if that is known."""

    def __init__(self, rate: float, frequency: float | None) -> None:
        self._rate, self._frequency = rate, frequency
        self.channels: list[Channel] = []

    def holds(self, channel: Channel) -> bool:
        return any(known.holds(channel) for known in self.channels)

    def _add(self, channel: Channel) -> None:
        if not self.holds(channel):
            channel = channel if abs(channel.centre) > _CENTRED else channel._replace(centre=0.0)
            self.channels = [*(known for known in self.channels if not channel.holds(known)), channel]

    def note(self, sightings: list[Sighting]) -> None:
        for each, others in _neighbours(without_aliases(sightings), SIMULTANEOUS):
            if each.is_likely:
                self._add(self._wide_channel(each, others) or Channel(each.centre))

    def _wide_channel(self, sighting: Sighting, simultaneous: list[Sighting]) -> Channel | None:
        """A wide frame has the legacy preamble in each of its subchannels. Its header tells its width, but
        not which of them this is.
        """
        header = sighting.header
        if isinstance(header, Unsupported) and header.wider:
            width_mhz = header.wider.format.width_mhz
            block = self._block(sighting, simultaneous, width_mhz // 20) or self._numbered(
                sighting, width_mhz
            )
            return block if block and block.fits(self._rate) else None
        if not isinstance(header, Payload) or header.context.extension or len(simultaneous) < 2:
            return None
        # A legacy frame says nothing of its duplicates, so they are known by their equal headers.
        copies = [
            each for each in simultaneous if each.header == header and each.power > FADED * sighting.power
        ]
        if _weakest_copy(Channel(sighting.centre), copies) < FADED * max(each.power for each in copies):
            return None
        blocks = (self._block(sighting, copies, width) for width in (4, 2))
        return next((block for block in blocks if block and block.fits(self._rate)), None)

    def _block(self, sighting: Sighting, copies: list[Sighting], width: int) -> Channel | None:
        """The block of this width around the sighting that has a copy in every subchannel."""
        blocks = [Channel(centre, width) for centre in Channel(sighting.centre, width).subchannels]
        numbered = self._numbered(sighting, 20 * width)
        complete = [block for block in blocks if _weakest_copy(block, copies)]
        if numbered and any(numbered.holds(block) for block in complete):
            return numbered
        return max(complete, key=lambda block: _weakest_copy(block, copies), default=None)

    def _numbered(self, sighting: Sighting, width_mhz: int) -> Channel | None:
        """Where the standard puts a channel of this width, with the sighting's own error in frequency."""
        if self._frequency is None:
            return None
        own, wide = (channel_around(self._frequency + sighting.centre, each) for each in (20, width_mhz))
        return own and wide and Channel(sighting.centre + wide.frequency - own.frequency, width_mhz // 20)
