"""Recordings of complex samples, of any kind that we read. They are streamed, never loaded whole."""

import copy
import hashlib
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Array
from .._files import PathLike
from .contents import Contents, Segment, checked_rate
from .kinds import file_contents, pipe_contents
from .pipes import Pipe, is_pipe
from .raw import named_format, raw_contents
from .resampling import Resampler
from .sample_types import SampleType
from .sigmf import collected
from .timeline import Moment, Timeline, segment_moments

_PROBE = 1 << 16  # samples whose values are checked against their type
_ENDLESS = 1 << 58
_BLOCK = 1 << 18  # samples
LARGEST_SAMPLE = 1e9  # as in the receivers; a larger one would ring through the filter
_PIPE_HEAD = 1 << 23  # samples of a pipe that are kept, which is enough for a survey or to find a signal


def _verify(contents: Contents) -> None:
    if contents.sha512 is None or contents.dataset is None:
        return
    digest, left = hashlib.sha512(), contents.dataset.size
    with open(contents.path, "rb") as file:
        file.seek(contents.dataset.start)
        while block := file.read(min(left, 1 << 20)):
            digest.update(block)
            left -= len(block)
    if digest.hexdigest() != contents.sha512:
        raise ValueError(
            f"{contents.path} does not match its checksum, core:sha512, so it is damaged or was changed; "
            "to read it anyway, give --no-checksum or checksum=False"
        )


class _Stream:
    """Samples that can be read from any place, unless they come through a pipe."""

    path: Path

    @property
    def samples(self) -> int:
        raise NotImplementedError

    def read(self, start: int, count: int) -> Array:
        raise NotImplementedError

    def _ready(self, end: int) -> tuple[int, bool]:
        """How far towards ``end`` it can be read with hardly a wait, and whether it ends there."""
        raise NotImplementedError

    def blocks(self, size: int = _BLOCK) -> Iterator[Array]:
        """A pipe gives what has arrived, so its blocks may be shorter, or empty."""
        return (self.read(start, count) for start, count in self._spans(size))

    def _spans(self, size: int = _BLOCK) -> Iterator[tuple[int, int]]:
        start, is_over = 0, False
        while not is_over:
            end, is_over = self._ready(start + size)
            if end > start or not is_over:
                yield start, max(end - start, 0)
            start = max(start, end)


