"""What every kind of recording comes down to: where its samples lie in a file, and what is known of them."""

from dataclasses import dataclass, field
from pathlib import Path

MAX_SEGMENTS = 1 << 21  # a day of a KiwiSDR's chunks


@dataclass(frozen=True, slots=True)
class Segment:
    """Bytes that hold nothing but samples, all taken at one frequency."""

    start: int
    size: int
    frequency: float | None = None


@dataclass
class Contents:
    path: Path  # of the file that holds the samples
    datatype: str  # as in SigMF
    segments: list[Segment]
    channels: int = 1  # interleaved, sample by sample
    sample_rate: float | None = None
    is_type_sure: bool = False  # as when the program that wrote the samples also wrote the header
    midpoint: float | None = None  # of unsigned samples, if it is not halfway between their extremes
    declared: int = 0  # samples that the metadata describes, at least
    sha512: str | None = None  # of the bytes in ``dataset``
    dataset: Segment | None = None
    link_settings: object = None
    metadata_paths: list[Path] = field(default_factory=list)


def add_segment(segments: list[Segment], segment: Segment) -> None:
    if len(segments) >= MAX_SEGMENTS:
        raise ValueError(f"it has more than the limit of {MAX_SEGMENTS} stretches of samples")
    segments.append(segment)
