"""Recordings of complex samples, raw or SigMF. They are streamed, never loaded whole."""

import json
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._files import PathLike, read_text, replacing, write_text
from .._version import __version__

RAW_FORMATS = ("cf32", "ci16", "ci8", "cu8")
_ENDINGS = {
    "cf32": (".cf32", ".fc32", ".cfile", ".complex"),
    "ci16": (".ci16", ".cs16", ".sc16", ".complex32s"),
    "ci8": (".ci8", ".cs8", ".complex16s"),
    "cu8": (".cu8", ".complex16u"),
}
_SETTINGS_KEY = "noiserecycling:link"
_SIGMF_ENDINGS = (".sigmf-meta", ".sigmf-data")
_PROBE = 1 << 16  # samples


def _named_format(path: Path, given: str | None) -> str:
    if given is not None:
        return _checks.choice("the sample format", given, RAW_FORMATS)
    for name, endings in _ENDINGS.items():
        if path.suffix.lower() in endings:
            return name
    raise ValueError(
        f"the name of {path} does not tell its sample format; use the ending .sigmf-meta, "
        f"or give one of the formats {', '.join(RAW_FORMATS)}"
    )


def _part_type(datatype: object) -> np.dtype[Any]:
    """The type of a sample's real part."""
    match = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?", str(datatype).lower())
    if not match:
        raise ValueError(
            f"the datatype must be a complex one, such as cf32_le or ci16_le, not {_checks.quoted(datatype)}"
        )
    return np.dtype(f"{'>' if match[2] == '_be' else '<'}{match[1][0]}{int(match[1][1:]) // 8}")


def _implausible(values: Array) -> float:
    """The share of floats that no receiver would write."""
    size = np.abs(values[values != 0])
    return float(np.mean(~((size > 1e-20) & (size < 1e9)))) if len(size) else 0.0


