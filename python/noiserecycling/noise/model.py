"""The covariance of the noise across channels."""

import numbers
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._files import PathLike
from .._lazy import Lazy
from .files import read_covariance, write_covariance
from .fitting import fit_covariance, known_structure, precision_of
from .structure import Structure

VARIANCE_RANGE = 1e-30, 1e30
_FILE_ASYMMETRY = 0.011  # in correlation: what rounding to two decimals can cause


def _square(name: str, matrix: ArrayLike) -> Array:
    array = _checks.numeric(name, matrix)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.size == 0:
        raise ValueError(f"{name} must be a square matrix, but has shape {array.shape}")
    _checks.channels(len(array))
    if not np.isfinite(array).all():
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise ValueError(f"{name} must be finite, but entry [{i}, {j}] is {array[i, j]}")
    return array.astype(np.complex128) if np.any(array.imag) else array.real.astype(np.float64)


def _hermitian(matrix: ArrayLike, tolerance: float) -> Array:
    array = _square("the covariance", matrix)
    variances = array.diagonal().real
    outside = (variances < VARIANCE_RANGE[0]) | (variances > VARIANCE_RANGE[1])
    if outside.any():
        channel = int(np.argmax(outside))
        raise ValueError(
            f"the covariance must be positive definite, with variances from 1e-30 to 1e30, "
            f"but channel {channel} has variance {variances[channel]:g}"
        )
    with np.errstate(over="ignore"):
        asymmetry = np.abs(array - array.conj().T) / np.sqrt(np.outer(variances, variances))
    if asymmetry.max() > tolerance:
        i, j = np.unravel_index(np.argmax(asymmetry), array.shape)
        kind = "Hermitian (conjugate symmetric)" if np.iscomplexobj(array) else "symmetric"
        raise ValueError(
            f"the covariance must be {kind}, but entry [{i}, {j}] is {array[i, j]:g} and [{j}, "
            f"{i}] is {array[j, i]:g}"
        )
    symmetric: Array = array / 2 + array.conj().T / 2
    return symmetric


def _deviations(variances: ArrayLike, channels: int) -> Array:
    values = _checks.numeric("variance", variances)
    if values.shape not in ((), (channels,)):
        raise ValueError(
            f"give one variance, or one for each of the {channels} channels, not shape {values.shape}"
        )
    return np.sqrt(
        [_checks.positive("a variance", value) for value in np.broadcast_to(values, channels).tolist()]
    )


