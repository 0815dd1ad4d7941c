import itertools

from .. import _checks
from .._files import PathLike
from ..recordings.recording import Recording
from ._sample_source import SampleSource


class recording_source(SampleSource):
    """Output: the samples of a ``Recording``: SigMF, IQ in WAV, a GNU Radio meta file or a raw file.

    They are resampled to ``sample_rate`` if it is given, with what lay ``offset`` hertz above the centre
    moved to it. ``recording_rate`` is the file's own rate, where it does not tell that.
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
    ) -> None:
        recording = Recording(path, sample_format, channel=channel, checksum=checksum)
        if recording_rate is not None:
            recording.sample_rate = _checks.positive("recording_rate", recording_rate)
        tuned = recording.tuned(sample_rate, offset, swap_iq)
        super().__init__(block for _ in (itertools.count() if repeat else [0]) for block in tuned.blocks())
