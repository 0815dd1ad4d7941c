"""Frames on a single carrier, such as 802.11b's, which share a waveform's stream with its OFDM frames.

The receiver treats them as any other frame: they wait for their samples, become tasks, come out in their
order, and join collisions. Only finding, demodulating and rebuilding them is left to their ``SingleCarrier``.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from .._checks import Array
from .buffer import Capture, SampleBuffer
from .detector import Detection
from .waveform import Segment, Step, Unsupported, Waveform, span_of

if TYPE_CHECKING:
    from .result import DecodeResult
    from .stages import Effort


class CarrierHeader(NamedTuple):
    span: int  # samples from the preamble's start to the segment's end
    margin: int  # those that it needs behind that
    drift: int = 0  # by which it may truly end sooner, since the clocks differ


class CarrierPayload(NamedTuple):
    """Its first fields are those of a header."""

    span: int
    margin: int
    drift: int
    context: Any  # what its header says; it must be hashable


CarrierSegment = CarrierHeader | CarrierPayload


class Estimate(NamedTuple):
    """What is believed of a frame."""

    start: int  # the place of the signal's first sample
    signal: Array  # by antenna
    variance: float  # of its symbols, over their power


class SingleCarrier(Protocol):
    """Preambles are found by their end. It keeps no state, so any thread may use it."""

    @property
    def step(self) -> int:
        """The places that the search covers at a time. No frame ends so soon after its preamble."""

    @property
    def before(self) -> int:
        """The samples that a step needs before it, and that rebuilding a frame may use."""

    @property
    def after(self) -> int:
        """Those that a step needs behind it."""

    @property
    def longest_preamble(self) -> int: ...

    @property
    def longest_header(self) -> int:
        """Without its preamble."""

    def find(self, capture: Capture, first: int, steps: int, /) -> list[Detection]:
        """From the step with the number ``first`` on. Neighbouring steps may find the same preamble."""

    def matched(self, detection: Detection, /) -> tuple[int, int]:
        """The place and the number of the samples over which its ``match`` was measured."""

    def header(self, detection: Detection, /) -> CarrierHeader: ...

    def read_header(
        self, detection: Detection, capture: Capture, cancels: bool, /
    ) -> CarrierPayload | Unsupported | None:
        """None if it fails its check. Its check is strong, so any reading is sure."""

    def decode(self, result: "DecodeResult", capture: Capture, effort: "Effort", /) -> Iterator[int]:
        """Fills in a payload's result. It yields the cost of each further stage before it takes that."""

    def estimate(self, result: "DecodeResult", capture: Capture, stage: int, /) -> Estimate:
        """Unless the frame has passed, this decodes it first, and it may then pass at this stage."""


def single_carrier_of(waveform: Waveform) -> SingleCarrier | None:
    """A waveform need not have one."""
    return getattr(waveform, "single_carrier", None)


def carrier_of(waveform: Waveform) -> SingleCarrier:
    """For a frame that is known to be on one."""
    carrier = single_carrier_of(waveform)
    assert carrier
    return carrier


def first_segment(waveform: Waveform, detection: Detection) -> Segment | CarrierHeader:
    return waveform.first_segment if detection.carrier is None else carrier_of(waveform).header(detection)


def span_of_any(step: Step | CarrierSegment) -> int:
    """Samples from the preamble's start to its end, whatever kind of step it is."""
    return span_of(step) if isinstance(step, Segment) else step.span


def ready_at(segment: Segment | CarrierSegment, detection: Detection) -> int:
    """The place that the stream must reach for it. An OFDM frame is cut out half a prefix early, and ends
    that much later.
    """
    if isinstance(segment, CarrierSegment):
        return detection.start + segment.span + segment.margin
    return detection.start + span_of(segment) + segment.format.grid.prefix // 2


def reach_before(waveform: Waveform) -> int:
    """By how much a preamble may start before a frame that hides it, or its header."""
    carrier = single_carrier_of(waveform)
    return carrier.longest_preamble + carrier.longest_header + carrier.step if carrier else 0


def reach_behind(waveform: Waveform) -> int:
    """The samples behind a frame that show any preamble which has begun under it."""
    carrier = single_carrier_of(waveform)
    return carrier.longest_preamble + carrier.step + carrier.after if carrier else 0


def search_within(carrier: SingleCarrier, capture: Capture, first: int, end: int) -> list[Detection]:
    """The preambles that end between these places, as far as the capture shows them."""
    low = max(first, capture.origin + carrier.before + carrier.step) // carrier.step
    high = min(end + carrier.step, capture.origin + capture.samples.shape[1] - carrier.after) // carrier.step
    return carrier.find(capture, low, high - low) if high > low else []


class CarrierSearch:
    """The stream is searched in steps that lie at fixed places, so no chunking changes what is found."""

    def __init__(self, carrier: SingleCarrier) -> None:
        self._carrier, self._steps = carrier, 0
        self._latest: Detection | None = None

    @property
    def first_open_place(self) -> int:
        """No preamble that is still to be found starts before this."""
        return (self._steps - 1) * self._carrier.step - self._carrier.longest_preamble

    def search(self, buffer: SampleBuffer, end: int) -> Iterator[Detection]:
        """In every further step that lies before the place ``end``, and whose samples are there."""
        carrier, first = self._carrier, self._steps
        self._steps = max(first, min(end, buffer.end - carrier.after) // carrier.step)
        if self._steps == first:
            return
        for found in carrier.find(Capture(buffer.samples, buffer.origin), first, self._steps - first):
            if not self._latest or abs(found.start - self._latest.start) > carrier.after:
                self._latest = found
                yield found
