"""A frame between its detection and its output, and the work that the scheduler's threads do on it."""

from collections.abc import Callable, Iterator

from .._checks import Array
from .buffer import Capture
from .detector import SURE_MATCH, Detection, Detector
from .fast_path import decode_fast
from .headers import SURE, HeaderReader, HeaderReading
from .receptions import Receptions
from .result import DecodeResult
from .scheduler import Job
from .stages import Effort, FrameDecoder
from .waveform import Header, Payload, Segment, Waveform, layout_of

Found = list[tuple[Detection, bool]]  # preambles, each with whether another search has found it too


class PendingFrame:
    """One preamble. If its header is in doubt, each reading is followed as a branch of its own."""

    is_settled = False  # it has come out, or another find of it has taken its place
    has_passed = False
    was_skipped = False
    is_twin = False  # another search has found it too, so its failure is not counted
    is_inside = False  # of another frame, whose data may mimic a preamble, so a failed header is not counted
    is_delayed = False  # a task has worked on its header
    enclosing: tuple[Detection, Payload] | None = None  # a frame with a sure header, within which it starts
    was_padded = False  # zeros stood in for its last samples
    tried: frozenset[object] = frozenset()  # the segments that a task or an early end has led to
    branches = 0  # that have not reached the output
    best: tuple[int, DecodeResult] | None = None  # of those that failed, the most trusted

    def __init__(self, detection: Detection) -> None:
        self.detection = detection

    def __getstate__(self) -> dict[str, object]:
        """A copy starts again from its preamble."""
        return {**vars(self), "branches": 0, "best": None, "tried": frozenset(), "enclosing": None}


# A payload whose samples are there: its end, its frame, the trust in its headers, and its result.
Arrival = tuple[int, PendingFrame, int, DecodeResult]


class Task(Job):
    """A job that the receiver follows. It may end in a result, in further segments, or in further
    preambles.
    """

    __slots__ = (
        "arrived",
        "awaits_memory",
        "doubtful_header",
        "follow",
        "found",
        "frame",
        "is_early",
        "is_followed",
        "needs_from",
        "readings",
        "result",
        "searched",
        "trust",
    )

    def __init__(self, frame: PendingFrame | None, size: int, trust: int = SURE) -> None:
        """It holds on to ``size`` samples."""
        super().__init__(iter(()), 0)
        self.frame, self.trust, self.size = frame, trust, size
        self.needs_from: int | None = None  # the place from which what it finds will need the samples
        self.is_early = False  # it searches with zeros behind the samples
        self.searched = 0  # the places that it searches, if it has no frame
        self.follow: Callable[[Task], None] | None = (
            None  # with which its receiver takes up what it has found
        )
        self.is_followed = False  # the receiver has taken up what it found
        self.awaits_memory = False  # all but the guess that earlier frames allow at its header
        self.result: DecodeResult | None = None
        self.readings: list[HeaderReading] = []
        self.doubtful_header: tuple[Header, Array] | None = None  # with its LLRs, if no reading was sure
        self.found: Found = []
        self.arrived: list[Arrival] = []  # the payloads that it takes through the fast path


class Work:
    """The steps of tasks. They change nothing but their task, so any thread may take them."""

    def __init__(self, waveform: Waveform, detector: Detector, effort: Effort) -> None:
        self._waveform, self._detector, self._effort = waveform, detector, effort

    def header(
        self, task: Task, header: Header, detection: Detection, capture: Capture, first: HeaderReading | None
    ) -> Iterator[int]:
        """If the payload shares the header's grid, it goes straight on with that."""
        reader = HeaderReader(self._waveform, self._detector, header, detection, capture)
        if first:
            reader.add(first)
        task.readings = reader.readings
        yield from reader.steps(may_null=not (task.frame and self._may_be_training(task.frame)))
        task.readings = reader.readings
        if reader.llr is not None and all(each.trust != SURE for each in task.readings):
            task.doubtful_header = header, reader.llr
        step = task.readings[0].step if len(task.readings) == 1 else None
        if isinstance(step, Payload) and _shares_grid(step, header):
            task.result, task.readings = DecodeResult(detection, step), []
            yield from self.payload(task, capture, reader.receptions)
        elif not task.readings:
            self._search_inside(task, detection, capture)
            if detection.match > SURE_MATCH and detection.excised is None and not detection.is_hidden:
                task.found += [(each, True) for each in self._detector.search_beside(capture, detection)]

    def _may_be_training(self, frame: PendingFrame) -> bool:
        """Another frame's later training often passes for a weak preamble, and nulling is too dear for that.

        If a true preamble lies there, the search beneath that frame finds it.
        """
        if not (frame.is_inside and frame.enclosing):
            return frame.is_inside  # of an unsupported frame, whose training may lie anywhere
        around, payload = frame.enclosing
        lag = payload.lag if isinstance(payload, Payload) else 0
        return self._waveform.preamble.length < frame.detection.start - around.start < lag

    def fast_payloads(self, results: list[DecodeResult], capture: Capture) -> Iterator[int]:
        decode_fast(self._waveform, results, capture, excises=self._effort.cancels)
        yield from ()

    def payload(self, task: Task, capture: Capture, receptions: Receptions | None = None) -> Iterator[int]:
        result = task.result
        assert result and isinstance(result.segment, Payload)
        payload, result.capture = result.segment, capture
        if payload.format.is_fast:
            decode_fast(self._waveform, [result], capture, excises=self._effort.cancels, is_last=True)
            if result.is_whole:
                result.capture = capture if self._effort.keeps_cells else None
                return
        receptions = receptions or Receptions(layout_of(payload).grid, capture, result.detection, payload.lag)
        diversity, field = receptions.diversity, layout_of(payload).field
        if form := payload.format.corrected(lambda: diversity().points(field.kernel)):
            result.segment = corrected = payload._replace(format=form)
            receptions = Receptions(layout_of(corrected).grid, capture, result.detection, payload.lag)
        try:
            yield from FrameDecoder(self._waveform, self._effort, result, receptions).steps()
            if result.reception and not result.is_whole:
                self._search_inside(task, result.detection, capture)
        finally:  # also if the task is cut short
            if not self._effort.keeps_cells:
                result.drop_cells()

    def _search_inside(self, task: Task, detection: Detection, capture: Capture) -> None:
        if detection.match > SURE_MATCH and not detection.is_hidden:
            task.found = [(each, True) for each in self._detector.search_inside(capture, detection.start)]


def _shares_grid(one: Segment, other: Segment) -> bool:
    return one.format.grid is other.format.grid and (one.lag, one.symbols) == (other.lag, other.symbols)
