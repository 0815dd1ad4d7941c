"""From a frame's samples to its header and its equalised payload.

Nothing is known of the noise yet, so every estimate here turns down the few directions, across the
subcarriers, in which the frame is far stronger than its own signal. The payload itself stays linear and keeps
its noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._checks import Array
from ..decoders.scl import CaScl
from ..noise.structure import strongest_directions
from .acquisition import turned
from .frame import HEADER_CODE, PREAMBLE_SYMBOLS, Header, OfdmFormat
from .symbols import phasors, to_bins

_DIRECTIONS = 8
_MOST_DRIFT = 120e-6
_PHASE_WINDOW = 25  # symbols


@dataclass(frozen=True)
class Equalised:
    header: Header
    samples: Array  # (fft_size, symbols): the payload, less its pilots
    scales: Array  # as samples: one over the channel's gain
    offset: float  # of the frequency, in subcarriers
    drift: float  # of the sample clock


@dataclass(frozen=True)
class _Whitener:
    """Multiplies rows of bins by I - directions directionsᴴ."""

    directions: Array  # (fft_size, rank), each of length below 1

    @classmethod
    def of(cls, bins: Array, used: Array) -> "_Whitener":
        count, size = bins.shape
        columns, rows = bins.T, bins.conj() / np.float32(count)
        values, vectors = strongest_directions(lambda basis: columns @ (rows @ basis), size, _DIRECTIONS)
        rest = np.einsum("kt,tk->k", columns, rows).real - np.abs(vectors) ** 2 @ values
        level = np.median(rest[used])
        strong = values > 1.6 * (1 + np.sqrt(size / count)) ** 2 * level
        return cls(vectors[:, strong] * np.sqrt(1 - level / (4 * values[strong])))

    def __call__(self, bins: Array) -> Array:
        kept: Array = bins - (bins @ self.directions.conj()) @ self.directions.T
        return kept


class Equaliser:
    def __init__(self, frame_format: OfdmFormat) -> None:
        self._format = form = frame_format
        size, count = form.fft_size, len(form._known)
        self.length = count * form._period
        self._header_decoder = CaScl(HEADER_CODE, 8)
        # The responses that echoes inside the prefix can have.
        delays = np.arange(-1, form.prefix + 1.5, 0.5)
        shapes, sizes, _ = np.linalg.svd(
            np.exp(-2j * np.pi * np.outer(form._used, delays) / size), full_matrices=False
        )
        kept = sizes > 0.01 * sizes[0]
        self._basis = np.zeros((size, np.count_nonzero(kept)), np.complex128)
        self._basis[form._used] = shapes[:, kept]
        self._prior = 2e-3 * (sizes[0] / sizes[kept]) ** 2
        # A drifting clock turns subcarrier k by 2π k drift t / size, with t in samples from the preamble's
        # middle.
        self._times = np.arange(count) - (PREAMBLE_SYMBOLS - 1) / 2
        self._slopes = 2 * np.pi * fft.fftfreq(size) * form._period
        reach = _MOST_DRIFT * count * np.abs(self._slopes[form.pilots]).max()
        self._drifts = np.linspace(-_MOST_DRIFT, _MOST_DRIFT, 2 * min(int(reach / 0.7) + 2, 100) + 1)
        self._undrift = phasors(
            -self._drifts[:, None] * self._times[:, None, None] * self._slopes[form.pilots]
        )
        self._padded = 4 << count.bit_length()
        self._smoothing = np.hanning(_PHASE_WINDOW + 2)[1:-1]

    def equalise(self, samples: Array, offset: float) -> Equalised | None:
        """None if the header does not decode."""
        form = self._format
        bins = to_bins(turned(samples - samples.mean(), -offset / form.fft_size), form.fft_size, form.prefix)
        whiten = _Whitener.of(bins[PREAMBLE_SYMBOLS:], form._used)
        clean, training = whiten(bins), form._known[: form._payload_start].copy()
        response = self._response(whiten, clean[:PREAMBLE_SYMBOLS], training[:PREAMBLE_SYMBOLS])
        phase, drift, spin = self._track(
            clean[:, form.pilots] * (response * form._known)[:, form.pilots].conj()
        )
        rotation = phasors(phase[:, None] + np.outer(self._times * drift, self._slopes))
        in_header = slice(PREAMBLE_SYMBOLS, form._payload_start)
        header = self._header(whiten, clean[in_header] * (response * rotation[in_header]).conj())
        if header is None:
            return None
        training[in_header, form.subcarriers] = form._header_grid(header)
        response = self._response(whiten, clean[: len(training)], training * rotation[: len(training)])
        level = np.sqrt(np.mean(np.abs(response[form._used]) ** 2))
        if not level > 1e-15:
            return None
        # Empty subcarriers, and any that an echo cancels, get a gain that is safe to divide by.
        response = np.where(np.abs(response) > 1e-3 * level, response, 1e-3 * level)
        response[~self._basis.any(axis=1)] = level
        payload = slice(form._payload_start, None)
        scales = (1 / response).astype(np.complex64) * rotation[payload].conj()
        equalised = bins[payload] * scales - form._known[payload]
        return Equalised(header, equalised.T, scales.T, offset + spin * form.fft_size / form._period, drift)

    def _response(self, whiten: _Whitener, clean: Array, sent: Array) -> Array:
        """The channel by generalised least squares, from whitened bins and the symbols that were sent."""
        hidden = (whiten.directions.T.conj() * sent[:, None]).reshape(-1, len(self._basis)) @ self._basis
        normal = np.diag(len(sent) + self._prior) - hidden.conj().T @ hidden
        response: Array = self._basis @ np.linalg.solve(
            normal, (clean * sent.conj()).sum(axis=0) @ self._basis.conj()
        )
        return response.astype(np.complex64)

    def _track(self, pilots: Array) -> tuple[Array, float, float]:
        """Each symbol's phase, the drift, and the cycles a symbol, from pilots over their expected values."""
        sums = (self._undrift @ pilots[:, :, None])[..., 0].T  # drift, symbol
        spectra = np.abs(fft.fft(sums, self._padded))
        near = np.r_[0 : self._padded // 6, -(self._padded // 6) : 0]
        spin = near[np.argmax(spectra[:, near].max(axis=0))] / self._padded
        steady = np.exp(-2j * np.pi * spin * self._times)
        fits = np.abs(sums @ steady)
        best = int(np.clip(np.argmax(fits), 1, len(fits) - 2))
        low, top, high = fits[best - 1 : best + 2]
        between = float(np.clip((high - low) / max(4 * top - 2 * low - 2 * high, 1e-30), -1, 1))
        drift = self._drifts[best] + between * (self._drifts[1] - self._drifts[0])
        common = (pilots * phasors(-np.outer(self._times * drift, self._slopes[self._format.pilots]))).sum(
            axis=1
        )
        wander = np.angle(np.convolve(common * steady, self._smoothing, "same"))
        return 2 * np.pi * spin * self._times + wander, float(drift), float(spin)

    def _header(self, whiten: _Whitener, matched: Array) -> Header | None:
        form = self._format
        trust = (1 - np.sum(np.abs(whiten.directions) ** 2, axis=1)) ** 2
        soft = (
            np.ascontiguousarray((matched * trust)[:, form.subcarriers], np.complex64)
            .view(np.float32)
            .ravel()
        )
        typical = np.median(np.abs(soft))
        if not typical > 0:
            return None
        llr = np.clip(soft / typical, -3, 3) * 2 * (1 - 2.0 * form._header_mask)
        out = self._header_decoder.decode(np.bincount(np.arange(len(llr)) % HEADER_CODE.n, llr))
        return (
            Header.unpacked(np.packbits(out.message[0]).tobytes())
            if out.valid[0] and out.confidence[0] > 0.5
            else None
        )
