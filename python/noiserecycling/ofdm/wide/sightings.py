"""Telling which of the subchannels' results that start together are one frame."""

import copy
from collections import Counter
from statistics import median_low
from typing import NamedTuple

from ..collisions.seed import bytes_of
from ..detector import SURE_MATCH, Detection
from ..result import DecodeResult
from ..waveform import Payload, Unsupported
from .band import Band
from .waveform import WideWaveform


class Sighting(NamedTuple):
    subchannel: int
    result: DecodeResult


class Plan(NamedTuple):
    """A frame that is still to be decoded from the wide band's samples."""

    bands: list[Band]  # the one that it fills, or one for each of its copies
    detection: Detection  # at the rate of such a band
    payload: Payload
    sightings: list[Sighting]

    @property
    def step(self) -> int:
        return self.bands[0].step


def scaled(detection: Detection, factor: int) -> Detection:
    """For samples that are so many times as dense."""
    start, offset, _, delay, *_ = detection
    return detection._replace(
        start=start * factor, offset=offset / factor, delay=delay * factor, excised=None
    )


def strongest(sightings: list[Sighting]) -> Sighting:
    return max(sightings, key=lambda each: (len(each.result.parts), each.result.detection.match))


def common_detection(sightings: list[Sighting]) -> Detection:
    """An interferer may have biased one subchannel's timing or offset, so these are the medians."""
    best, detections = strongest(sightings).result.detection, [each.result.detection for each in sightings]
    start, offset = (median_low(values) for values in zip(*(each[:2] for each in detections), strict=True))
    # The subchannels have searched all places, so no search may be made inside it, as within a sure frame.
    match = min(best.match, SURE_MATCH)
    return Detection(start, offset, match, best.start + best.delay - start, best.is_hidden, None, ())


def wide_result(in_bands: list[tuple[Band, DecodeResult]]) -> DecodeResult:
    """The first of them, with its places in the wide band's samples."""
    band, own = in_bands[0]
    result = copy.copy(own)
    result.detection, result.place = scaled(own.detection, band.step), own.place * band.step
    result.in_bands = in_bands
    return result


def one_frame(sightings: list[Sighting], total: int) -> DecodeResult:
    """The best stands for all, and the others get its bits, so that they too can be subtracted."""
    best = strongest(sightings)
    ordered = [best, *(each for each in sightings if each is not best)]
    for _, other in ordered[1:] if best.result.parts else ():
        other.parts, other.decoded = best.result.parts, best.result.decoded
    return wide_result([(Band(subchannel, 1, total), result) for subchannel, result in ordered])


def passed_frames(waveform: WideWaveform, group: list[Sighting]) -> list[list[Sighting]]:
    """Each with its copies. One that has failed is a copy if no other frame of its length has passed."""
    by_bytes: dict[frozenset[bytes], list[Sighting]] = {}
    for each in group:
        if each.result.parts:
            by_bytes.setdefault(frozenset(bytes_of(each.result)), []).append(each)
    frames = list(by_bytes.values())
    for copies in frames:
        payload = copies[0].result.segment
        if not (isinstance(payload, Payload) and waveform.may_have_copies(payload)):
            copies[:] = [strongest(copies)]  # any other is what has leaked into a neighbour
        elif sum(other[0].result.segment == payload for other in frames) == 1:
            copies += [each for each in group if each.result.segment == payload and not each.result.parts]
    return frames


def wide_plan(
    waveform: WideWaveform, wider: object, subchannel: int, sightings: list[Sighting]
) -> Plan | None:
    """None if the frame is wider than the whole band."""
    count, payload = waveform.wide_payload(wider)
    if count > waveform.subchannels:
        return None
    band = Band.around([subchannel], waveform.subchannels, count)
    return Plan([band], scaled(common_detection(sightings), count), payload, sightings)


def wide_plans(waveform: WideWaveform, group: list[Sighting]) -> list[Plan]:
    """Where the subchannels have read different headers, the most of them decide."""
    said = [(each, step.wider) for each in group if isinstance(step := each.result.segment, Unsupported)]
    plans: list[Plan] = []
    for wider, _ in Counter(wider for _, wider in said if wider).most_common():
        for (subchannel, _), own in said:
            if own != wider or any(subchannel in plan.bands[0].subchannels for plan in plans):
                continue
            band = Band.around([subchannel], waveform.subchannels, waveform.wide_payload(wider)[0])
            voters = [each for each, other in said if other == wider and each.subchannel in band.subchannels]
            plans += filter(None, [wide_plan(waveform, wider, subchannel, voters)])
    return plans


def lost_frames(group: list[Sighting]) -> list[list[Sighting]]:
    """By what their headers said. A preamble without one is taken for a part of any other frame."""
    by_header: dict[object, list[Sighting]] = {}
    for each in group:
        by_header.setdefault(each.result.segment, []).append(each)
    return [own for header, own in by_header.items() if header is not None or len(by_header) == 1]
