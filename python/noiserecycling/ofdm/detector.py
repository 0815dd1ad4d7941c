"""Finding preambles. ``lib/ofdm/sync/detector.h`` says how one is found.

The stream is searched in spans that lie at fixed places, so no chunking changes what is found.
"""

import math
from bisect import bisect
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import starmap
from typing import Any, NamedTuple

from .. import _native
from .._checks import Array
from .._lazy import Lazy
from .buffer import Capture, SampleBuffer
from .waveform import Waveform

SURE_MATCH = _native.SURE_MATCH
# The places that one search covers, in lengths of the preamble. A longer span wastes less on the margins that
# two searches share, but delays a frame more.
_LONGEST_SPAN, _SHORTEST_SPAN = 16, 3
# For a search by the pattern. With its margins and the usual prefix, this just fills four transforms.
_PATTERN_SPAN = 20


class Detection(NamedTuple):
    start: int  # in the whole stream, and early enough that the echoes lie in the middle of the prefix
    offset: float  # of the frequency, in cycles a sample
    match: float  # the share of the energy that the preamble explains
    delay: int  # of the strongest echo, after the start
    is_hidden: bool  # it shows only once the antennas cancel each other's interference
    excised: Array | None  # the samples from its start on, if it was found after their excision
    silence: Sequence[float]  # by antenna, the power shortly before it
    carrier: Hashable = None  # what a single carrier's preamble says of itself; None for OFDM


class Detector(Lazy):
    def __init__(self, waveform: Waveform) -> None:
        self._preamble, self._shortest = waveform.preamble, waveform.shortest_frame
        self.before, self.after, length = self._kernel.before, self._kernel.after, self._preamble.length
        # If it can, a span is searched before any frame that starts in it has ended.
        fitting = (self._shortest - self.after - 2 * self._preamble.period) // length
        longest = _LONGEST_SPAN if self._preamble.repeats else _PATTERN_SPAN
        self.span = length * (min(fitting, longest) if fitting >= _SHORTEST_SPAN else longest)
        self.slack = 2 * self._preamble.prefix + 8  # by which two finds of one preamble may differ
        self.cursor = -self._preamble.period  # the place before which the stream has been searched
        self._excise_from = -1  # from the cursor
        self._latest: Detection | None = None

    @cached_property
    def _kernel(self) -> _native.Detector:
        own = self._preamble
        return _native.Detector(
            own.cells,
            own.prefix,
            own.lag,
            own.repeats,
            own.settling,
            own.occupancy,
            own.most_offset,
            self._shortest,
        )

    def is_same(self, one: Detection, other: Detection) -> bool:
        is_near = abs(one.start - other.start) <= self.slack
        return is_near and (one.carrier is None) == (other.carrier is None)

    def _new(self, found: list[tuple[Any, ...]], latest: Detection | None) -> list[Detection]:
        """Two spans may both find a preamble at their border, or the later one its second half."""
        detections, length = [], self._preamble.length
        for each in starmap(Detection, found):
            if (
                latest
                and each.start - latest.start < length
                and (each.match < latest.match or self.is_same(each, latest))
            ):
                continue
            detections.append(latest := each)
        return detections

    def search(self, buffer: SampleBuffer, puts_off: bool) -> tuple[list[Detection], list[tuple[int, int]]]:
        """In every further span that the buffer now holds.

        If it ``puts_off`` excision, it also gives the start and the end of each stretch that still needs it.
        """
        spans = (buffer.end - self.after - self.cursor) // self.span
        if spans <= 0:
            return [], []
        index = self.cursor - buffer.origin
        found, self._excise_from, put_off = self._kernel.detect(
            buffer.samples, index, self.cursor, self.span, spans, self._excise_from, puts_off
        )
        self.cursor += spans * self.span
        detections = self._new(found, self._latest)
        self._latest = detections[-1] if detections else self._latest
        return detections, put_off

    def last_whole_start(self, buffer: SampleBuffer) -> int:
        """A frame that starts later cannot have ended."""
        return buffer.known_end - self._shortest + self._preamble.prefix

    def search_to_end(self, buffer: SampleBuffer) -> list[Detection]:
        """The frames beyond the cursor that may have ended. The buffer must be padded."""
        last = self.last_whole_start(buffer)
        if last < self.cursor - self._preamble.prefix:
            return []
        index, count = self.cursor - buffer.origin, max(last - self.cursor, 0)
        found = self._kernel.detect(buffer.samples, index, self.cursor, count, 1, self._excise_from, False)[0]
        return [each for each in self._new(found, self._latest) if each.start <= last]

    # The rest keeps no state, so any thread may call it. A capture must hold the margins too.

    def search_within(self, capture: Capture, first: int, end: int) -> list[Detection]:
        """As the stream is searched."""
        found = self._kernel.detect(capture.samples, first - capture.origin, first, end - first, 1, -1, False)
        return list(starmap(Detection, found[0]))

    def search_excised(self, capture: Capture, first: int, count: int) -> list[Detection]:
        place = capture.samples, first - capture.origin, first, count
        return list(starmap(Detection, self._kernel.detect_excised([place], False)))

    def search_put_off(self, captures: list[Capture], known: list[Detection]) -> list[Detection]:
        """What ``search`` has put off, without the preambles that it has found there. Each capture holds one
        stretch and its margins.
        """
        before, margins, length = self.before, self.before + self.after, self._preamble.length
        places = [
            (samples, before, origin + before, samples.shape[1] - margins) for samples, origin in captures
        ]
        starts = [-math.inf, *(each.start for each in known), math.inf]
        return [
            each
            for each in starmap(Detection, self._kernel.detect_excised(places, True))
            if starts[bisect(starts, each.start - length)] >= each.start + length
        ]

    def search_whitened(self, capture: Capture, first: int, count: int) -> list[Detection]:
        """Under wideband interference, which several antennas can cancel."""
        found = starmap(
            Detection,
            self._kernel.detect_whitened(capture.samples, first - capture.origin, first, count),
        )
        kept: list[Detection] = []
        for each in sorted(found, key=lambda each: -each.match):
            kept += [] if any(self.is_same(each, other) for other in kept) else [each]
        return sorted(kept, key=lambda each: each.start)

    def search_beside(self, capture: Capture, detection: Detection) -> list[Detection]:
        """For a sure preamble without a header. An impulse can move one by a symbol, after which it still
        matches, and so spares its own place the excision.
        """
        period = self._preamble.period
        found = self.search_excised(capture.padded(self.after), detection.start - period, 2 * period)
        return [each for each in found if not self.is_same(each, detection)]

    def search_inside(self, capture: Capture, start: int) -> list[Detection]:
        """The searches that were spared inside a sure frame. It has failed, so an overflow may have cut
        it.
        """
        first, end = start + self._preamble.length, start + self._shortest - self._preamble.length
        if end - first < self.before:
            return []
        padded = capture.padded(self.after)
        index = first - padded.origin
        inside = [each for each in self.search_within(padded, first, end) if each.excised is not None]
        if len(padded.samples) > 1 and _native.is_correlated(padded.samples, index, end - first):
            inside += self.search_whitened(padded, first, end - first)
        return inside
