"""What every kind of recording comes down to: where its samples lie, and what is known of them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from .. import _checks
from .._checks import Array

MAX_SEGMENTS = 1 << 21  # a day of a KiwiSDR's chunks
# In samples a second. The first is a sample in a quarter of an hour, and the second outruns any converter.
RATE_RANGE = 1e-3, 1e12


@dataclass(frozen=True, slots=True)
class Segment:
    """Bytes that hold nothing but samples, all taken at one frequency and without a gap."""

    start: int
    size: int
    frequency: float | None = None
    date_ns: int | None = None  # of its first sample, in nanoseconds since 1970
    index: int | None = None  # of its first sample among all that the radio took, lost ones included


class Store(Protocol):
    """Samples that do not lie in a file as interleaved I and Q."""

    def read(self, channel: int, start: int, count: int) -> Array:
        """As complex64 that the caller may change. There are fewer at the end."""


@dataclass
class Contents:
    path: Path  # of the file that holds the samples
    datatype: str  # as in SigMF
    segments: list[Segment]  # with a store, the bytes that its samples would take in that datatype
    channels: int = 1  # interleaved, sample by sample
    sample_rate: float | None = None
    is_type_sure: bool = False  # as when the program that wrote the samples also wrote the header
    midpoint: float | None = None  # of unsigned samples, if it is not halfway between their extremes
    scale: float = 1.0  # for integers whose full scale is less than their type's
    frequency_wrap: int = 0  # if the frequency is known only as its remainder after division by this
    overrules_format: bool = False  # a user's sample format is ignored, and not refused, if it is another
    declared: int = 0  # samples that the metadata describes, at least
    sha512: str | None = None  # of the bytes in ``dataset``
    dataset: Segment | None = None
    link_settings: object = None
    sigmf: dict[str, Any] = field(default_factory=dict)  # the metadata as it was written, if it is SigMF
    metadata_paths: list[Path] = field(default_factory=list)
    store: Store | None = None


def add_segment(segments: list[Segment], segment: Segment) -> None:
    if len(segments) >= MAX_SEGMENTS:
        raise ValueError(f"it has more than the limit of {MAX_SEGMENTS} stretches of samples")
    segments.append(segment)


def checked_rate(name: str, rate: object) -> float:
    return _checks.real(f"{name}, in samples a second,", rate, *RATE_RANGE)
