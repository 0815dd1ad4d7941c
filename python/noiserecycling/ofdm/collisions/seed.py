"""What is known of a frame before its collision is decoded, and where frames lie."""

from typing import NamedTuple

from ..detector import Detection
from ..result import DecodeResult
from ..single_carrier import CarrierPayload, CarrierSegment, first_segment
from ..waveform import Header, Payload, Step, Unsupported, Waveform, span_of

REMEMBERED = 32  # frames, which is more than the longest can overlap unless they are very short
_SEGMENTS = Header, Payload, CarrierPayload


class Seed(NamedTuple):
    detection: Detection
    segment: Step | CarrierPayload | None = None
    decoded: object = None  # what has passed its whole check
    parts: dict[int, tuple[bytes, int]] | None = None  # as a result has them
    is_forgotten: bool = False  # its headers were read, but a copy of the receiver could not keep them


def seed_of(result: DecodeResult) -> Seed:
    return Seed(result.detection, result.segment, result.decoded if result.is_whole else None, result.parts)


def bytes_of(frame: Seed | DecodeResult) -> set[bytes]:
    return {data for data, _ in frame.parts.values()} if frame.parts else set()


def end_of(waveform: Waveform, frame: Seed | DecodeResult) -> int:
    """The place behind a frame, or behind its first header if no more is known of it."""
    known = frame.segment
    segment = known if isinstance(known, _SEGMENTS) else first_segment(waveform, frame.detection)
    if isinstance(segment, CarrierSegment):
        return frame.detection.start + segment.span
    return frame.detection.start + span_of(segment) + segment.format.grid.prefix // 2


def _reach_of(waveform: Waveform, frame: Seed | DecodeResult) -> int:
    """A frame whose header is lost may have lost one behind its first."""
    is_unread = frame.segment is None and frame.detection.carrier is None
    return end_of(waveform, frame) + (waveform.first_segment.format.further_headers if is_unread else 0)


def overlap(waveform: Waveform, one: Seed | DecodeResult, other: Seed | DecodeResult) -> bool:
    """Frames that only touch, as those of a stream do, may seem to share most of a symbol."""
    end = min(_reach_of(waveform, one), _reach_of(waveform, other))
    return end - max(one.detection.start, other.detection.start) > waveform.preamble.period


def can_collide(waveform: Waveform, frame: Seed | DecodeResult) -> bool:
    """Without a check, a frame could not be told from what subtracting another has left."""
    segment = frame.segment or waveform.first_segment
    if isinstance(segment, CarrierPayload):
        return True
    return not isinstance(segment, Unsupported) and segment.format.has_check
