"""Writing a recording whose samples were made from another's, one for one."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._checks import Array
from .._files import write_text
from ..recordings.antennas import Antennas
from ..recordings.derived import derived_metadata
from ..recordings.raw import format_in_name
from ..recordings.sample_types import SampleType
from ..recordings.writing import written_files
from ._recording_options import check_apart
from ._streams import Target

_OTHER_KINDS = ".wav", ".npy", ".npz", ".mat", ".csv", ".txt", ".sdriq", ".sigmf", ".sigmf-collection"


class DerivedRecording:
    """SigMF or raw samples, by the ending of the name that this option gave."""

    def __init__(self, option: str, name: str, force: bool, sample_format: str | None = None) -> None:
        if name.lower().endswith(_OTHER_KINDS):
            raise ValueError(
                f"cannot write {name}: {option} writes raw samples, or SigMF with the ending .sigmf-meta"
            )
        self._data, *self._meta = [Target(str(each), force) for each in written_files(name)]
        self._option, self._format = option, sample_format or format_in_name(self._data.path) or "cf32"
        self.name = self._data.name if self._data.is_stream else name

    def check_apart(self, source: Antennas) -> None:
        for target in self._data, *self._meta:
            check_apart(target, source, self._option)

    @contextmanager
    def opened(self, source: Antennas) -> Iterator[Callable[[Array], None]]:
        """It gives a function that takes the next samples."""
        sample_type = SampleType.named(self._format)

        def write(samples: Array) -> None:
            file.write(sample_type.encode(samples))
            file.flush()

        with self._data.opened() as file:
            yield write
            for meta in self._meta:
                described = derived_metadata(source, self._format + "_le" * (sample_type.size > 1))
                write_text(meta.path, json.dumps(described, indent=4) + "\n")
