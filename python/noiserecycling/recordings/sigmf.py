"""SigMF: a pair of files, an archive that holds such pairs, or a collection that names them."""

import hashlib
import json
import re
import tarfile
import warnings
from pathlib import Path, PurePosixPath
from typing import Any

from .. import _checks
from .._files import as_text, read_bytes, read_text, typed
from .contents import Contents, Segment, add_segment, checked_rate
from .sample_types import SampleType
from .timeline import parse_date

SETTINGS_KEY = "noiserecycling:link"
EXTENSION = {"name": "noiserecycling", "version": "1.0.0", "optional": True}
META, DATA, ARCHIVE, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf", ".sigmf-collection"
_TEXT_KEYS = ["core:sha512", "core:dataset", "core:datetime", "name"]
_HUGE = 1 << 62


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    listed = document.get(key) or []
    if not isinstance(listed, list) or not all(isinstance(item, dict) for item in listed):
        raise ValueError(f"{key} must be a list of objects, not {_checks.quoted(listed)}")
    return listed


def _count(fields: dict[str, Any], key: str) -> int:
    return _checks.integer(key, fields.get(key) or 0, 0, _HUGE)


def _parsed(text: str, top: str = "global") -> dict[str, Any]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not SigMF metadata, since it is not valid JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get(top), dict):
        raise ValueError(f'it is not SigMF metadata, since it has no object "{top}"')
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


def _timing(capture: dict[str, Any]) -> tuple[int | None, int | None]:
    """A capture's date and index. The samples are good without them, so bad ones are only left out."""
    text, index = capture.get("core:datetime"), capture.get("core:global_index")
    date = parse_date(text)
    if text and date is None:
        warnings.warn(
            "ignoring a core:datetime that is not a date such as 2024-01-31T12:00:00Z", stacklevel=1
        )
    if index is not None and not (isinstance(index, int | float) and 0 <= index < _HUGE):
        warnings.warn("ignoring a core:global_index that is not a count of samples", stacklevel=1)
        return date, None
    return date, None if index is None else int(index)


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
        add_segment(segments, Segment(place, max(0, min(size, end - place)), frequency, *_timing(capture)))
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
        None if rate is None else checked_rate("core:sample_rate", rate),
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
    contents.metadata_paths, contents.sigmf = [meta], json.loads(text)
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
            document = _parsed(text := as_text(file.read() if file else b"", chosen[0].name))
    except tarfile.TarError as error:
        raise ValueError(
            f"it is not a whole, uncompressed tar archive ({error}); unpack it, and name its {META} file"
        ) from None
    data = chosen[0].parent / _dataset_name(document, chosen[0].with_suffix(DATA).name)
    if data not in members:
        raise ValueError(f"it lacks the samples' file {data.name}")
    contents = _contents(document, path, Segment(members[data].offset_data, members[data].size))
    contents.sigmf = json.loads(text)
    return contents


def _streams(text: str) -> list[tuple[str, str]]:
    """A collection's names and hashes. Before SigMF 1.1, each was a pair and not an object."""
    _parsed(text, "collection")
    listed = json.loads(text)["collection"].get("core:streams")
    if not isinstance(listed, list) or not listed:
        raise ValueError("its core:streams names no recording")
    streams = []
    for stream in listed:
        match stream:
            case {"name": str(name)}:
                streams.append((name, str(stream.get("hash") or "")))
            case [str(name), *hashes]:
                streams.append((name, "".join(map(str, hashes[:1]))))
            case _:
                raise ValueError(f"each of core:streams must have a name, unlike {_checks.quoted(stream)}")
    return [
        (re.sub(r"(?i)\.sigmf-(meta|data)$", "", name).replace("\\", "/"), digest) for name, digest in streams
    ]


def _archived_collection(path: Path) -> list[Path] | None:
    try:
        with tarfile.open(path, "r:") as archive:
            for member in archive:
                name = PurePosixPath(member.name).name
                is_one = name.lower().endswith(COLLECTION) and not name.startswith("._")
                if is_one and member.isreg() and member.size <= _checks.MAX_FILE_BYTES:
                    file = archive.extractfile(member)
                    streams = _streams(as_text(file.read() if file else b"", name))
                    return [path / (PurePosixPath(stem).name + META) for stem, _ in streams]
    except (tarfile.TarError, OSError):
        pass  # reading it as one recording says what is wrong
    return None


def collected(path: Path, checksum: bool) -> list[Path] | None:
    """The recordings of a collection, which may lie in an archive; or None if the file is no collection."""
    if path.suffix.lower() == ARCHIVE and path.is_file():
        with _checks.within(str(path)):
            return _archived_collection(path)
    if path.suffix.lower() != COLLECTION:
        return None
    text, members = read_text(path), []
    with _checks.within(str(path)):
        for stem, digest in _streams(text):
            # The standard puts them beside the collection, and some writers keep a folder in the name.
            places = [
                _sibling(path.parent / (each + META), META) for each in (PurePosixPath(stem).name, stem)
            ]
            members.append(meta := next((place for place in places if place.exists()), places[0]))
            if checksum and digest and hashlib.sha512(read_bytes(meta)).hexdigest() != digest.strip().lower():
                raise ValueError(
                    f"{meta.name} does not match its hash in core:streams, so it was changed; to read it "
                    "anyway, give --no-checksum or checksum=False"
                )
    return members