class Recording(_Stream):
    """SigMF, IQ in WAV, a GNU Radio meta file, SDRangel's .sdriq, .npy, .npz, .mat, text, or raw samples.

    Integers are scaled to a full scale of 1. ``channel`` picks one of several, counting from 0.
    ``sample_rate`` and ``frequency`` are in hertz, and None unless the file or its name tells them.
    ``frequencies`` lists all that the recording was tuned to; if there are several, ``frequency`` is None.

    The path may be a pipe, or "-" for standard input. Raw samples from there are streamed by ``blocks``, for
    as long as they come; ``samples`` then counts only the first 8 million, which can be read at any time.

    Examples:
        >>> np.array([64, -64, 0, 32], np.int8).tofile("two.ci8")
        >>> nr.Recording("two.ci8").read(0, 2).tolist()
        [(0.5-0.5j), 0.25j]
    """

    def __init__(
        self,
        path: PathLike,
        sample_format: str | None = None,
        *,
        channel: int | None = None,
        checksum: bool = True,
    ) -> None:
        self._pipe = None if not is_pipe(path) else path if isinstance(path, Pipe) else Pipe(path)
        path, self._is_streamed, self._opened_ns = Path(self._pipe or path), False, time.time_ns()
        members = None if self._pipe else collected(path, checksum)
        self._contents = contents = self._opened(
            self._member(path, members, channel), sample_format, checksum
        )
        self.path, self.datatype = path if self._pipe else contents.path, contents.datatype
        self.sample_rate, self._type = contents.sample_rate, SampleType.named(contents.datatype)
        self._check_format(sample_format)
        self.channels = len(members) if members else contents.channels
        if channel is None and self.channels > 1:
            warnings.warn(f"{path} has {self.channels} channels; reading channel 0", stacklevel=2)
        self.channel = _checks.integer(f"the channel of {path}", channel or 0, 0, self.channels - 1)
        self._is_collected, self._width = bool(members), 2 * self._type.size * contents.channels
        self._use(contents.segments)
        if self._pipe and self._is_streamed:
            self._pipe.kept = _PIPE_HEAD * self._width
        else:
            self._check_size()
        if not contents.is_type_sure:
            self._type.check(self._octets(0, self._ready(_PROBE)[0]).tobytes(), self.path, self.datatype)

    @staticmethod
    def _member(path: Path, members: list[Path] | None, channel: int | None) -> Path:
        """A collection's recordings are its channels."""
        return (
            members[_checks.integer(f"the channel of {path}", channel or 0, 0, len(members) - 1)]
            if members
            else path
        )

    def _opened(self, path: Path, sample_format: str | None, checksum: bool) -> Contents:
        try:
            contents = (
                pipe_contents(self._pipe, sample_format) if self._pipe else file_contents(path, sample_format)
            )
            if contents is None:
                self._is_streamed = True
                return raw_contents(path, sample_format, _ENDLESS)
            self._changed_ns = contents.path.stat().st_mtime_ns
            if checksum:
                _verify(contents)
        except OSError as error:
            raise ValueError(f"cannot read {error.filename or path}: {error.strerror or error}") from None
        return contents

    def _check_format(self, sample_format: str | None) -> None:
        if sample_format is None or SampleType.named(named_format(self.path, sample_format)) == self._type:
            return
        if not self._contents.overrules_format:
            raise ValueError(
                f"{self.path}: it declares {self.datatype}, which contradicts the format {sample_format}"
            )
        warnings.warn(
            f"{self.path} says how its samples are stored, so the format {sample_format} is ignored",
            stacklevel=3,
        )

    def _use(self, segments: list[Segment], chosen: list[int] | None = None) -> None:
        """``chosen`` are the indices of those that are read. The others still take their time."""
        indices = range(len(segments)) if chosen is None else chosen
        self._every_segment, self._chosen = segments, [i for i in indices if segments[i].size >= self._width]
        self._segments = [segments[index] for index in self._chosen]
        self._starts = np.cumsum([0, *(segment.size // self._width for segment in self._segments)])
        self.frequencies = list(dict.fromkeys(s.frequency for s in self._segments if s.frequency is not None))
        self.frequency = self.frequencies[0] if len(self.frequencies) == 1 else None

    @property
    def samples(self) -> int:
        return self._reach(_PIPE_HEAD if self._is_streamed else _ENDLESS)

    def _reach(self, end: int, is_patient: bool = True) -> int:
        """How many of the samples up to ``end`` there are."""
        end = min(end, int(self._starts[-1]))
        if self._pipe and self._is_streamed:
            return self._pipe.reach(end * self._width, is_patient) // self._width
        return end

    def _ready(self, end: int) -> tuple[int, bool]:
        reached = self._reach(end, is_patient=False)
        has_dried_up = self._pipe is not None and self._pipe.is_over and reached < end
        return reached, reached == self._starts[-1] or has_dried_up

    def _head(self) -> "Recording":
        """The part that can be read again and again, which is all of a file."""
        if not self._is_streamed:
            return self
        head = copy.copy(self)
        head._use([replace(self._every_segment[0], size=_PIPE_HEAD * self._width)])
        return head

    def _whole(self) -> "Recording":
        """With the captures at every frequency again."""
        whole = copy.copy(self)
        whole._use(self._every_segment)
        return whole

    def _timeline(self, rate: float) -> Timeline:
        """A pipe starts when it was opened, and a file without a date ends when it was last changed."""
        if self._is_streamed:
            return Timeline(rate, [(0, Moment(0, self._opened_ns, self.frequency))])
        moments = segment_moments(self._every_segment, self._width, rate, self._changed_ns)
        return Timeline(rate, zip(self._starts.tolist(), (moments[i] for i in self._chosen), strict=False))

    def _check_size(self) -> None:
        size, declared = sum(segment.size for segment in self._contents.segments), self._contents.declared
        if not self.samples:
            raise ValueError(
                f"{self.path} is empty" + f": its {size} bytes are less than one sample" * bool(size)
            )
        doubt = f"{self.path} is truncated, or is not {self.datatype}"
        if size % self._width:
            warnings.warn(
                f"{doubt}: {size} bytes are not a whole number of {self._width}-byte samples", stacklevel=3
            )
        elif declared > self.samples:
            warnings.warn(
                f"{doubt}: it holds {self.samples} samples, and its metadata describes {declared}",
                stacklevel=3,
            )

    def _file_bytes(self, start: int, count: int) -> bytes:
        parts, index = [], int(np.searchsorted(self._starts, start, "right")) - 1
        with open(self._contents.path, "rb") as file:
            while count > 0:
                wanted = min(count, int(self._starts[index + 1]) - start)
                file.seek(self._segments[index].start + (start - int(self._starts[index])) * self._width)
                parts.append(file.read(wanted * self._width))
                start, count, index = start + wanted, count - wanted, index + 1
        return b"".join(parts)

    def _octets(self, start: int, count: int) -> Array:
        """This channel's bytes, with a row for each sample."""
        if self._pipe and self._is_streamed:
            raw = self._pipe.read(start * self._width, count * self._width)
        else:
            raw = self._file_bytes(start, count)
        octets = np.frombuffer(raw, np.uint8, len(raw) // self._width * self._width)
        rows = octets.reshape(-1, self._contents.channels, 2 * self._type.size)
        return np.ascontiguousarray(rows[:, 0 if self._is_collected else self.channel])

    def read(self, start: int, count: int) -> Array:
        """Up to ``count`` samples from ``start`` on, as complex64."""
        start, contents = _checks.integer("start", start, 0, 1 << 62), self._contents
        count = max(self._reach(start + count) - start, 0)
        try:
            if contents.store:
                return contents.store.read(self.channel, start, count)
            samples = self._type.decode(self._octets(start, count), contents.midpoint)
        except OSError as error:
            raise ValueError(f"cannot read {self.path}: {error.strerror or error}") from None
        return samples if contents.scale == 1 else samples * np.float32(contents.scale)

    def at(self, frequency: float) -> "Recording":
        """Only the captures that were tuned nearest to this frequency."""
        if not self.frequencies:
            raise ValueError(f"{self.path} does not say at which frequency it was recorded")
        wanted, part, segments = _checks.real("frequency", frequency), copy.copy(self), self._every_segment
        nearest = min(self.frequencies, key=lambda known: abs(known - wanted))
        chosen = [index for index in self._chosen if segments[index].frequency == nearest]
        if wrap := self._contents.frequency_wrap:  # of the frequencies that the header may mean, the nearest
            meant = max(nearest + round((wanted - nearest) / wrap) * wrap, nearest % wrap)
            is_in_band = abs(meant - wanted) <= (self.sample_rate or 0)
            segments = [replace(segment, frequency=meant) for segment in segments] if is_in_band else segments
        part._use(segments, chosen)
        return part

    def tuned(self, sample_rate: float | None = None, offset: float = 0.0, swap_iq: bool = False) -> "Tuned":
        """The same samples at another rate, with what lay ``offset`` hertz above the centre moved to it.

        Either needs ``sample_rate`` to be known, so set that attribute for a raw file. I and Q are swapped
        first.
        """
        return Tuned(self, sample_rate, offset, swap_iq)


class Tuned(_Stream):
    """It has a ``Recording``'s ``path``, ``samples``, ``sample_rate``, ``read`` and ``blocks``."""

    def __init__(self, recording: Recording, sample_rate: float | None, offset: float, swap_iq: bool) -> None:
        self._recording, self._swap_iq, self.path = recording, bool(swap_iq), recording.path
        if recording.sample_rate is None and (sample_rate is not None or offset):
            raise ValueError(
                f"{self.path} does not tell its sample rate; give that too, to resample or shift it"
            )
        own = checked_rate("the recording's rate", recording.sample_rate or 1)
        self._turn = (
            _checks.real(f"the offset, at {own:g} samples a second,", offset, -own / 2, own / 2) / own
        )
        self.sample_rate = (
            recording.sample_rate if sample_rate is None else _checks.positive("the sample rate", sample_rate)
        )
        self._resampler = Resampler(own, self.sample_rate or own)

    @property
    def samples(self) -> int:
        return self._resampler.outputs(self._recording.samples)

    def _ready(self, end: int) -> tuple[int, bool]:
        resampler = self._resampler
        given, is_over = self._recording._ready(resampler.inputs(end) + resampler.reach)
        made = resampler.outputs(given if is_over else max(given - resampler.reach, 0))
        return min(end, made), is_over and made <= end

    def _timeline(self) -> Timeline:
        """The recording's rate must be known."""
        own = self._recording.sample_rate
        assert own
        marks = [
            (
                self._resampler.outputs(place),
                moment._replace(frequency=moment.frequency and moment.frequency + self._turn * own),
            )
            for place, moment in self._recording._timeline(own).marks
        ]
        return Timeline(own * self._resampler.up / self._resampler.down, marks)

    def _recorded(self, start: int, count: int) -> Array:
        """The recording's own samples at the time of these. A pipe keeps all that these still need."""
        resampler = self._resampler
        first, lowest = resampler.inputs(start), resampler.first_input(start)
        return self._recording.read(lowest, resampler.inputs(start + count) - lowest)[first - lowest :]

    def _shifted(self, start: int, count: int) -> Array:
        samples = self._recording.read(start, count)
        if self._swap_iq:
            samples = samples.view(np.float32).reshape(-1, 2)[:, ::-1].copy().view(np.complex64)[:, 0]
        if self._turn or self._resampler.up != self._resampler.down:
            samples[~(np.abs(samples) < LARGEST_SAMPLE)] = 0
        if self._turn:  # as a product of two short tables, which is much faster than an exponential a sample
            coarse = np.exp(-2j * np.pi * (self._turn * np.arange(start, start + len(samples), 512) % 1))
            fine = np.exp(-2j * np.pi * self._turn * np.arange(512))
            samples *= np.outer(coarse.astype(np.complex64), fine.astype(np.complex64)).ravel()[
                : len(samples)
            ]
        return samples

    def read(self, start: int, count: int) -> Array:
        start, parts = _checks.integer("start", start, 0, 1 << 62), []
        there = self._recording._reach(self._resampler.inputs(start + max(count, 0)))
        end = max(start, min(start + count, self._resampler.outputs(there)))
        step = max(1, self._resampler.outputs(16 * _BLOCK))  # bounds the memory when the rate falls far
        for first in range(start, max(end, start + 1), step):
            parts.append(self._resampler.read(self._shifted, first, min(step, end - first)))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
