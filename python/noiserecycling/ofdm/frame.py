"""A frame on its way through the receiver: from its detection to its header, and what became of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic

from .. import _native
from .._checks import Array
from .pace import Pace
from .receptions import Detection, Receptions
from .waveform import Header, Payload, Waveform


@dataclass(frozen=True)
class Outcome:
    data: bytes | None  # if the frame passed its check
    codewords: Array  # (words, n): the best guesses
    failed_words: int
    reception: _native.Reception  # that gave them


@dataclass(frozen=True)
class Frame(Generic[Header]):
    """A frame whose header has been read."""

    header: Header
    payload: Payload | None
    receptions: Receptions
    start: int  # in the whole stream
    outcome: Outcome | None = None  # if it has been decoded too


def _efforts(receptions: Receptions) -> Iterator[_native.Reception]:
    """Each has done more against interference."""
    if receptions.is_hidden and receptions.may_go_on():
        yield receptions.nulling()
    yield (diversity := receptions.diversity())
    if diversity.excise():
        yield diversity
    if receptions.can_null and not receptions.is_hidden and receptions.may_go_on():
        yield receptions.nulling()
    if receptions.may_go_on():
        diversity.search(None)
        yield diversity


def open_frame(waveform: Waveform[Header], detection: Detection, pace: Pace) -> Frame[Header] | None:
    """Read the header, if that can be done."""
    receptions, field = Receptions(waveform.grid, detection, pace), waveform.header_field
    for reception in _efforts(receptions):
        if found := waveform.read_header(reception.llr(field.kernel)):
            receptions.know(field, found.bits)
            return Frame(found.header, found.payload, receptions, detection.preamble.start)
    return None
