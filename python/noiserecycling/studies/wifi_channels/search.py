"""Searching a wide recording for preambles at any frequency.

Trial centres lie all over the band, so the search needs neither the recording's frequency nor its tuning
error. A trial is searched only behind its onsets, and not even there if a known channel's frame explains
them.
"""

import math
from collections.abc import Iterable

import numpy as np

from ..._checks import Array
from ...recordings.channelizer import Channelizer, Segments
from ...recordings.windows import Window, windows
from ...waveforms.wifi.modes import SUBCHANNEL
from .onsets import SPACING, Onsets
from .plan import ALIASED_SAMPLES, SAME_CENTRE, Channel, ChannelPlan, without_aliases
from .sightings import Scout, Sighting

_EDGE = 1.5e6  # hertz, of the trials' filters. They pass the legacy preamble, and little of a neighbour.
_OVERHANG = 3.5e6  # hertz, by which a channel may reach beyond the recording. Its lowest rates bear that.
# Seconds around an onset that are searched. 802.11b's preamble and header take 192 µs.
_BEFORE, _BEHIND = 24e-6, 224e-6
_DSSS_PREAMBLE = 144e-6  # seconds
# A window's onsets are those from this long behind its start, to as long behind its end. So a receiver that
# starts with the window hears all of the frame that called for it.
_LEAD = 50e-6
# A frame explains the onsets from so many seconds before its start to so many behind it, where a later
# format's own training has begun. It explains those so many hertz to either side, which stops short of the
# next subchannel's trial.
_EXPLAINED, _EXPLAINED_HZ = (-24e-6, 56e-6), 18e6
_WIDEST = 4  # subchannels. Such channels exist only at 5 and 6 GHz, where no others overlap them.
# A window has at least so many samples and seconds, beside which its margins and its calls cost little.
_LEAST_WINDOW, _LEAST_SECONDS = 1 << 20, 3e-3


class ChannelSearch:
    """``plan`` has the channels that were found in the windows so far. Those need ``margin`` samples."""

    def __init__(self, rate: float, frequency: float | None) -> None:
        self.plan, self._rate = ChannelPlan(rate, frequency), rate
        self._channelizer, self._scout = Channelizer(rate, SUBCHANNEL, _EDGE, 0), Scout()
        # Channels lie on whole megahertz, so the trials of 802.11b do too.
        shift = -math.remainder(frequency or 0, 1e6)
        most = math.floor((rate / 2 - 0.42 * SUBCHANNEL + _OVERHANG) / SPACING)
        steps = SPACING * np.arange(-most, most + 1)
        self._centres = shift + steps
        self._dsss_offsets = [[-0.5e6, 0.5e6] if step % 1e6 else [-1e6, 0, 1e6] for step in steps]
        self._onsets = Onsets(rate, self._centres)
        self.margin = math.ceil((_LEAD + _BEHIND) * rate) + self._channelizer.size

    @property
    def is_over(self) -> bool:
        """Whether the channels that were found leave room for no other."""
        return not self._open_trials().any()

    def _open_trials(self) -> Array:
        is_open = np.ones(len(self._centres), bool)
        for channel in self.plan.channels:
            if channel.width == _WIDEST:
                is_open &= np.abs(self._centres - channel.centre) > _WIDEST * SUBCHANNEL / 2
        return is_open

    def add(self, window: Window) -> None:
        if self.is_over:
            return
        samples, tile = window.cut(self.margin), self._onsets.tile
        onsets, lead = self._onsets.find(samples) & self._open_trials(), round(_LEAD * self._rate)
        onsets[: (self.margin + (lead if window.start else -lead)) // tile] = False
        onsets[(self.margin + window.length + lead) // tile + 1 :] = False
        segments, sightings = Segments(self._channelizer, samples), list[Sighting]()
        known = [centre for channel in self.plan.channels for centre in channel.subchannels]
        for trial in sorted({int(np.abs(self._centres - centre).argmin()) for centre in known}):
            sightings += self._search(segments, trial, onsets)
        for each in sightings:
            if each.header and any(abs(each.centre - centre) < SAME_CENTRE for centre in known):
                self._explain(each, onsets)
        sightings += self._search_all(segments, onsets)
        for each in without_aliases(sightings):
            if each.is_dsss and each.is_likely and not self.plan.holds(Channel(each.centre)):
                sightings += self._aliases_of(each, segments, onsets)
        self.plan.note(sightings)

    def _aliases_of(self, sighting: Sighting, segments: Segments, onsets: Array) -> list[Sighting]:
        """802.11b has aliases all over its skirts, and another frame's onset may have led to one of those
        alone. So before it calls for a new receiver, every trial is searched at its time.
        """
        onsets[self._tile_at(sighting, -_DSSS_PREAMBLE)] = True
        found = self._search_all(segments, onsets)
        return [each for each in found if abs(each.start - sighting.start) <= ALIASED_SAMPLES]

    def _tile_at(self, sighting: Sighting, seconds: float) -> int:
        """The first that starts so long behind it."""
        place = self._channelizer.margin + (sighting.start / SUBCHANNEL + seconds) * self._rate
        return max(math.ceil(place / self._onsets.tile), 0)

    def _explain(self, sighting: Sighting, onsets: Array) -> None:
        first, last = (self._tile_at(sighting, seconds) for seconds in _EXPLAINED)
        onsets[first:last, np.abs(self._centres - sighting.centre) < _EXPLAINED_HZ] = False

    def _search_all(self, segments: Segments, onsets: Array) -> list[Sighting]:
        trials = np.flatnonzero(onsets.any(axis=0)).tolist()
        return [each for trial in trials for each in self._search(segments, trial, onsets)]

    def _search(self, segments: Segments, trial: int, onsets: Array) -> list[Sighting]:
        """It clears the trial's onsets. The segments behind them are joined, and searched as one."""
        own = self._channelizer
        places = np.flatnonzero(onsets[:, trial]) * self._onsets.tile - own.margin
        onsets[:, trial] = False
        changes = np.zeros(segments.count + 1, int)
        for seconds, behind, change in (-_BEFORE, 0, 1), (_BEHIND, 1, -1):
            numbers = (places + round(seconds * self._rate)) // own.step + behind
            np.add.at(changes, numbers.clip(0, segments.count), change)
        if not len(chosen := np.flatnonzero(changes.cumsum()[:-1])):
            return []
        centre, found = own.nearest(self._centres[trial]), []
        for each in self._scout.sightings(
            segments.channel(centre, 1, chosen), centre, self._dsss_offsets[trial]
        ):
            index = min(max(each.start // own.base_step, 0), len(chosen) - 1)
            found.append(each._replace(start=each.start + (int(chosen[index]) - index) * own.base_step))
        return found


def found_channels(
    blocks: Iterable[Array], antennas: int, rate: float, frequency: float | None
) -> list[Channel]:
    """In a whole recording. It reads no further once no other channel can be found."""
    search = ChannelSearch(rate, frequency)
    for window in windows(blocks, antennas, 1, window_samples(rate), search.margin):
        search.add(window)
        if search.is_over:
            break
    return search.plan.channels


def window_samples(rate: float) -> int:
    return max(_LEAST_WINDOW, round(_LEAST_SECONDS * rate))
