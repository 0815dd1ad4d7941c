"""The input without the frames that were decoded, and the input without its interference.

A frame that passes is made again, through a channel that all its cells have trained, and subtracted. What
is left is the residual. The interference stands alone in that, so a canceller takes it out at little cost to
the frames, which are then added back.
"""

import copy
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .. import _native
from .._checks import Array
from .buffer import Capture, SampleBuffer
from .canceller import Canceller
from .padding import with_padding
from .result import DecodeResult
from .scheduler import ROUND, Job
from .single_carrier import CarrierPayload, carrier_of
from .waveform import Payload, SentRun, Waveform
from .wide.waveform import InBand, in_own_bands


def _rebuilt(run: SentRun, samples: Array, offset: float, is_alone: bool) -> Array:
    """By antenna. ``samples`` start with the preamble, and ``offset`` is in cycles a sample."""
    grid = run.grid
    # A silent symbol behind the run makes room for its last echoes. Any other run there is left out.
    known, cells = (
        np.pad(each, [(0, 1), (0, 0)]) for each in (grid.known, with_padding(run, samples, offset))
    )
    is_empty = np.asarray((cells == 0), np.uint8)
    layout = replace(grid, known=known, is_empty=is_empty).kernel
    heard = np.zeros((len(samples), layout.length), np.complex64)
    own = grid.cut(samples, run.lag, (len(run.cells) + is_alone) * grid.period + grid.prefix // 2, offset)
    heard[:, : own.shape[1]] = own
    sent = cells, run.first, run.advance
    return np.array([_native.rebuilt(layout, row, offset * grid.size, *sent) for row in heard])


def _is_lone_and_shifted(run: SentRun) -> bool:
    return run.advance > 0 and len(run.cells) == 1


def rebuilt_frame(runs: list[SentRun], samples: Array, offset: float) -> list[tuple[int, Array]]:
    """Its pieces as each antenna heard them, with their lags. ``samples`` start with the preamble.

    A run of one symbol shows its cyclic shift only at edges that it shares. So it comes last, and is made
    from what the others leave.
    """
    pieces: list[tuple[int, Array]] = []
    for run in sorted(runs, key=_is_lone_and_shifted):
        left = samples
        if is_alone := _is_lone_and_shifted(run):
            left = samples[:, : run.lag + 3 * run.grid.period].copy()
            for lag, signal in pieces:
                shared = left[:, lag : lag + signal.shape[1]]
                shared -= signal[:, : shared.shape[1]]
        pieces.append((run.lag, np.nan_to_num(_rebuilt(run, left, offset, is_alone), posinf=0, neginf=0)))
    return pieces


def estimated_carrier(waveform: Waveform, result: DecodeResult, capture: Capture) -> tuple[int, Array]:
    """A frame on a single carrier as each antenna heard it, with its place. The result stays as it is."""
    own = copy.copy(result)
    own.parts = dict(result.parts)
    return carrier_of(waveform).estimate(own, capture, 0)[:2]


def _pieces(waveform: Waveform, result: DecodeResult, capture: Capture) -> list[tuple[int, Array]]:
    """Of a frame that has passed, each with the place of its first sample."""
    if result.separation:  # these samples hold another frame too, which would spoil the channel
        return [(result.separation.start, result.separation.own)]
    if not isinstance(result.segment, Payload):
        return [estimated_carrier(waveform, result, capture)]
    runs = waveform.sent_runs(result.segment, result.decoded)
    pieces = rebuilt_frame(runs, capture.samples, result.detection.offset)
    return [(capture.origin + lag, signal) for lag, signal in pieces]


class _Rebuilding(Job):
    __slots__ = "pieces", "start"

    def __init__(self, parts: list[InBand]) -> None:
        """A frame has a part for each band in which it was decoded."""
        super().__init__(self._steps(parts), ROUND)
        self.start = min(band.with_reach(capture.origin, 0)[0] for band, _, _, capture in parts)
        self.pieces: list[tuple[int, Array]] = []

    def _steps(self, parts: list[InBand]) -> Iterator[int]:
        for band, waveform, result, capture in parts:
            self.pieces += [band.placed(*piece) for piece in _pieces(waveform, result, capture)]
        yield from ()


class Residual:
    """Both streams are the first antenna's, sample for sample. ``ready`` holds those that are final."""

    def __init__(self, waveform: Waveform, antennas: int, streams: int, first: int) -> None:
        """One stream is the residual alone. ``first`` is the place of the first sample that will be added."""
        self._waveform, self._lead = waveform, waveform.preamble.length + 4 * waveform.preamble.period
        self._heard = SampleBuffer(antennas, self._lead, 0, first)
        self._needed_from = first - self._lead  # a frame is cut out a little early, even the very first
        self._done = first  # the end of what has been made ready
        self._jobs: deque[_Rebuilding] = deque()
        self._pieces: list[tuple[int, Array]] = []
        self._canceller = Canceller(1.0, antennas) if streams > 1 else None
        self._held = np.zeros(
            (2, 0), np.complex64
        )  # the residual and the frames, while the canceller has them
        self._unwanted = self._canceller.delay if self._canceller else 0  # of its next samples
        self.ready: list[deque[Array]] = [deque() for _ in range(streams)]

    @property
    def is_empty(self) -> bool:
        """Whether every sample has been made ready."""
        return self._done == self._heard.end and not self._held.size

    def first_unsent(self, stream: int) -> int:
        """The place of the next sample that will be taken from ``ready``."""
        return self._done - sum(map(len, self.ready[stream])) - self._held.shape[1]

    def add(self, rows: Sequence[Array] | Array) -> None:
        self._heard.add(rows, min(self._needed_from, self._done))

    def subtract(self, result: DecodeResult) -> Job | None:
        """For a frame that has passed. The job must be run."""
        parts = []
        for band, waveform, own in in_own_bands(self._waveform, result):
            payload, start, earliest = own.segment, own.detection.start, band.earliest(self._heard)
            if isinstance(payload, CarrierPayload):  # it can do without a start that the stream has cut off
                end = start + payload.span + payload.margin
                start = max(start - waveform.preamble.period, earliest)
            elif isinstance(payload, Payload) and start >= earliest:
                end = start + payload.lag + (payload.symbols + 1) * payload.format.grid.period
            else:
                return None
            parts.append((band, waveform, own, band.captured(self._heard, start, end)))
        self._jobs.append(_Rebuilding(parts))
        return self._jobs[-1]

    def waiting_jobs(self) -> Iterator[Job]:
        """Oldest first."""
        return (job for job in self._jobs if not job.is_done)

    def advance(self, first_open: int, is_at_end: bool = False) -> None:
        """No further frame starts before ``first_open``. At the end, all samples are made ready."""
        while self._jobs and self._jobs[0].is_done:  # in their order, so that the sums round alike
            self._pieces += self._jobs.popleft().pieces
        self._needed_from = first_open
        end = min(
            self._heard.end, *(job.start for job in self._jobs), self._heard.end if is_at_end else first_open
        )
        if end > self._done:
            self._finish(self._done, end)
        if is_at_end and self._canceller and not self._jobs and self._held.size:
            # More samples may yet come, so a copy is flushed, and the same places are skipped later.
            silence = np.zeros((self._heard.antennas, self._canceller.delay), np.complex64)
            self._release(copy.deepcopy(self._canceller).feed(silence))
            self._unwanted = self._canceller.delay

    def _finish(self, first: int, end: int) -> None:
        heard = self._heard.capture(first, end).samples
        frames = np.zeros_like(heard)
        for start, signal in self._pieces:
            if (low := max(start, first)) < (high := min(start + signal.shape[1], end)):
                frames[:, low - first : high - first] += signal[:, low - start : high - start]
        self._pieces = [(start, signal) for start, signal in self._pieces if start + signal.shape[1] > end]
        self._done = end
        heard -= frames
        if self._canceller:
            self._held = np.hstack([self._held, [heard[0], frames[0]]])
            self._release(self._canceller.feed(heard))
        else:
            self.ready[0].append(heard[0])

    def _release(self, noise: Array) -> None:
        """Both streams go out together, since a block that reads both would otherwise wait for ever."""
        skipped = min(self._unwanted, len(noise))
        self._unwanted, count = self._unwanted - skipped, len(noise) - skipped
        if count:
            (residual, frames), self._held = self._held[:, :count], self._held[:, count:]
            self.ready[0].append(residual)
            self.ready[1].append(noise[skipped:] + frames)
