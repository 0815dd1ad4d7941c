"""Drawing correlated noise."""

import numpy as np

from .. import _checks, _native
from .._checks import Array
from .model import NoiseModel, as_noise_model, check_real


class NoiseSource:
    """A seeded stream of noise. Its samples do not depend on how many are drawn at a time, or on the machine.

    The noise is complex if ``complex_samples`` is true, and by default if the covariance is.

    Examples:
        >>> nr.NoiseSource(nr.NoiseModel.gauss_markov(3, 0.8), seed=1).draw(1000).shape
        (3, 1000)
    """

    def __init__(self, noise: NoiseModel, seed: int = 0, complex_samples: bool | None = None) -> None:
        model = as_noise_model(noise)
        self._seed = _checks.integer("seed", seed, 0, 2**64 - 1)
        self._complex = (
            np.iscomplexobj(model.covariance) if complex_samples is None else bool(complex_samples)
        )
        self._position = 0
        self._noise = model
        self.noise = model

    @property
    def noise(self) -> NoiseModel:
        """The model. Setting it changes the samples still to come."""
        return self._noise

    @noise.setter
    def noise(self, noise: NoiseModel) -> None:
        model = as_noise_model(noise)
        if model.channels != self._noise.channels:
            raise ValueError(f"the new noise model has {model.channels} channels, not {self._noise.channels}")
        check_real(model, self._complex)
        factor = real_form(model._factor / np.sqrt(2)) if self._complex else model._factor
        self._noise, self._factor = model, np.where(np.abs(factor) > 1e-18, factor, 0).astype(np.float32)

    def draw(self, count: int) -> Array:
        """The next samples, of shape (m, count)."""
        count = _checks.integer("count", count, 0, 2**40)
        rows = _native.correlated_gaussian(self._seed, self._position, count, self._factor)
        self._position += count
        if not self._complex:
            return rows
        noise = np.empty((len(rows) // 2, count), np.complex64)
        noise.real, noise.imag = rows[0::2], rows[1::2]
        return noise


def real_form(matrix: Array) -> Array:
    """The real matrix that does the same to interleaved real and imaginary parts."""
    real = np.empty((2 * matrix.shape[0], 2 * matrix.shape[1]))
    real[0::2, 0::2] = real[1::2, 1::2] = matrix.real
    real[1::2, 0::2] = matrix.imag
    real[0::2, 1::2] = -matrix.imag
    return real
