"""Covariances of few parameters: forests, and white noise plus a few factors. They make detection cheap."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from .. import _native
from .._checks import Array

MAX_RANK = 12  # the detector's time grows with its square
_SAMPLES_A_FACTOR = 10  # fewer cannot tell a factor from chance
_EDGE_MARGIN = 1.05  # keeps rounding errors from counting as factors of a known covariance
_DAMPING = 4  # over the count: keeps the step short where the samples barely fix a variance
_STEP_RANGE = -0.6, 1.5  # of a variance's relative change, which must leave it positive
# The inverse of a scatter matrix is unsteady past the first aspect ratio. Past the channels given next it is
# slow too, and worth its time only for a matrix that is all but exact.
_STEADY_ASPECT, _QUICK_CHANNELS, _EXACT_ASPECT = 0.7, 128, 1e-3
_FULL_EIGEN_SIZE = 32  # up to here, a whole eigendecomposition is quicker than iterating
_COLD_ITERATIONS = 3  # a factor 6 dB above the rest then stands 36 dB above them


def depths(parents: Array) -> Array:
    """Each node's distance from its root. A root's parent is -1."""
    depth, ancestor = np.zeros(len(parents), int), parents
    while (below := ancestor >= 0).any():
        depth += below
        ancestor = np.where(below, parents[ancestor], -1)
    return depth


def squared_correlation(covariance: Array) -> Array:
    variances = covariance.diagonal().real
    squares: Array = np.minimum(np.abs(covariance) ** 2 / np.outer(variances, variances), 1 - 1e-15)
    return squares


@dataclass(frozen=True, eq=False)
class Forest:
    """Each channel's noise is ``slope`` times its parent's, plus an innovation. With no edges it is white."""

    parents: Array
    slopes: Array
    innovation_variances: Array

    @classmethod
    def of(cls, covariance: Array, least_information: float = 1e-9) -> "Forest":
        """The closest forest (Chow and Liu, 1968), of edges whose -log(1 - |rho|²) exceeds the bound."""
        m = len(covariance)
        weight = np.full((m + 1, m + 1), least_information)
        weight[:m, :m] = -np.log1p(-squared_correlation(covariance))
        found = np.array(_native.maximum_arborescence(weight, m)[:m])
        parents = np.where(found == m, -1, found)
        variances = covariance.diagonal().real
        slopes = np.where(parents >= 0, covariance[np.arange(m), parents] / variances[parents], 0)
        return cls(parents, slopes, variances - np.abs(slopes) ** 2 * variances[parents])

    @classmethod
    def white(cls, variances: Array) -> "Forest":
        return cls(np.full(len(variances), -1), np.zeros(len(variances)), variances)

    @property
    def edges(self) -> int:
        return int(np.count_nonzero(self.parents >= 0))

    def covariance(self) -> Array:
        matrix = np.zeros((len(self.innovation_variances),) * 2, self.slopes.dtype)
        for j in np.argsort(depths(self.parents), kind="stable"):
            parent, slope = self.parents[j], self.slopes[j]
            matrix[j] = slope * matrix[parent]
            matrix[:, j] = matrix[j].conj()
            matrix[j, j] = self.innovation_variances[j] + abs(slope) ** 2 * matrix[parent, parent].real
        return matrix

    def log_determinant(self) -> float:
        return float(np.log(self.innovation_variances).sum())

    def precision(self) -> tuple[Array, Array, Array]:
        """The rows, columns and values of the inverse covariance's entries."""
        channels = np.arange(len(self.innovation_variances))
        children = channels[self.parents >= 0]
        parents, coupling = (
            self.parents[children],
            -self.slopes[children] / self.innovation_variances[children],
        )
        own = 1 / self.innovation_variances + np.bincount(
            parents, np.abs(coupling) ** 2 * self.innovation_variances[children], len(channels)
        )
        return (
            np.concatenate([channels, children, parents]),
            np.concatenate([channels, parents, children]),
            np.concatenate([own, coupling, coupling.conj()]),
        )


