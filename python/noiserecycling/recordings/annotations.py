"""Adding SigMF annotations to a recording. Its samples, and all else in its metadata, stay as they are."""

import contextlib
import json
import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._files import read_text, replacing, typed
from .antennas import Antennas
from .derived import derived_metadata
from .sigmf import DATA, META

GENERATOR = "gr-noiserecycling"  # it marks our annotations, which the next run replaces
MOST_ANNOTATIONS = 150_000  # with which the metadata stays within the size that can be read back


def _start_of(annotation: dict[str, Any]) -> float:
    start = typed(annotation.get("core:sample_start"))
    return start if isinstance(start, int | float) else 0


class Annotations:
    """A SigMF pair is annotated in place, unless ``path`` names another pair.

    Any other recording gets a pair beside it. That pair's samples are a hard link to the recording if it
    holds nothing but those, and otherwise a copy of the first antenna's.
    """

    def __init__(self, source: Antennas, path: str | None, force: bool) -> None:
        if source.is_streamed or source.first._pipe:
            raise ValueError("--annotate needs a recording in a file, and not a pipe")
        self._source, first = source, source.first
        own = [each for each in first._contents.metadata_paths if each.suffix.lower() == META]
        if path and not path.lower().endswith(META):
            raise ValueError(
                f"--annotate writes SigMF metadata, so its file must end in {META}, unlike {path}"
            )
        self.path = Path(path) if path else own[0] if own else first.path.with_suffix(META)
        self._data, self._added = self.path.with_suffix(DATA), list[dict[str, Any]]()
        self._is_in_place = bool(own) and self.path.exists() and self.path.samefile(own[0])
        if self._is_in_place and first._is_collected:
            raise ValueError(
                f"a change to {self.path} would break its collection's hash; give --annotate a new file"
            )
        if not self.path.parent.is_dir():
            raise ValueError(f"cannot write {self.path}: there is no folder {self.path.parent}")
        self._is_linked = self._data.exists() and self._data.samefile(first.path)
        is_own = self._is_in_place or self._is_linked
        if not is_own and (other := source.stored_in(self.path) or source.stored_in(self._data)):
            raise ValueError(f"--annotate would replace the recording {other.path} itself")
        is_taken = self.path.exists() or self._data.exists()
        if is_taken and not (is_own or force):
            raise ValueError(f"{self.path} or its samples exist; give --force to replace them")
        counts = [segment.size // first._width for segment in first._every_segment]
        self._firsts = np.cumsum([0, *counts])[first._chosen]  # in the file, of each stretch that is read
        fields = typed(first._contents.sigmf.get("global", {}))
        starts = [_start_of(capture) for capture in first._contents.sigmf.get("captures") or [{}]]
        offset = fields.get("core:offset") or 0
        self._offset = offset if min(starts) >= offset else 0

    def add(self, start: int, count: int, band: tuple[float, float], label: str, comment: str) -> None:
        """``start`` counts the samples that are read, and the band's edges are in hertz from the centre."""
        if len(self._added) >= MOST_ANNOTATIONS:
            raise ValueError(f"--annotate takes {MOST_ANNOTATIONS} annotations at most; --log has no limit")
        first, end = self._source.first, min(start + count, self._source.first.samples)
        start = min(max(start, 0), end - 1)
        index = int(np.searchsorted(first._starts, start, "right")) - 1
        centre = first._segments[index].frequency or 0
        self._added.append({
            "core:sample_start": int(self._offset + self._firsts[index] + start - first._starts[index]),
            "core:sample_count": int(end - start),
            "core:freq_lower_edge": round(centre + band[0], 1),
            "core:freq_upper_edge": round(centre + band[1], 1),
            "core:label": label,
            "core:comment": comment,
            "core:generator": GENERATOR,
        })  # fmt: skip

    def _new_pair(self) -> dict[str, Any]:
        """It writes the samples, and gives their metadata."""
        first = self._source.first._whole()
        contents, segments = first._contents, first._every_segment
        is_bare = (
            not contents.store
            and (contents.channels, contents.scale, contents.midpoint) == (1, 1, None)
            and segments[0].start == 0
            and sum(segment.size for segment in segments) == contents.path.stat().st_size
        )
        if not self._is_linked:
            with replacing(self._data) as temporary:
                if is_bare:
                    with contextlib.suppress(OSError):  # another disk, or one that has no links
                        if os.access(contents.path, os.W_OK):  # or else it could not be synced
                            os.link(contents.path, temporary)
                    if not temporary.exists():
                        shutil.copyfile(contents.path, temporary)
                else:
                    with open(temporary, "wb") as file:
                        file.writelines(block.tobytes() for block in first.blocks())
        has_order = first._type.size == 1 or contents.datatype.endswith(("_le", "_be"))
        datatype = contents.datatype + "_le" * (not has_order) if is_bare else "cf32_le"
        return derived_metadata(Antennas([first], self._source.sample_rate), datatype)

    def write(self) -> None:
        is_kept = self.path.exists() and (self._is_in_place or self._is_linked)
        document = json.loads(read_text(self.path)) if is_kept else self._new_pair()
        theirs = [
            each for each in document.get("annotations") or [] if each.get("core:generator") != GENERATOR
        ]
        document["annotations"] = sorted([*theirs, *self._added], key=_start_of)
        text = json.dumps(document, indent=2, ensure_ascii=False).encode(errors="backslashreplace") + b"\n"
        if len(text) > _checks.MAX_FILE_BYTES:
            raise ValueError(
                f"{self.path} would be larger than the limit of {_checks.MAX_FILE_BYTES >> 20} MiB"
            )
        with replacing(self.path) as temporary:
            temporary.write_bytes(text)
            if is_kept:
                shutil.copymode(self.path, temporary)
