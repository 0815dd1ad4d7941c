import bisect
import itertools
from collections.abc import Iterator

import pmt

from .._checks import Array
from .._files import PathLike
from .._samples import checked_antennas
from ..recordings.antennas import Antennas, Streams
from ..recordings.contents import checked_rate
from ..recordings.recording import Recording
from ..recordings.timeline import BILLION, Moment
from ._radio_input import RECORDING
from ._sample_source import SampleSource


class recording_source(SampleSource):
    """Output: the samples of a ``Recording``, which may be a file of any kind that it reads, or a pipe.

    They are resampled to ``sample_rate`` if it is given, with what lay ``offset`` hertz above the centre
    moved to it. ``recording_rate`` is the file's own rate, where it does not tell that. Several
    ``antennas`` have an output each, from ``channel`` on.

    Where the recording tells dates, gaps or frequencies, each capture starts with the tags ``rx_time`` and
    ``rx_freq``, as a radio's stream does.
    """

    def __init__(
        self,
        path: PathLike,
        sample_format: str | None = None,
        repeat: bool = False,
        *,
        sample_rate: float | None = None,
        offset: float = 0.0,
        swap_iq: bool = False,
        channel: int | None = None,
        recording_rate: float | None = None,
        checksum: bool = True,
        antennas: int = 1,
    ) -> None:
        rate = None if recording_rate is None else checked_rate("recording_rate", recording_rate)
        if checked_antennas(antennas) == 1:  # which warns of channels that go unread
            recording = Antennas([Recording(path, sample_format, channel=channel, checksum=checksum)], rate)
        else:
            recording = Antennas.open(
                [path], sample_format, channel=channel, antennas=antennas, sample_rate=rate, checksum=checksum
            )
        if repeat and recording.is_streamed:
            raise ValueError(f"{recording.first.path} is a pipe, so it cannot be repeated")
        tuned, segments = recording.tuned(sample_rate, offset, swap_iq), recording.segments
        self._is_dated = any(each.date_ns is not None for each in segments)
        self._is_timed = self._is_dated or any(each.index is not None for each in segments[1:])
        self._marks = tuned.timeline().marks if recording.sample_rate else []
        super().__init__(self._blocks(tuned, bool(repeat)), tuned.antennas)

    def _blocks(self, tuned: Streams, is_repeated: bool) -> Iterator[Array]:
        """Each is asked for when the one before has been written. Time runs on through repeats."""
        for turn in itertools.count() if is_repeated else [0]:
            start = 0
            for block in tuned.blocks():
                first, end = (
                    bisect.bisect_left(self._marks, at, key=lambda mark: mark[0])
                    for at in (start, start + block.shape[1])
                )
                for place, moment in self._marks[first:end]:
                    self._tag(self.nitems_written(0) + place - start, moment, self._is_timed and not turn)
                start += block.shape[1]
                yield block

    def _tag(self, offset: int, moment: Moment, with_time: bool) -> None:
        if with_time:
            whole, rest = divmod(
                moment.date_ns if self._is_dated else round(moment.seconds * BILLION), BILLION
            )
            time = pmt.make_tuple(pmt.from_uint64(max(whole, 0)), pmt.from_double(rest / BILLION))
            self.add_item_tag(0, offset, pmt.intern("rx_time"), time, RECORDING)
        if moment.frequency is not None:
            self.add_item_tag(0, offset, pmt.intern("rx_freq"), pmt.from_double(moment.frequency), RECORDING)