class NoiseModel(Lazy):
    """Zero-mean Gaussian noise, white in time, with covariance E[z zᴴ] across channels. It never changes.

    Examples:
        >>> NoiseModel.gauss_markov(2, rho=0.5, variance=2.0).covariance.tolist()
        [[2.0, 1.0], [1.0, 2.0]]
    """

    _fitted_structure: tuple[Structure] | None = None  # if the model was fitted to samples

    def __init__(self, covariance: ArrayLike) -> None:
        self._covariance = _hermitian(covariance, tolerance=1e-5)
        self._covariance.flags.writeable = False
        try:
            definite = self._factor.diagonal().real ** 2 > 1e-14 * self.variances
        except np.linalg.LinAlgError:
            definite = np.array(False)
        if not definite.all():
            lowest = np.linalg.eigvalsh(self._covariance)[0]
            raise ValueError(
                f"the covariance must be positive definite, but its smallest eigenvalue is {lowest:.3g}; "
                "every correlation must be below 1 in size, and together they must be consistent"
            )

    @classmethod
    def gauss_markov(cls, m: int, rho: complex, variance: ArrayLike = 1.0) -> "NoiseModel":
        """A chain of m channels: channel j + d correlates with channel j by rho^d."""
        m = _checks.integer("m", m, 1, _checks.MAX_CHANNELS)
        if not isinstance(rho, numbers.Complex) or not abs(rho) < 1:
            raise ValueError(
                f"rho must be a number between -1 and 1, both excluded, not {_checks.quoted(rho)}"
            )
        distance = np.subtract.outer(np.arange(m), np.arange(m))
        powers = ((rho + 0.0) ** np.arange(m))[np.abs(distance)]
        return cls.from_correlation(variance, np.where(distance >= 0, powers, np.conj(powers)))

    @classmethod
    def from_correlation(cls, variances: ArrayLike, correlation: ArrayLike) -> "NoiseModel":
        """From each channel's variance, and a correlation matrix with ones on its diagonal."""
        matrix = _square("the correlation", correlation)
        if not np.allclose(matrix.diagonal(), 1, atol=1e-3):
            raise ValueError(
                "the correlation must have ones on its diagonal, "
                f"not {_checks.quoted(matrix.diagonal().tolist())}"
            )
        deviations = _deviations(variances, len(matrix))
        products = np.outer(deviations, deviations)
        if np.ndim(variances) == 0:  # spares a common variance the rounding of its square root
            products[:] = variances
        return cls(matrix * products)

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> "NoiseModel":
        """Measured from noise of shape (m, ...), with only the correlation that the samples support.

        Positions where any channel is not finite are left out.
        """
        array = _checks.numeric("samples", samples)
        if array.ndim < 2 or not 1 <= len(array) <= _checks.MAX_CHANNELS:
            raise ValueError(
                f"samples must have shape (m, count), m at most {_checks.MAX_CHANNELS}, not {array.shape}"
            )
        noise = array.reshape(len(array), -1).astype(np.result_type(array, np.float64))
        noise = noise[:, np.isfinite(noise).all(axis=0)]
        count = noise.shape[1]
        if count < 2 or not noise.any():
            raise ValueError(
                f"samples must hold at least 2 finite positions that are not all zero, but hold {count}"
            )
        return cls._fitted(noise @ noise.conj().T / count, count)

    @classmethod
    def _fitted(cls, scatter: Array, count: float, kinds: str = "any") -> "NoiseModel":
        covariance, structure = fit_covariance(scatter, count, kinds)
        model = cls(covariance)
        model._fitted_structure = (structure,)
        return model

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._covariance.flags.writeable = False

    @classmethod
    def from_file(cls, path: PathLike) -> "NoiseModel":
        """From a matrix in a CSV or other text file, a JSON file or a ``.npy`` file."""
        matrix, variances = read_covariance(path)
        with _checks.within(str(path)):
            symmetric = _hermitian(matrix, _FILE_ASYMMETRY)
            return cls(symmetric) if variances is None else cls.from_correlation(variances, symmetric)

    def save(self, path: PathLike) -> None:
        """Write a ``.json``, ``.csv`` or ``.npy`` file that ``from_file`` reads back exactly."""
        write_covariance(path, self._covariance)

    def scaled(self, factor: float) -> "NoiseModel":
        """The same correlations, with every variance multiplied by ``factor``."""
        return NoiseModel(self._covariance * _checks.positive("factor", factor))

    def _without(self, erased: Array) -> "NoiseModel":
        """The model once the marked channels are marginalised. They stay in place, but stand alone."""
        linked = np.outer(~erased, ~erased) | np.eye(self.channels, dtype=bool)
        return NoiseModel(self._covariance * linked) if erased.any() else self

    def __repr__(self) -> str:
        return f"<NoiseModel of {self.channels} channels>"

    @property
    def covariance(self) -> Array:
        return self._covariance

    @property
    def channels(self) -> int:
        return len(self._covariance)

    @property
    def variances(self) -> Array:
        return self._covariance.diagonal().real

    @property
    def correlation(self) -> Array:
        correlation: Array = self._covariance / np.sqrt(np.outer(self.variances, self.variances))
        return correlation

    @property
    def genie_variances(self) -> Array:
        """What remains of each channel's variance when all the other channels' noise is known."""
        remaining: Array = 1 / self._precision.diagonal().real
        return remaining

    @cached_property
    def _factor(self) -> Array:
        return np.linalg.cholesky(self._covariance)

    @cached_property
    def _structure(self) -> Structure:
        if self._fitted_structure:
            return self._fitted_structure[0]
        return known_structure(self._covariance, 2 * np.log(self._factor.diagonal().real).sum())

    @cached_property
    def _precision(self) -> Array:
        if self._fitted_structure:
            return precision_of(self._covariance, self._structure)
        precision: Array = np.linalg.inv(self.correlation) / np.sqrt(np.outer(self.variances, self.variances))
        return precision


def as_noise_model(noise: NoiseModel | ArrayLike) -> NoiseModel:
    return noise if isinstance(noise, NoiseModel) else NoiseModel(noise)


def check_real(noise: NoiseModel, complex_samples: bool) -> None:
    if np.iscomplexobj(as_noise_model(noise).covariance) and not complex_samples:
        raise ValueError("a complex covariance needs complex samples")
