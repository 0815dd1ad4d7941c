"""A frame on its way through the receiver: from its detection to its header, and what became of it."""

from dataclasses import dataclass
from typing import Generic

import numpy as np

from .. import _native
from .._checks import Array
from .acquisition import Detection
from .waveform import Header, Payload, Waveform


@dataclass(frozen=True)
class Frame(Generic[Header]):
    """A frame whose header has been read."""

    header: Header
    payload: Payload | None
    reception: _native.Reception
    start: int  # in the whole stream


@dataclass(frozen=True)
class Outcome:
    data: bytes | None  # if the frame passed its check
    codewords: Array  # (words, n): the best guesses
    failed_words: int


def open_frame(waveform: Waveform[Header], detection: Detection) -> Frame[Header] | None:
    """Read the header, with more effort against interference each time that it fails."""
    reception = _native.Reception(waveform.grid.kernel, np.atleast_2d(detection.samples), detection.offset)
    field = waveform.header_field.kernel
    found = waveform.read_header(reception.llr(field))
    if not found and reception.excise():
        found = waveform.read_header(reception.llr(field))
    if not found:
        reception.search(None)
        found = waveform.read_header(reception.llr(field))
    if not found:
        return None
    reception.know(field, found.bits)
    return Frame(found.header, found.payload, reception, detection.start)
