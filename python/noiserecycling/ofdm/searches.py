"""The searches for preambles that are too slow for the thread which finds the frames, as tasks."""

from collections.abc import Callable, Iterator

from .beneath import Beneath
from .buffer import Capture, SampleBuffer
from .detector import Detection, Detector
from .pending import Found, Task


def _task(find: Callable[[], Found], captures: list[Capture], detector: Detector) -> Task:
    task = Task(None, sum(each.samples.size for each in captures))
    task.searched = sum(each.samples.shape[1] - detector.before - detector.after for each in captures)

    def steps() -> Iterator[int]:
        task.found = find()
        yield from ()

    task.steps = steps()
    return task


def _with_margins(buffer: SampleBuffer, detector: Detector, first: int, end: int) -> Capture:
    return buffer.capture(first - detector.before, end + detector.after)


def search_beneath(buffer: SampleBuffer, detector: Detector, beneath: Beneath, count: int) -> Task:
    """Under wideband interference, at so many places from the cursor of ``beneath``."""
    first, known = beneath.cursor, beneath.known()
    capture = _with_margins(buffer, detector, first, first + count)
    return _task(
        lambda: beneath.news(detector.search_whitened(capture, first, count), *known), [capture], detector
    )


def search_put_off(
    buffer: SampleBuffer, detector: Detector, stretches: list[tuple[int, int]], known: list[Detection]
) -> Task:
    """After excision. All the stretches make one task, since each task must wait for Python's lock."""
    captures = [_with_margins(buffer, detector, *each) for each in stretches]
    return _task(
        lambda: [(each, False) for each in detector.search_put_off(captures, known)], captures, detector
    )