def _doubt(raw: bytes, part: np.dtype[Any]) -> str | None:
    """What integer samples look like, if not like their declared type."""
    octets = np.frombuffer(raw, np.uint8)
    if len(octets) < 4096 or not octets.any():
        return None
    if (
        _implausible(np.frombuffer(raw, "<f4", len(raw) // 4)) < 0.001
        and np.abs(np.frombuffer(raw, "<f4", len(raw) // 4)).max() < 16
    ):
        return "cf32"
    signed, unsigned = np.abs(octets.view(np.int8).astype(float)), np.abs(octets - 127.5)
    even, odd = signed[0::2].mean(), signed[1::2].mean()
    if part.itemsize == 2:  # a true low byte takes all values alike, and so averages 64 either way
        alike = 0.8 < odd / max(even, 1e-9) < 1.25
        return {0: "ci8", 2: "cu8"}.get(int(np.digitize(even, [40, 88]))) if alike else None
    if part.itemsize == 1 and max(even, odd) > 3 * min(even, odd):
        return "ci16"
    own, other = (signed, unsigned) if part.kind == "i" else (unsigned, signed)
    return (
        ("cu8" if part.kind == "i" else "ci8")
        if part.itemsize == 1 and own.mean() > 3 * other.mean()
        else None
    )


class Recording:
    """A SigMF recording, or a raw file of cf32, ci16, ci8 or cu8.

    Integers are scaled to a full scale of 1.
    """

    def __init__(self, path: PathLike, sample_format: str | None = None) -> None:
        self.path = Path(path)
        self.sample_rate: float | None = None
        self._link_settings: object = None
        self._skipped = declared = trailing = 0
        if self.path.suffix.lower() == ".sigmf":
            raise ValueError(f"{path} is a SigMF archive; unpack it with tar, and name its .sigmf-meta file")
        if self.path.suffix.lower() in _SIGMF_ENDINGS:
            declared, trailing = self._read_metadata(sample_format)
        else:
            self.datatype = _named_format(self.path, sample_format)
        self._part = _part_type(self.datatype)
        raw, width = self._read(0, _PROBE), 2 * self._part.itemsize
        size = max(0, self.path.stat().st_size - self._skipped - trailing)
        self.samples, spare = divmod(size, width)
        if not self.samples:
            raise ValueError(
                f"{self.path} is empty" + f": its {size} bytes are less than one sample" * bool(size)
            )
        if spare:
            warnings.warn(
                f"{self.path} is truncated, or is not {self.datatype}: "
                f"{size} bytes are not a whole number of "
                f"{width}-byte samples",
                stacklevel=2,
            )
        elif declared > self.samples:
            warnings.warn(
                f"{self.path} is truncated, or is not {self.datatype}: it holds {self.samples} samples, "
                f"and its metadata describes {declared}",
                stacklevel=2,
            )
        self._check_type(raw[: len(raw) // width * width])

    def _read_metadata(self, sample_format: str | None) -> tuple[int, int]:
        """Returns the samples that the annotations cover, and the bytes after the last sample."""
        from sigmf import SigMFFile

        meta = self.path.with_suffix(".sigmf-meta")
        text = read_text(meta)
        try:
            described = SigMFFile(metadata=json.loads(text))
            fields, captures = described.get_global_info(), described.get_captures()
            first = int(fields.get("core:offset", 0))
            ends = [
                int(a["core:sample_start"]) + int(a.get("core:sample_count", 0)) - first
                for a in described.get_annotations()
            ]
            headers = [int(capture.get("core:header_bytes", 0)) for capture in captures] or [0]
            self.datatype = str(fields["core:datatype"])
            trailing = int(fields.get("core:trailing_bytes", 0))
        except Exception as error:  # the package raises many kinds
            raise ValueError(f"{meta} is not SigMF metadata ({error!r})") from None
        with _checks.within(str(meta)):
            part = _part_type(self.datatype)
            if fields.get("core:num_channels", 1) != 1 or any(headers[1:]):
                raise ValueError("only one channel, with no headers between its captures, can be read")
            if sample_format is not None and _part_type(_named_format(meta, sample_format)) != part:
                raise ValueError(f"it declares {self.datatype}, which contradicts the format {sample_format}")
            if "core:sample_rate" in fields:
                self.sample_rate = _checks.positive("core:sample_rate", fields["core:sample_rate"])
            self._skipped = _checks.integer("core:header_bytes", headers[0], 0, 1 << 40)
        self._link_settings = fields.get(_SETTINGS_KEY)
        self.path = meta.with_name(
            Path(str(fields.get("core:dataset") or meta.with_suffix(".sigmf-data"))).name
        )
        return max(ends, default=0), max(trailing, 0)

    def _check_type(self, raw: bytes) -> None:
        if self._part.kind != "f":
            if likelier := _doubt(raw, self._part):
                warnings.warn(
                    f"{self.path} is read as {self.datatype}, but its samples look like {likelier}",
                    stacklevel=3,
                )
        elif (share := _implausible(np.frombuffer(raw, self._part))) > 0.25:
            raise ValueError(
                f"{self.path} does not hold {self.datatype}: {share:.0%} of its first values are not "
                "finite or are "
                "absurdly large or small; is it ci16, ci8 or cu8?"
            )

    def _read(self, start: int, count: int) -> bytes:
        width = 2 * self._part.itemsize
        try:
            with open(self.path, "rb") as file:
                file.seek(self._skipped + start * width)
                return file.read(count * width)
        except OSError as error:
            raise ValueError(f"cannot read {self.path}: {error.strerror or error}") from None

    def read(self, start: int, count: int) -> Array:
        """Up to ``count`` samples from ``start`` on, as complex64."""
        raw, size = self._read(start, max(0, min(count, self.samples - start))), self._part.itemsize
        with np.errstate(all="ignore"):
            parts = np.frombuffer(raw, self._part, len(raw) // (2 * size) * 2).astype(np.float32)
        if self._part.kind != "f":
            full_scale = 2.0 ** (8 * size - 1)
            parts -= (full_scale - 0.5) * (self._part.kind == "u")
            parts /= full_scale
        return parts.view(np.complex64)

    def blocks(self, size: int = 1 << 18) -> Iterator[Array]:
        return (self.read(start, size) for start in range(0, self.samples, size))


def written_files(path: PathLike) -> list[Path]:
    """The samples' file, and for SigMF the metadata's too."""
    target = Path(path)
    return (
        [target.with_suffix(e) for e in reversed(_SIGMF_ENDINGS)]
        if target.suffix.lower() in _SIGMF_ENDINGS
        else [target]
    )


def write_recording(
    path: PathLike,
    blocks: Iterable[Array],
    sample_format: str | None,
    sample_rate: float,
    link_settings: object,
) -> int:
    """Write SigMF or a raw file, by the ending, and return the number of samples."""
    data, *meta = written_files(path)
    name = _named_format(data, sample_format or ("cf32" if meta else None))
    part, count = _part_type(name), 0
    with replacing(data) as temporary:
        with open(temporary, "wb") as file:
            for block in blocks:
                parts = block.view(np.float32)
                if part.kind != "f":
                    limits, full_scale = np.iinfo(part), 2.0 ** (8 * part.itemsize - 1)
                    parts = np.clip(
                        np.rint(parts * full_scale + (full_scale - 0.5) * (part.kind == "u")),
                        limits.min,
                        limits.max,
                    )
                file.write(parts.astype(part).tobytes())
                count += len(block)
        if meta:
            from sigmf import SigMFFile

            described = SigMFFile(
                global_info={
                    "core:datatype": name + "_le" * (part.itemsize > 1),
                    "core:sample_rate": sample_rate,
                    "core:recorder": f"gr-noiserecycling {__version__}",
                    "core:extensions": [{"name": "noiserecycling", "version": "1.0.0", "optional": True}],
                    _SETTINGS_KEY: link_settings,
                }
            )
            described.add_capture(0)
            described.add_annotation(0, count, {"core:label": "OFDM frames"})
            write_text(meta[0], described.dumps() + "\n")
    return count
