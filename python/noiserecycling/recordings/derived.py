"""SigMF metadata for a recording whose samples were made from another's, one for one."""

from datetime import datetime, timedelta, timezone
from typing import Any

from .._version import __version__
from .antennas import Antennas

# These describe how the old samples were stored, or which other files they belonged with.
_OF_THE_OLD_FILE = {
    f"core:{key}"
    for key in (
        "sha512", "dataset", "trailing_bytes", "header_bytes", "num_channels", "collection", "metadata_only",
        "data_doi", "meta_doi",
    )
}  # fmt: skip
_SIGMF_VERSION = "1.0.0"


def _kept(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key not in _OF_THE_OLD_FILE}


def _date(nanoseconds: int) -> str:
    seconds, rest = divmod(nanoseconds, 10**9)
    moment = datetime.fromtimestamp(0, timezone.utc) + timedelta(seconds=seconds)
    return f"{moment:%Y-%m-%dT%H:%M:%S}.{rest:09}Z"


def _captures(source: Antennas) -> list[dict[str, Any]]:
    """From what any other kind of recording tells. Stretches that follow on are one capture."""
    first = source.first
    captures: list[dict[str, Any]] = []
    for start, segment in zip(first._starts.tolist(), first._segments, strict=False):
        told = {
            "core:frequency": segment.frequency,
            "core:datetime": None if segment.date_ns is None else _date(segment.date_ns),
            "core:global_index": segment.index,
        }
        known = {key: value for key, value in told.items() if value is not None}
        is_news = known.keys() - {"core:frequency"} or not captures
        if is_news or segment.frequency != captures[-1].get("core:frequency"):
            captures.append({"core:sample_start": start, **known})
    return captures


def derived_metadata(source: Antennas, datatype: str) -> dict[str, Any]:
    """All that the first antenna's recording says of its samples, for a new file of one channel."""
    old = source.first._contents.sigmf
    fields = {"core:version": _SIGMF_VERSION, "core:recorder": f"gr-noiserecycling {__version__}"}
    document = {
        **old,
        "global": {**fields, **_kept(old.get("global", {})), "core:datatype": datatype},
        "captures": [_kept(capture) for capture in old.get("captures") or _captures(source)],
        "annotations": old.get("annotations") or [],
    }
    if source.sample_rate is not None:
        document["global"]["core:sample_rate"] = source.sample_rate
    return document
