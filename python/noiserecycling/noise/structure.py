"""Covariances of few parameters: forests, and white noise plus a few factors. They make detection cheap."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from .. import _native
from .._checks import Array

MAX_RANK = 12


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
    """Each channel's noise is ``slope`` times its parent's, plus a fresh part. With no edges it is white."""

    parents: Array
    slopes: Array
    fresh: Array  # variances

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
        matrix = np.zeros((len(self.fresh),) * 2, self.slopes.dtype)
        for j in np.argsort(depths(self.parents), kind="stable"):
            parent, slope = self.parents[j], self.slopes[j]
            matrix[j] = slope * matrix[parent]
            matrix[:, j] = matrix[j].conj()
            matrix[j, j] = self.fresh[j] + abs(slope) ** 2 * matrix[parent, parent].real
        return matrix

    def log_determinant(self) -> float:
        return float(np.log(self.fresh).sum())

    def precision(self) -> tuple[Array, Array, Array]:
        """The rows, columns and values of the inverse covariance's entries."""
        channels = np.arange(len(self.fresh))
        children = channels[self.parents >= 0]
        parents, coupling = self.parents[children], -self.slopes[children] / self.fresh[children]
        own = 1 / self.fresh + np.bincount(
            parents, np.abs(coupling) ** 2 * self.fresh[children], len(channels)
        )
        return (
            np.concatenate([channels, children, parents]),
            np.concatenate([channels, parents, children]),
            np.concatenate([own, coupling, coupling.conj()]),
        )


@dataclass(frozen=True, eq=False)
class Factors:
    """The covariance diag(white) + loadings loadingsᴴ."""

    white: Array
    loadings: Array

    @classmethod
    def of(cls, scatter: Array, count: float, steps: int) -> "Factors":
        """Factor analysis of ``count`` samples by Fisher scoring, with the rank that they support."""
        m, variances = len(scatter), scatter.diagonal().real
        aspect, most = m / count, max(1, min(MAX_RANK, m // 2, int(count / 10)))
        white = _first_white(scatter, aspect, most)
        chance_edge = (1 + np.sqrt(aspect)) ** 2 * 1.05  # Marchenko and Pastur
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
            curvature.flat[:: m + 1] += 4 / count + 1e-6
            change = np.linalg.solve(curvature, gradient)
            white = np.clip(white * (1 + np.clip(change, -0.6, 1.5)), variances * 1e-9, variances)
        # A sample eigenvalue overstates its factor, and its direction is partly chance.
        excess = np.maximum(strengths - 1 - aspect, 0)
        return cls(white if rank else variances, root[:, None] * directions * np.sqrt(excess))

    @property
    def rank(self) -> int:
        return int(self.loadings.shape[1])

    def covariance(self) -> Array:
        matrix: Array = np.diag(self.white) + self.loadings @ self.loadings.conj().T
        return matrix

    @cached_property
    def precision(self) -> Array:
        weighted = self.loadings / self.white[:, None]
        inner = np.eye(self.rank) + self.loadings.conj().T @ weighted
        inverse: Array = -weighted @ np.linalg.solve(inner, weighted.conj().T)
        inverse.flat[:: len(inverse) + 1] += 1 / self.white
        return inverse

    def log_determinant(self) -> float:
        inner = np.eye(self.rank) + self.loadings.conj().T @ (self.loadings / self.white[:, None])
        return float(np.log(self.white).sum() + np.linalg.slogdet(inner)[1])


def _scaled_product(matrix: Array, scales: Array, columns: Array) -> Array:
    """diag(scales) matrix diag(scales) columns"""
    product: Array = scales[:, None] * (matrix @ (scales[:, None] * columns))
    return product


def _first_white(scatter: Array, aspect: float, most: int) -> Array:
    """A first guess at each channel's own noise: what the other channels cannot explain."""
    m, variances = len(scatter), scatter.diagonal().real
    if aspect > (1e-3 if m > 128 else 0.7):  # too many channels for the inverse to be quick or steady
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
    if size <= 32:
        basis: Array = np.eye(size, dtype=np.float32)
    else:
        basis = _generic_basis(size, count) if start is None else start
        for _ in range(3 if start is None else 1):
            basis = np.linalg.qr(times(basis))[0]
    values, vectors = np.linalg.eigh(basis.conj().T @ times(basis))
    return values[::-1][:count], basis @ vectors[:, ::-1][:, :count]


Structure = Forest | Factors | None  # None: dense
