import itertools

from .._files import PathLike
from ..ofdm.recording import Recording
from ._sample_source import SampleSource


class recording_source(SampleSource):
    """Output: the samples of a SigMF recording, or of a raw file of cf32, ci16, ci8 or cu8."""

    def __init__(self, path: PathLike, sample_format: str | None = None, repeat: bool = False) -> None:
        recording = Recording(path, sample_format)
        super().__init__(
            block for _ in (itertools.count() if repeat else [0]) for block in recording.blocks()
        )
