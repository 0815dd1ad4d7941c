"""A result whose frame may have collided, and the jobs that decode that as its samples come."""

from collections.abc import Iterator
from typing import Any

from ..buffer import SampleBuffer
from ..detector import Detector
from ..result import DecodeResult
from ..scheduler import SEARCH, Job
from ..stages import Effort
from ..waveform import Waveform
from .joint import Collision
from .mixture import Wanted
from .seed import Seed


class Suspect:
    """The first seed is its own frame. Each job goes on until the collision lacks samples."""

    collision: Collision | None = None
    job: Job | None = None
    _steps: Iterator[int | Wanted] = iter(())
    _wanted: Wanted | None = None
    is_out = False  # its result has gone out at the end of an input, and only further frames may follow
    is_retry = False  # it is another suspect's second decoding, and gives only the frames that pass
    _not_before = 0  # the place that the samples must reach before such a second decoding is worth starting
    is_hasty = False  # it leaves out any frame whose samples have not all come
    _hastened: Wanted | None = None  # what it was waiting for when it last had such a second decoding
    is_waiting = False  # for samples, as ``next_job`` has last found
    ran_out = False  # the input has ended before some samples that it wanted
    is_dropped = False  # an earlier collision has dealt with it

    def __init__(self, result: DecodeResult, seeds: list[Seed], effort: Effort) -> None:
        self.result, self.seeds, self.effort = result, seeds, effort
        self.first = min(seed.detection.start for seed in seeds)
        # A frame that it lies within. The stages may well decode that, which makes the collision far easier.
        self.awaited = Seed(*result.enclosing) if result.enclosing else None

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts again from the preambles."""
        result = DecodeResult(self.result.detection, None)
        result.place = self.result.place
        kept = {
            name: getattr(self, name) for name in ("effort", "first", "is_out", "is_retry", "_not_before")
        }
        return {
            **kept,
            "awaited": None,
            "result": result,
            "seeds": [
                Seed(seed.detection, is_forgotten=bool(seed.segment or seed.is_forgotten))
                for seed in self.seeds
            ],
        }

    @property
    def is_running(self) -> bool:
        return bool(self.job and not self.job.is_done)

    @property
    def is_done(self) -> bool:
        return bool(self.job and self.job.is_done and (self.job.was_skipped or not self._wanted))

    def learn(self, seeds: list[Seed], detector: Detector) -> None:
        """Those of the frame that it has awaited, which take the place of what it knew of the same frames."""
        own, *known = self.seeds
        for seed in seeds:
            if not detector.is_same(seed.detection, own.detection):
                known = [each for each in known if not detector.is_same(each.detection, seed.detection)]
                known.append(seed)
        self.seeds, self.awaited = [own, *known], None
        self.first = min(seed.detection.start for seed in self.seeds)

    def give_up(self) -> None:
        self.job = Job(iter(()), SEARCH)
        self.job.is_done = self.job.was_skipped = True

    def retry(self, not_before: int = 0) -> "Suspect":
        """For one that had to do without the samples just behind it."""
        again = Suspect(self.result, self.seeds, self.effort)
        again.is_out, again.is_retry, again.awaited = True, True, None
        again._not_before = not_before
        return again

    def hasty_retry(self) -> "Suspect | None":
        """For one that waits at the end of an input. A false length must not hold up the other frames."""
        if self._wanted == self._hastened or not (self._wanted and self._wanted.power):
            return None
        self._hastened, again = self._wanted, self.retry()
        again.is_hasty = True
        return again

    def open(self, waveform: Waveform, detector: Detector) -> None:
        self.collision = Collision(waveform, detector, self.effort, self.seeds)
        self._steps = self.collision.steps()
        next(self._until_it_wants(self.collision), None)

    def _until_it_wants(self, collision: Collision) -> Iterator[int]:
        for step in self._steps:
            if self.is_dropped:
                return
            if not isinstance(step, Wanted):
                yield step
            elif not collision.has_samples(step.end):
                self._wanted = step
                return

    def next_job(self, buffer: SampleBuffer, lead: int, is_flushed: bool) -> Job | None:
        """None while its samples have not come. It does without their margin if no more may come."""
        wanted, collision = self._wanted, self.collision
        assert wanted and collision
        silence = wanted.silence(buffer.samples, buffer.origin, buffer.end)
        end = silence or wanted.end + collision.margin
        needed = min(wanted.end - collision.prefix, end) if is_flushed else end
        self.is_waiting = buffer.known_end < max(needed, self._not_before) and not self.is_hasty
        if self.is_waiting:
            return None
        self.ran_out = self.ran_out or buffer.end < end
        first = collision.mixture.end if collision.mixture else self.first - lead
        collision.add_samples(buffer.capture(first, max(min(end, buffer.known_end), first)))
        self._wanted, self.job = None, Job(self._until_it_wants(collision), SEARCH)
        return self.job
