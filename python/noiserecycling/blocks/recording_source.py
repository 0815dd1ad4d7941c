import itertools

from .. import _checks
from .._files import PathLike
from ..recordings.antennas import Antennas
from ..recordings.recording import Recording
from ._sample_source import SampleSource


class recording_source(SampleSource):
    """Output: the samples of a ``Recording``: SigMF, IQ in WAV, a GNU Radio meta file or a raw file.

    They are resampled to ``sample_rate`` if it is given, with what lay ``offset`` hertz above the centre
    moved to it. ``recording_rate`` is the file's own rate, where it does not tell that. Several
    ``antennas`` have an output each, from ``channel`` on.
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
        rate = None if recording_rate is None else _checks.positive("recording_rate", recording_rate)
        if antennas == 1:  # which warns of channels that go unread
            recording = Antennas([Recording(path, sample_format, channel=channel, checksum=checksum)], rate)
        else:
            recording = Antennas.open(
                [path], sample_format, channel=channel, antennas=antennas, sample_rate=rate, checksum=checksum
            )
        tuned, turns = recording.tuned(sample_rate, offset, swap_iq), itertools.count() if repeat else [0]
        super().__init__((block for _ in turns for block in tuned.blocks()), tuned.antennas)
