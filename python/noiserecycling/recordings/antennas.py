"""Recordings of several antennas: the channels of one file, or a file for each."""

import copy
import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Array
from .._files import PathLike
from .._samples import MOST_ANTENNAS, checked_antennas
from .contents import Segment
from .pipes import Pipe, is_pipe
from .recording import Recording, Tuned, _Stream
from .timeline import Timeline

_SAME = 1e-9  # relative; rates and frequencies that differ by less were only rounded differently


class Streams(_Stream):
    """Like a ``Tuned``, with a row for each antenna. One that ends early goes on as zeros."""

    def __init__(self, streams: Sequence[Recording | Tuned]) -> None:
        self._streams, self.antennas, self.path = streams, len(streams), streams[0].path

    @property
    def samples(self) -> int:
        return max(stream.samples for stream in self._streams)

    def _ready(self, end: int) -> tuple[int, bool]:
        states = [stream._ready(end) for stream in self._streams]
        going = [reached for reached, is_over in states if not is_over]
        return (min(going), False) if going else (max(reached for reached, _ in states), True)

    def timeline(self) -> Timeline:
        """The first antenna's. It must have been tuned, at a known rate."""
        first = self._streams[0]
        assert isinstance(first, Tuned)
        return first._timeline()

    def blocks_as_recorded(self, is_wanted: bool) -> Iterator[tuple[Array, Array]]:
        """Each block, with the first antenna's samples before tuning. Those are empty unless wanted."""
        first = self._streams[0]
        assert isinstance(first, Tuned)
        for start, count in self._spans():
            yield (
                first._recorded(start, count) if is_wanted else np.zeros(0, np.complex64),
                self.read(start, count),
            )

    def read(self, start: int, count: int) -> Array:
        rows = [stream.read(start, count) for stream in self._streams]
        if len(rows) == 1:
            return rows[0][None]
        longest = max(map(len, rows))
        return np.stack([np.pad(row, (0, longest - len(row))) for row in rows])


def _agreed(name: str, recordings: list[Recording], values: list[float | None]) -> float | None:
    known = [(each.path, value) for each, value in zip(recordings, values, strict=True) if value is not None]
    for path, value in known[1:]:
        if not math.isclose(value, known[0][1], rel_tol=_SAME):
            raise ValueError(
                f"antennas must share one {name}, "
                f"but {known[0][0]} has {known[0][1]:.10g} and {path} has {value:.10g}"
            )
    return known[0][1] if known else None


class Antennas:
    """It has a ``Recording``'s rate and frequencies, which all antennas share."""

    def __init__(self, recordings: list[Recording], sample_rate: float | None = None) -> None:
        self.recordings, self.first = recordings, recordings[0]
        self.sample_rate = sample_rate or _agreed(
            "sample rate", recordings, [r.sample_rate for r in recordings]
        )
        self.frequency = _agreed("frequency", recordings, [r.frequency for r in recordings])
        self.frequencies = max((r.frequencies for r in recordings), key=len)

    @classmethod
    def open(
        cls,
        paths: Sequence[PathLike],
        sample_format: str | None = None,
        *,
        channel: int | None = None,
        antennas: int | None = None,
        sample_rate: float | None = None,
        checksum: bool = True,
    ) -> "Antennas":
        """Every channel of each file, or ``channel`` alone; or so many ``antennas`` from that one on."""
        _checks.integer("the number of files, one for each antenna,", len(paths), 1, MOST_ANTENNAS)
        recordings, antennas = [], None if antennas is None else checked_antennas(antennas)
        # A writer may open all its pipes before it fills any, so all are opened before the first is read.
        for path in [Pipe(each) if is_pipe(each) else each for each in paths]:
            whole = Recording(path, sample_format, channel=channel or 0, checksum=checksum)
            is_one = channel is not None and (antennas is None or len(paths) > 1)
            for index in range(whole.channel, whole.channels)[: 1 if is_one else MOST_ANTENNAS + 1]:
                if whole._is_collected and index != whole.channel:
                    recordings.append(Recording(path, sample_format, channel=index, checksum=checksum))
                else:
                    recordings.append(own := copy.copy(whole))
                    own.channel = index
        if antennas is not None and antennas > len(recordings):
            raise ValueError(
                f"{antennas} antennas need as many channels or files, but there are {len(recordings)}"
            )
        if antennas is None and len(recordings) > MOST_ANTENNAS:
            warnings.warn(
                f"reading only the first {MOST_ANTENNAS} channels, which is the limit", stacklevel=2
            )
        recordings = recordings[: antennas or MOST_ANTENNAS]
        if len(lengths := {each.samples for each in recordings if not each._is_streamed}) > 1:
            warnings.warn(
                f"the antennas' files have from {min(lengths)} to {max(lengths)} samples; "
                "they are taken to start together",
                stacklevel=2,
            )
        return cls(recordings, sample_rate)

    @property
    def is_streamed(self) -> bool:
        """Whether its samples come through a pipe, and so may be live."""
        return any(each._is_streamed for each in self.recordings)

    def head(self) -> "Antennas":
        """What can be read more than once: all of a file, and the first samples of a pipe."""
        return Antennas([each._head() for each in self.recordings], self.sample_rate)

    @property
    def link_settings(self) -> object:
        """Those that our transmitter stored with the first antenna's samples."""
        return self.first._contents.link_settings

    @property
    def segments(self) -> Sequence[Segment]:
        """The first antenna's."""
        return self.first._contents.segments

    def stored_in(self, path: Path) -> Recording | None:
        """The recording whose samples or metadata are in this file."""
        for each in self.recordings:
            if path.resolve() in [own.resolve() for own in (each.path, *each._contents.metadata_paths)]:
                return each
        return None

    def at(self, frequency: float) -> "Antennas":
        return Antennas([r.at(frequency) if r.frequencies else r for r in self.recordings], self.sample_rate)

    def tuned(self, sample_rate: float | None = None, offset: float = 0.0, swap_iq: bool = False) -> Streams:
        recordings = [copy.copy(each) for each in self.recordings]
        for each in recordings:
            each.sample_rate = self.sample_rate
        return Streams([each.tuned(sample_rate, offset, swap_iq) for each in recordings])
