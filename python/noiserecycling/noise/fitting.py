"""Choosing a covariance's structure, for samples or for a known matrix."""

import numpy as np

from .._checks import Array
from .structure import Factors, Forest, Structure, squared_correlation

_PENALTY = 1.3  # nats a parameter: Akaike's 1, and a margin
_LEAST_GAIN = 10 ** (0.1 / 10)  # for some channel; less does not pay for a detector's time
# The misfit, in nats a channel, that a known covariance may suffer for a cheaper detector. It costs 0.01 dB.
# A forest's detector is exact, so a forest must fit more closely; and so must factors where dense is cheap.
_NEGLIGIBLE, _NEGLIGIBLE_FOR_FORESTS, _NEGLIGIBLE_FOR_FEW = 2e-3, 2e-4, 2e-5
_EXACT_STEPS, _QUICK_STEPS = 12, 3  # of Fisher scoring: to those misfits, and to within sampling error
_LEAST_FOR_FACTORS = 4  # samples
_SAMPLES_FOR_DENSE = 4  # a channel; with fewer, the inverse's error alone costs over 1 dB
MAX_DENSE = 256  # channels; a dense detector takes O(m³) a symbol
_MAX_LEARNED_DENSE = 32  # channels, up to which a dense detector is cheap


def precision_of(covariance: Array, structure: Structure) -> Array:
    if isinstance(structure, Factors):
        return structure.precision
    if isinstance(structure, Forest):
        rows, columns, values = structure.precision()
        precision = np.zeros(covariance.shape, values.dtype)
        precision[rows, columns] = values
        return precision
    return np.linalg.inv(covariance)


def _misfit(covariance: Array, structure: Structure, scatter: Array) -> float:
    """The negative log likelihood of one complex sample, less a constant."""
    log_determinant = np.linalg.slogdet(covariance)[1] if structure is None else structure.log_determinant()
    return float(log_determinant + np.vdot(precision_of(covariance, structure), scatter).real)


def known_structure(covariance: Array, log_determinant: float) -> Structure:
    """The cheapest structure that loses nothing worth having. Past ``MAX_DENSE`` channels, the closest."""
    m = len(covariance)
    forest = Forest.of(covariance)
    forest_loss = forest.log_determinant() - log_determinant
    if forest_loss < _NEGLIGIBLE_FOR_FORESTS * m:
        return forest
    factors = Factors.of(covariance, count=1e9, steps=_EXACT_STEPS if m <= MAX_DENSE else _QUICK_STEPS)
    factor_loss = _misfit(factors.covariance(), factors, covariance) - log_determinant - m
    if m > MAX_DENSE:
        return factors if factors.rank and factor_loss < forest_loss else forest
    allowed = _NEGLIGIBLE if m > _MAX_LEARNED_DENSE else _NEGLIGIBLE_FOR_FEW
    return factors if factors.rank and factor_loss < allowed * m else None


def fit_covariance(scatter: Array, count: float, kinds: str = "any") -> tuple[Array, Structure]:
    """The covariance that should best predict further samples, given the mean of z zᴴ over ``count`` of them.

    ``kinds`` is "any", "factors" or "white". A fit that promises no channel 0.1 dB gives way to white noise.
    """
    m = len(scatter)
    variances = scatter.diagonal().real
    variances = np.maximum(variances, variances.max() * 1e-12) * (1 + 1e-7)
    scatter = scatter.copy()
    np.fill_diagonal(scatter, variances)
    white = np.diag(variances), Forest.white(variances)
    if kinds == "white" or m == 1:
        return white
    parts = 2 if np.iscomplexobj(scatter) else 1
    weight = count * parts / 2
    candidates: list[tuple[float, Array, Structure]] = [(weight * (np.log(variances).sum() + m), *white)]

    def offer(covariance: Array, structure: Structure, parameters: float) -> None:
        candidates.append(
            (weight * _misfit(covariance, structure, scatter) + _PENALTY * parameters, covariance, structure)
        )

    if kinds == "any":
        edge_cost = parts + 2 * np.log(m)  # an edge is also chosen among many
        forest = Forest.of(scatter, edge_cost / weight)
        if forest.edges:
            offer(forest.covariance(), forest, forest.edges * parts)
    if m > 2 and count >= _LEAST_FOR_FACTORS:
        factors = Factors.of(scatter, count, steps=_QUICK_STEPS)
        if factors.rank:
            offer(factors.covariance(), factors, parts * factors.rank * (m - (factors.rank - 1) / 2) + 1)
    if kinds == "any" and 2 < m <= _MAX_LEARNED_DENSE and count > _SAMPLES_FOR_DENSE * m:
        pairs = m * (m - 1) / 2
        spare = 1 / np.linalg.inv(scatter).diagonal().real
        shrinkage = pairs / count / max(np.triu(squared_correlation(scatter), 1).sum(), 1e-9) + m / count
        offer(scatter + shrinkage * np.diag(spare), None, parts * pairs + 2)
    _, covariance, structure = min(candidates, key=lambda candidate: candidate[0])
    gains = covariance.diagonal().real * precision_of(covariance, structure).diagonal().real
    return (covariance, structure) if gains.max() > _LEAST_GAIN else white