@dataclass(frozen=True, eq=False)
class Factors:
    """The covariance diag(diagonal) + loadings loadingsᴴ."""

    diagonal: Array  # the variances of the white part
    loadings: Array

    @classmethod
    def of(cls, scatter: Array, count: float, steps: int) -> "Factors":
        """Factor analysis of ``count`` samples by Fisher scoring, with the rank that they support."""
        m, variances = len(scatter), scatter.diagonal().real
        aspect, most = m / count, max(1, min(MAX_RANK, m // 2, int(count / _SAMPLES_A_FACTOR)))
        white = _first_white(scatter, aspect, most)
        chance_edge = (1 + np.sqrt(aspect)) ** 2 * _EDGE_MARGIN  # Marchenko and Pastur
        vectors = None
        for step in range(steps + 1):
            root = np.sqrt(white)
            values, vectors = strongest_directions(
                partial(_scaled_product, scatter, 1 / root), m, most, vectors
            )
            bulk = max(1.0, (np.sum(variances / white) - values.sum()) / (m - most))
            rank = int(np.count_nonzero(values > chance_edge * bulk))
            strengths, directions = values[:rank], vectors[:, :rank]
            if step == steps or rank == 0:
                break
            gradient = variances / white - 1 - np.abs(directions) ** 2 @ (strengths - 1)
            rest = directions @ directions.conj().T
            rest.flat[:: m + 1] -= 1
            curvature = rest.real**2 + rest.imag**2
            curvature.flat[:: m + 1] += _DAMPING / count + 1e-6
            change = np.linalg.solve(curvature, gradient)
            white = np.clip(white * (1 + np.clip(change, *_STEP_RANGE)), variances * 1e-9, variances)
        # A sample eigenvalue overstates its factor, and its direction is partly chance.
        excess = np.maximum(strengths - 1 - aspect, 0)
        return cls(white if rank else variances, root[:, None] * directions * np.sqrt(excess))

    @property
    def rank(self) -> int:
        return int(self.loadings.shape[1])

    def covariance(self) -> Array:
        matrix: Array = np.diag(self.diagonal) + self.loadings @ self.loadings.conj().T
        return matrix

    @cached_property
    def precision(self) -> Array:
        weighted = self.loadings / self.diagonal[:, None]
        inner = np.eye(self.rank) + self.loadings.conj().T @ weighted
        inverse: Array = -weighted @ np.linalg.solve(inner, weighted.conj().T)
        inverse.flat[:: len(inverse) + 1] += 1 / self.diagonal
        return inverse

    def log_determinant(self) -> float:
        inner = np.eye(self.rank) + self.loadings.conj().T @ (self.loadings / self.diagonal[:, None])
        return float(np.log(self.diagonal).sum() + np.linalg.slogdet(inner)[1])


def _scaled_product(matrix: Array, weights: Array, columns: Array) -> Array:
    """diag(weights) matrix diag(weights) columns"""
    product: Array = weights[:, None] * (matrix @ (weights[:, None] * columns))
    return product


def _first_white(scatter: Array, aspect: float, most: int) -> Array:
    """A first guess at each channel's own noise: what the other channels cannot explain."""
    m, variances = len(scatter), scatter.diagonal().real
    if aspect > (_EXACT_ASPECT if m > _QUICK_CHANNELS else _STEADY_ASPECT):
        values, vectors = strongest_directions(scatter.__matmul__, m, most)
        rest = variances - np.abs(vectors) ** 2 @ values
        own = np.maximum(rest, max(np.median(rest), variances.max() * 1e-9))
    else:
        own = 1 / np.linalg.inv(scatter).diagonal().real / (1 - aspect)
    white: Array = np.minimum(own, variances)
    return white


@cache
def _generic_basis(size: int, count: int) -> Array:
    return np.random.Generator(np.random.PCG64(0)).standard_normal((size, count), np.float32)


def strongest_directions(
    times: Callable[[Array], Array], size: int, count: int, start: Array | None = None
) -> tuple[Array, Array]:
    """The largest eigenvalues and their vectors, of the covariance that ``times`` multiplies by.

    Large matrices get a few steps of subspace iteration, which finds those that stand clear of the rest.
    """
    if size <= _FULL_EIGEN_SIZE:
        basis: Array = np.eye(size, dtype=np.float32)
    else:
        basis = _generic_basis(size, count) if start is None else start
        for _ in range(_COLD_ITERATIONS if start is None else 1):
            basis = np.linalg.qr(times(basis))[0]
    values, vectors = np.linalg.eigh(basis.conj().T @ times(basis))
    return values[::-1][:count], basis @ vectors[:, ::-1][:, :count]


Structure = Forest | Factors | None  # None: dense
