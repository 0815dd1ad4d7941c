"""What became of a preamble."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .. import _native
from .._checks import Array
from .buffer import Capture
from .detector import Detection
from .receptions import Receptions
from .single_carrier import CarrierPayload
from .waveform import Payload, Unsupported
from .wide.band import Band

Enclosing = tuple[Detection, Any]  # a frame's preamble, and its payload of either kind


class Separation(NamedTuple):
    """By antenna and from the place ``start`` on, the samples of a frame that has collided, and those of the
    frames that it has collided with.
    """

    start: int
    own: Array
    others: Array


class DecodeResult:
    """Most frames need only the first few of these, so the others have their defaults in the class."""

    measurement: Any = None  # a native one, or a single carrier's own
    is_whole = False  # every part has passed its check
    is_beyond_doubt = False  # it failed its check, though the decoder is sure of every bit
    had_plain_pass = had_excised_pass = False  # on the fast path
    disagreement = math.inf  # what several antennas heard beside it there, if that was steady
    capture: Capture | None = None  # its samples, if they were kept
    receptions: Receptions | None = None  # if it got that far
    reception: _native.Reception | None = None  # the one that gave the best guess
    codewords: Array | None = None  # (words, n): that guess, if a bank of decoders made it
    failed_words = 0
    guess: object = None  # the same as the check was given it, if that failed
    is_cut_off = False  # most of it is silent
    was_skipped = False  # a live receiver ran out of time for it
    # The steady power that was heard beside it. It is infinite if that has risen in
    # mid-frame, or if anything else suggests a collision.
    foreign_power = math.inf
    least_noise = math.inf  # in any of its symbols, if it has passed with nothing cancelled
    enclosing: Enclosing | None = None  # a frame that was still going on when this one began
    separation: Separation | None = None  # if it has collided
    # From a receiver with subchannels: the same at the rate of the band that it fills, or of each of its
    # copies. Only its preamble and its place are then in the wide band's samples.
    in_bands: "Sequence[tuple[Band, DecodeResult]]" = ()
    place = 0  # at which it came out, which is mostly its end
    decoded: object = None  # what the check was last given when a part passed

    def __init__(self, detection: Detection, segment: Payload | CarrierPayload | Unsupported | None) -> None:
        """``segment`` is None if no header could be read."""
        self.detection, self.segment = detection, segment
        # By their place in the payload, the parts that passed; each with the stage that rescued it, which is
        # PLAIN, LINEAR or the round of recycling.
        self.parts: dict[int, tuple[bytes, int]] = {}

    def harvest(self, checked: tuple[dict[int, bytes], bool], stage: int, decoded: object) -> bool:
        """Keeps what a waveform's check has passed, and says whether that is everything."""
        passing, self.is_whole = checked
        for place, data in passing.items():
            self.decoded = decoded
            self.parts.setdefault(place, (data, stage))
        return self.is_whole

    def measured(self) -> Any:
        """By the latest stage that it has reached."""
        return self.reception.measurement() if self.reception else self.measurement

    def drop_cells(self) -> None:
        """Keeps only the measurement and the guess. The rest is twenty times the size of the samples, and the
        thread that made it can use that memory again while it is in the cache.
        """
        if self.reception:
            self.measurement = self.reception.measurement()
        self.capture = self.receptions = self.reception = None
