"""What rates correlated channels can carry.

Rates are in bits a real dimension, and symbols have power ``power``.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..codes.modulation import modulation_named
from ..noise.model import NoiseModel, as_noise_model
from ..recycling.plan import plan_order

_NODES = np.linspace(-9, 9, 181)  # standard deviations


@dataclass(frozen=True, eq=False)
class Rates:
    independent: Array  # by channel
    recycled: Array  # by channel (Theorem 1)
    upper_bound: float  # on the sum, with separate encoders (Theorem 2)
    joint_capacity: float  # the sum, with one encoder that shares out the total power


def capacity(snr: Array | float) -> Array:
    rate: Array = np.log1p(snr) / np.log(4)
    return rate


def _water_filled(levels: Array, total: float) -> float:
    """The capacity of parallel channels with these noise levels, given in rising order."""
    surfaces = (total + np.cumsum(levels)) / np.arange(1, len(levels) + 1)
    used = max(1, np.count_nonzero(surfaces > levels))
    return float(np.log2(surfaces[used - 1] / levels[:used]).sum() / 2)


def achievable_rates(
    noise: NoiseModel | ArrayLike, power: float = 1.0, lead: str | int = "strongest"
) -> Rates:
    """Rates with Gaussian inputs.

    The bound is ½ log det(P + Σ) / det Σ, which extends Theorem 2 past pairs.
    """
    model, power = as_noise_model(noise), _checks.positive("power", power)
    levels = np.maximum(np.linalg.eigvalsh(model.covariance), model.genie_variances.min() / model.channels)
    return Rates(
        capacity(power / model.variances),
        capacity(power * plan_order(model, lead).effective_snr),
        float(capacity(power / levels).sum()),
        _water_filled(levels, power * model.channels),
    )


def gauss_markov_rates(m: int, rho: float, snr: float) -> Array:
    """The corollary of Theorem 1: the lead's rate, then that of each of its m - 1 followers."""
    remaining = np.full(_checks.integer("m", m, 1, _checks.MAX_CHANNELS), _remaining(rho))
    remaining[0] = 1
    return capacity(_checks.positive("snr", snr) / remaining)


def _remaining(rho: float) -> float:
    if not abs(_checks.real("rho", rho)) < 1:
        raise ValueError(f"rho must be between -1 and 1, both excluded, not {rho}")
    return 1 - rho**2


def pair_bound(variances: tuple[float, float], rho: float, powers: tuple[float, float] = (1.0, 1.0)) -> float:
    """Theorem 2: the bound on the sum rate of two channels."""
    noise_i, noise_j = (_checks.positive("a variance", value) for value in variances)
    power_i, power_j = (_checks.positive("a power", value) for value in powers)
    recycled = _remaining(rho) * noise_j
    output_correlation = rho**2 * noise_i * noise_j / ((power_i + noise_i) * (power_j + noise_j))
    slack = math.log2((power_j + noise_j) / (power_j + recycled) * (1 - output_correlation)) / 2
    return float(capacity(power_i / noise_i) + capacity(power_j / recycled)) + slack


def recycled_bler(
    bler: Callable[[float], float], variance: float, rho: float, lead_bler: float | None = None
) -> float:
    """Equation 1: a follower's BLER, from its BLER as a function of noise variance.

    By default the lead is alike.
    """
    alone = bler(_checks.positive("variance", variance))
    lead = alone if lead_bler is None else _checks.real("lead_bler", lead_bler, 0, 1)
    return lead * alone + (1 - lead) * bler(variance * _remaining(rho))


def _information(snr: float, modulation: str) -> tuple[float, float]:
    """The mean and variance of the information in one coded bit, integrated over the noise on an axis."""
    scheme = modulation_named(modulation)
    nodes, weights = _NODES, np.exp(-(_NODES**2) / 2)
    levels = scheme.levels.astype(float) * math.sqrt(snr * scheme.axes)
    likelihood = np.exp(
        -((levels[:, None, None] + nodes[:, None] - levels) ** 2) / 2
    )  # sent, noise, candidate
    index, density = np.arange(len(levels)), np.zeros(likelihood.shape[:2])
    for bit in range(scheme.axis_bits):
        agrees = ((index[:, None] ^ index) >> bit & 1) == 0
        density += np.log2(2 * (likelihood * agrees[:, None]).sum(axis=2) / likelihood.sum(axis=2))
    mean, square = (float(np.average((density**power).mean(axis=0), weights=weights)) for power in (1, 2))
    return mean / scheme.axis_bits, max(square - mean**2, 1e-12) / scheme.axis_bits


def code_rate(snr: float, modulation: str = "bpsk", n: int | None = None, bler: float = 1e-3) -> float:
    """The highest code rate at this linear SNR: the limit, or the normal approximation at length ``n``."""
    from statistics import NormalDist

    mean, spread = _information(_checks.positive("snr", snr), modulation)
    if n is not None:
        n = _checks.code_length(n)
        mean += math.sqrt(spread / n) * NormalDist().inv_cdf(
            _checks.real("bler", bler, 1e-15, 0.5)
        ) + math.log2(n) / (2 * n)
    return min(max(mean, 0.0), 1.0)


def ideal_bler(snr: float, n: int, k: int, modulation: str = "bpsk") -> float:
    """The normal approximation to the BLER of the best code of this size."""
    mean, spread = _information(snr, modulation)
    return math.erfc((n * mean - k + math.log2(n) / 2) / math.sqrt(2 * n * spread)) / 2
