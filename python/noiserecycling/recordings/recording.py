"""Recordings of complex samples, of any kind that we read. They are streamed, never loaded whole."""

import copy
import hashlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Array
from .._files import PathLike
from . import gr_meta, sigmf, wav
from .contents import Contents, Segment
from .raw import named_format, raw_contents
from .resampling import Resampler
from .sample_types import SampleType

_PROBE = 1 << 16  # samples whose values are checked against their type
_HEAD_BYTES = 256  # that tell a file's kind
_BLOCK = 1 << 18  # samples
_LARGEST_SAMPLE = 1e9  # as in the receivers; a larger one would ring through the filter


def _head(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(_HEAD_BYTES)


def _contents(path: Path, sample_format: str | None) -> Contents:
    """SigMF is known by its name, and the others by their first bytes."""
    if path.parent.suffix.lower() == sigmf.ARCHIVE and path.parent.is_file():
        with _checks.within(str(path.parent)):
            return sigmf.archive_contents(path.parent, path.name)
    if path.suffix.lower() in (sigmf.META, sigmf.DATA):
        return sigmf.pair_contents(path)
    head, detached = _head(path), path.with_name(path.name + ".hdr")
    with _checks.within(str(path)):
        if re.search(r"\.sigmf(\.(tar|gz|xz|zip))?$", path.name.lower()):
            return sigmf.archive_contents(path, None)
        if wav.is_wav(head):
            return wav.wav_contents(path)
        if gr_meta.is_header(head):
            return gr_meta.meta_contents(
                path.with_suffix("") if path.suffix.lower() == ".hdr" else path, path
            )
        if detached.is_file() and gr_meta.is_header(_head(detached)):
            return gr_meta.meta_contents(path, detached)
        if path.suffix.lower() == ".wav" and sample_format is None:
            raise ValueError(
                "it does not start as a WAV file does; if it holds bare samples, give their format"
            )
    return raw_contents(path, sample_format)


def _verify(contents: Contents) -> None:
    if contents.sha512 is None or contents.dataset is None:
        return
    digest, left = hashlib.sha512(), contents.dataset.size
    with open(contents.path, "rb") as file:
        file.seek(contents.dataset.start)
        while block := file.read(min(left, 1 << 20)):
            digest.update(block)
            left -= len(block)
    if digest.hexdigest() != contents.sha512:
        raise ValueError(
            f"{contents.path} does not match its checksum, core:sha512, so it is damaged or was changed; "
            "to read it anyway, give --no-checksum or checksum=False"
        )


class _Stream:
    """Samples that can be read from any place."""

    path: Path
    samples: int

    def read(self, start: int, count: int) -> Array:
        raise NotImplementedError

    def blocks(self, size: int = _BLOCK) -> Iterator[Array]:
        return (self.read(start, size) for start in range(0, self.samples, size))


class Recording(_Stream):
    """SigMF (a pair or an archive), IQ in WAV, a GNU Radio meta file, or raw cf32, ci16, ci8 or cu8.

    Integers are scaled to a full scale of 1. ``channel`` picks one of several, counting from 0.
    ``sample_rate`` and ``frequency`` are in hertz, and None unless the file or its name tells them.
    ``frequencies`` lists all that the recording was tuned to; if there are several, ``frequency`` is None.

    Examples:
        >>> np.array([64, -64, 0, 32], np.int8).tofile("two.ci8")
        >>> nr.Recording("two.ci8").read(0, 2).tolist()
        [(0.5-0.5j), 0.25j]
    """

    def __init__(
        self,
        path: PathLike,
        sample_format: str | None = None,
        *,
        channel: int | None = None,
        checksum: bool = True,
    ) -> None:
        try:
            self._contents = contents = _contents(Path(path), sample_format)
            if checksum:
                _verify(contents)
        except OSError as error:
            raise ValueError(f"cannot read {error.filename or path}: {error.strerror or error}") from None
        self.path, self.datatype, self.sample_rate = contents.path, contents.datatype, contents.sample_rate
        self.channels, self._type = contents.channels, SampleType.named(contents.datatype)
        if (
            sample_format is not None
            and SampleType.named(named_format(self.path, sample_format)) != self._type
        ):
            raise ValueError(
                f"{path}: it declares {self.datatype}, which contradicts the format {sample_format}"
            )
        if channel is None and self.channels > 1:
            warnings.warn(f"{path} has {self.channels} channels; reading channel 0", stacklevel=2)
        self.channel = _checks.integer(f"the channel of {path}", channel or 0, 0, self.channels - 1)
        self._width = 2 * self._type.size * self.channels
        self._use(contents.segments)
        self._check_size()
        if not contents.is_type_sure:
            self._type.check(self._octets(0, min(_PROBE, self.samples)).tobytes(), self.path, self.datatype)

    def _use(self, segments: list[Segment]) -> None:
        self._segments = [segment for segment in segments if segment.size >= self._width]
        self._starts = np.cumsum([0, *(segment.size // self._width for segment in self._segments)])
        self.samples = int(self._starts[-1])
        self.frequencies = list(dict.fromkeys(s.frequency for s in self._segments if s.frequency is not None))
        self.frequency = self.frequencies[0] if len(self.frequencies) == 1 else None

    def _check_size(self) -> None:
        size, declared = sum(segment.size for segment in self._contents.segments), self._contents.declared
        if not self.samples:
            raise ValueError(
                f"{self.path} is empty" + f": its {size} bytes are less than one sample" * bool(size)
            )
        doubt = f"{self.path} is truncated, or is not {self.datatype}"
        if size % self._width:
            warnings.warn(
                f"{doubt}: {size} bytes are not a whole number of {self._width}-byte samples", stacklevel=3
            )
        elif declared > self.samples:
            warnings.warn(
                f"{doubt}: it holds {self.samples} samples, and its metadata describes {declared}",
                stacklevel=3,
            )

    def _octets(self, start: int, count: int) -> Array:
        """This channel's bytes, with a row for each sample."""
        parts, index = [], int(np.searchsorted(self._starts, start, "right")) - 1
        try:
            with open(self.path, "rb") as file:
                while count > 0:
                    wanted = min(count, int(self._starts[index + 1]) - start)
                    file.seek(self._segments[index].start + (start - int(self._starts[index])) * self._width)
                    parts.append(file.read(wanted * self._width))
                    start, count, index = start + wanted, count - wanted, index + 1
        except OSError as error:
            raise ValueError(f"cannot read {self.path}: {error.strerror or error}") from None
        raw = b"".join(parts)
        octets = np.frombuffer(raw, np.uint8, len(raw) // self._width * self._width)
        return np.ascontiguousarray(octets.reshape(-1, self.channels, 2 * self._type.size)[:, self.channel])

    def read(self, start: int, count: int) -> Array:
        """Up to ``count`` samples from ``start`` on, as complex64."""
        start = _checks.integer("start", start, 0, 1 << 62)
        return self._type.decode(
            self._octets(start, min(count, self.samples - start)), self._contents.midpoint
        )

    def at(self, frequency: float) -> "Recording":
        """Only the captures that were tuned nearest to this frequency."""
        if not self.frequencies:
            raise ValueError(f"{self.path} does not say at which frequency it was recorded")
        wanted, part = _checks.real("frequency", frequency), copy.copy(self)
        nearest = min(self.frequencies, key=lambda known: abs(known - wanted))
        part._use([segment for segment in self._segments if segment.frequency == nearest])
        return part

    def tuned(self, sample_rate: float | None = None, offset: float = 0.0, swap_iq: bool = False) -> "Tuned":
        """The same samples at another rate, with what lay ``offset`` hertz above the centre moved to it.

        Either needs ``sample_rate`` to be known, so set that attribute for a raw file. I and Q are swapped
        first.
        """
        return Tuned(self, sample_rate, offset, swap_iq)


class Tuned(_Stream):
    """It has a ``Recording``'s ``path``, ``samples``, ``sample_rate``, ``read`` and ``blocks``."""

    def __init__(self, recording: Recording, sample_rate: float | None, offset: float, swap_iq: bool) -> None:
        self._recording, self._swap_iq, self.path = recording, bool(swap_iq), recording.path
        if recording.sample_rate is None and (sample_rate is not None or offset):
            raise ValueError(
                f"{self.path} does not tell its sample rate; give that too, to resample or shift it"
            )
        own = _checks.positive("the recording's sample rate", recording.sample_rate or 1)
        self._turn = (
            _checks.real(f"the offset, at {own:g} samples a second,", offset, -own / 2, own / 2) / own
        )
        self.sample_rate = (
            recording.sample_rate if sample_rate is None else _checks.positive("the sample rate", sample_rate)
        )
        self._resampler = Resampler(own, self.sample_rate or own)
        self.samples = self._resampler.outputs(recording.samples)

    def _shifted(self, start: int, count: int) -> Array:
        samples = self._recording.read(start, count)
        if self._swap_iq:
            samples = samples.view(np.float32).reshape(-1, 2)[:, ::-1].copy().view(np.complex64)[:, 0]
        if self._turn or self._resampler.up != self._resampler.down:
            samples[~(np.abs(samples) < _LARGEST_SAMPLE)] = 0
        if self._turn:  # as a product of two short tables, which is much faster than an exponential a sample
            coarse = np.exp(-2j * np.pi * (self._turn * np.arange(start, start + len(samples), 512) % 1))
            fine = np.exp(-2j * np.pi * self._turn * np.arange(512))
            samples *= np.outer(coarse.astype(np.complex64), fine.astype(np.complex64)).ravel()[
                : len(samples)
            ]
        return samples

    def read(self, start: int, count: int) -> Array:
        start, parts = _checks.integer("start", start, 0, 1 << 62), []
        end = max(start, min(start + count, self.samples))
        step = max(1, self._resampler.outputs(16 * _BLOCK))  # bounds the memory when the rate falls far
        for first in range(start, max(end, start + 1), step):
            parts.append(self._resampler.read(self._shifted, first, min(step, end - first)))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)
