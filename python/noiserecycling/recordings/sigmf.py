"""SigMF: a pair of files, or an archive that holds such pairs."""

import json
import tarfile
from pathlib import Path, PurePosixPath
from typing import Any

from .. import _checks
from .._files import as_text, read_text, typed
from .contents import Contents, Segment, add_segment
from .sample_types import SampleType

SETTINGS_KEY = "noiserecycling:link"
EXTENSION = {"name": "noiserecycling", "version": "1.0.0", "optional": True}
META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_TEXT_KEYS = ["core:sha512", "core:dataset", "name"]
_HUGE = 1 << 62


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    listed = document.get(key) or []
    if not isinstance(listed, list) or not all(isinstance(item, dict) for item in listed):
        raise ValueError(f"{key} must be a list of objects, not {_checks.quoted(listed)}")
    return listed


def _count(fields: dict[str, Any], key: str) -> int:
    return _checks.integer(key, fields.get(key) or 0, 0, _HUGE)


def _parsed(text: str) -> dict[str, Any]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not SigMF metadata, since it is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise ValueError('it is not SigMF metadata, since it has no object "global"')
    converted: dict[str, Any] = typed(document, _TEXT_KEYS)
    return converted


def _refuse_unknown_extensions(fields: dict[str, Any]) -> None:
    listed = fields.get("core:extensions")
    if isinstance(listed, dict):  # before SigMF 1.0: the version that is required, or "optional"
        required = [name for name, version in listed.items() if version != "optional"]
    else:
        required = [
            item.get("name") for item in _objects(fields, "core:extensions") if item.get("optional") is False
        ]
    for name in required:
        if name != EXTENSION["name"]:
            raise ValueError(
                f"it requires the extension {_checks.quoted(name)}, which this module does not know; if the "
                'samples can be read without it, mark it "optional" in core:extensions'
            )


def _segments(document: dict[str, Any], dataset: Segment, width: int) -> list[Segment]:
    """One a capture. ``width`` is the bytes that a sample of every channel takes."""
    fields, captures = document["global"], _objects(document, "captures") or [{}]
    first, end = (
        _count(fields, "core:offset"),
        dataset.start + dataset.size - _count(fields, "core:trailing_bytes"),
    )
    captures = sorted(captures, key=lambda capture: _count(capture, "core:sample_start"))
    starts = [_count(capture, "core:sample_start") for capture in captures]
    first = first if starts[0] >= first else 0  # some writers count from the file, whatever the offset
    segments: list[Segment] = []
    place, done = dataset.start, 0
    for capture, following in zip(captures, [*starts[1:], first + _HUGE], strict=True):
        place += _count(capture, "core:header_bytes")
        frequency = capture.get("core:frequency")
        frequency = None if frequency is None else _checks.real("core:frequency", frequency)
        size, done = (following - first - done) * width, following - first
        add_segment(segments, Segment(place, max(0, min(size, end - place)), frequency))
        place += size
    return segments


def _contents(document: dict[str, Any], path: Path, dataset: Segment) -> Contents:
    fields = document["global"]
    _refuse_unknown_extensions(fields)
    datatype, rate, sha512 = (fields.get(f"core:{key}") for key in ("datatype", "sample_rate", "sha512"))
    channels = _checks.integer(
        "core:num_channels", fields.get("core:num_channels", 1), 1, _checks.MAX_CHANNELS
    )
    segments = _segments(document, dataset, 2 * channels * SampleType.named(datatype).size)
    ends = (
        _count(a, "core:sample_start") + _count(a, "core:sample_count")
        for a in _objects(document, "annotations")
    )
    return Contents(
        path,
        str(datatype),
        segments,
        channels,
        None if rate is None else _checks.positive("core:sample_rate", rate),
        declared=max(ends, default=0) - _count(fields, "core:offset"),
        sha512=str(sha512).strip().lower() if sha512 else None,
        dataset=dataset,
        link_settings=fields.get(SETTINGS_KEY),
    )


def _dataset_name(document: dict[str, Any], default: str) -> str:
    """Always beside the metadata."""
    return PurePosixPath(str(document["global"].get("core:dataset") or default).replace("\\", "/")).name


def _sibling(path: Path, ending: str) -> Path:
    """With another ending, in the letter case in which it exists."""
    return next(
        (p for e in (ending, ending.upper()) if (p := path.with_suffix(e)).exists()), path.with_suffix(ending)
    )


def pair_contents(path: Path) -> Contents:
    meta = path if path.suffix.lower() == META else _sibling(path, META)
    text = read_text(meta)
    with _checks.within(str(meta)):
        document = _parsed(text)
        data = meta.parent / _dataset_name(document, _sibling(meta, DATA).name)
        contents = _contents(document, data, Segment(0, data.stat().st_size))
    contents.metadata_paths = [meta]
    return contents


def archive_contents(path: Path, name: str | None) -> Contents:
    """The samples are read in place. ``name`` picks one of several recordings."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = {PurePosixPath(m.name): m for m in archive if m.isreg() and not m.issparse()}
            # macOS adds a member named ._NAME beside each file.
            found = [p for p in members if p.suffix.lower() == META and not p.name.startswith("._")]
            chosen = [p for p in found if name in (None, p.stem, p.name)]
            if len(chosen) != 1:
                names = _checks.quoted([p.stem for p in found])
                raise ValueError(
                    f"it holds the recordings {names}; name one as {path.name}/NAME"
                    if found
                    else f"it holds no {META} file"
                )
            if members[chosen[0]].size > _checks.MAX_FILE_BYTES:
                raise ValueError(
                    f"its metadata is larger than the limit of {_checks.MAX_FILE_BYTES >> 20} MiB"
                )
            file = archive.extractfile(members[chosen[0]])
            document = _parsed(as_text(file.read() if file else b"", chosen[0].name))
    except tarfile.TarError as error:
        raise ValueError(
            f"it is not a whole, uncompressed tar archive ({error}); unpack it, and name its {META} file"
        ) from None
    data = chosen[0].parent / _dataset_name(document, chosen[0].with_suffix(DATA).name)
    if data not in members:
        raise ValueError(f"it lacks the samples' file {data.name}")
    return _contents(document, path, Segment(members[data].offset_data, members[data].size))
