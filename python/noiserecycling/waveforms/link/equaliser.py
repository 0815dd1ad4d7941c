"""From frames' samples to their headers and equalised payloads. ``lib/equaliser.h`` has the method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _native
from ..._checks import Array
from ..._lazy import Lazy
from ...decoders.scl import CaScl
from .acquisition import Detection
from .format import HEADER_CODE, OfdmFormat
from .header import Header


@dataclass(frozen=True)
class Reading:
    header: Header
    offset: float  # of the frequency, in subcarriers
    drift: float  # of the sample clock
    start: int  # in the whole stream


@dataclass(frozen=True)
class Equalised:
    readings: list[Reading | None]  # None where the header failed; the arrays hold nothing there
    samples: Array  # (fft_size, frames, symbols): the payloads, less their pilots
    scales: Array  # as samples: one over the channel's gain


def _echo_responses(form: OfdmFormat) -> tuple[Array, Array]:
    """A basis of the responses that echoes inside the prefix can have, and each one's prior precision."""
    delays = np.arange(-1, form.prefix + 1.5, 0.5)
    echoes = np.exp(-2j * np.pi * np.outer(form._used, delays) / form.fft_size)
    shapes, sizes, _ = np.linalg.svd(echoes, full_matrices=False)
    kept = sizes > 0.01 * sizes[0]
    basis = np.zeros((form.fft_size, np.count_nonzero(kept)), np.complex64)
    basis[form._used] = shapes[:, kept]
    return basis, 2e-3 * (sizes[0] / sizes[kept]) ** 2


class Equaliser(Lazy):
    """``order`` lists the bins as they should come out."""

    def __init__(self, frame_format: OfdmFormat, order: Array) -> None:
        self._format, self._order, self._echoes = frame_format, order, _echo_responses(frame_format)

    @cached_property
    def _kernel(self) -> _native.Equaliser:
        form = self._format
        return _native.Equaliser(
            form._known,
            form.prefix,
            form.subcarriers % form.fft_size,
            form.pilots % form.fft_size,
            self._order,
            form._header_mask,
            *self._echoes,
            CaScl(HEADER_CODE, 8)._kernel,
        )

    def equalise(self, frames: list[Detection]) -> Equalised:
        shape = self._format.fft_size, len(frames), self._format.symbols
        samples, scales = np.empty(shape, np.complex64), np.empty(shape, np.complex64)
        found = (
            self._kernel.equalise(frame.samples, frame.offset, samples, scales, index)
            for index, frame in enumerate(frames)
        )
        readings = [
            Reading(Header.unpacked(np.packbits(one[0]).tobytes()), *one[1:], frame.start) if one else None
            for one, frame in zip(found, frames, strict=True)
        ]
        return Equalised(readings, samples, scales)
