"""Cancelling wideband interference between antennas, without knowing where the frame comes from.

Nulling keeps a single direction, which fails a frame that two antennas have sent. Here a short filter across
the antennas makes the interference and the noise white instead (multichannel linear prediction). Its outputs
are received as if they were antennas. An interferer is left in only one of them, and the filter becomes part
of their channels.
"""

import numpy as np
from scipy import fft

from .._checks import Array

_MOST_WEIGHTS = 64  # of one output. Learning them from 512 samples then costs half a decibel.
_MOST_LEARNED = 8192  # samples, beyond which the filter gets no better
_LOADING = 1e-6  # of each antenna's power, which keeps a silent band or antenna from being raised without end
_RINGING = 512  # samples, within which the inverse filter dies away
_LOUD = 0.5  # of the loudest stretch's power, above which a stretch is taken to hold the interferer


def order_for(prefix: int, antennas: int) -> int:
    """The filter lengthens the echoes by this many samples, which the cyclic prefix must have room for."""
    return min(3 * prefix // 8, _MOST_WEIGHTS // antennas)


def _lagged(samples: Array, order: int) -> Array:
    """(places, order + 1, antennas): each place's samples, with the earliest first."""
    lagged: Array = np.lib.stride_tricks.sliding_window_view(samples, order + 1, axis=1).transpose(1, 2, 0)
    return lagged


def loud_stretches(samples: Array, length: int) -> list[Array]:
    """Those of this length in which an interferer is on, if it comes in bursts."""
    stretches = np.split(samples, range(length, samples.shape[1] - length + 1, length), axis=1)
    powers = np.array([np.mean(np.square(np.abs(each), dtype=float)) for each in stretches])
    return [each for each, power in zip(stretches, powers, strict=True) if not power < _LOUD * powers.max()]


class Whitener:
    def __init__(self, stretches: list[Array], order: int) -> None:
        """It learns from these samples, each of the shape (antennas, n), which should lack the signal."""
        antennas, self._advance = len(stretches[0]), order // 2
        rows = np.concatenate([_lagged(each, order) for each in stretches]).reshape(
            -1, (order + 1) * antennas
        )
        rows = np.nan_to_num(rows[:: -(-len(rows) // _MOST_LEARNED)], posinf=0, neginf=0).astype(complex)
        rows -= rows.mean(axis=0)
        covariance = np.einsum("ni,nj->ij", rows, rows.conj()) / len(rows)
        powers = covariance.diagonal().real
        covariance += np.diag(np.where(powers > 0, _LOADING * powers, 1))
        # The last rows of the inverse of Cholesky's factor give what earlier samples cannot predict.
        weights = np.linalg.inv(np.linalg.cholesky(covariance))[-antennas:]
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)  # so that the samples keep their range
        self._taps = weights.reshape(antennas, order + 1, antennas).transpose(1, 0, 2)[::-1]  # by delay

    def whitened(self, samples: Array) -> Array:
        """They are advanced by half the filter's length, so the echoes stay in the prefix's middle."""
        order, count = len(self._taps) - 1, samples.shape[1]
        padded = np.pad(samples, [(0, 0), (order - self._advance, self._advance)])
        white = np.zeros(samples.shape, np.complex64)
        for delay, tap in enumerate(self._taps.astype(np.complex64)):
            white += np.einsum("ij,jn->in", tap, padded[:, order - delay :][:, :count])
        return white

    def coloured(self, white: Array) -> Array:
        """The reverse."""
        count, size = white.shape[1], fft.next_fast_len(white.shape[1] + _RINGING)
        spectra = fft.fft(np.nan_to_num(white, posinf=0, neginf=0).astype(complex), size).T[..., None]
        samples = fft.ifft(np.linalg.solve(fft.fft(self._taps, size, axis=0), spectra)[..., 0].T)
        coloured: Array = np.roll(samples, self._advance, axis=1)[:, :count]
        return coloured
