"""Echoes, for the studies and the benchmarks. In a flowgraph, use GNU Radio's own models."""

import numpy as np

from .._checks import Array

ECHOES = np.array([0.9, 0, 0.35j, 0, 0, -0.2]) / 0.9862  # of unit power
_PATHS_DB = {0: 0.0, 2: -6.0, 5: -10.0}  # by delay
_RICE = 4.0  # the first path's steady power over its scattered power
_RAYS = 16
_STEP = 64  # samples between the moments at which a gain is computed


def echoed(samples: Array, taps: Array = ECHOES) -> Array:
    return np.convolve(samples, taps.astype(np.complex64))[: len(samples)]


def random_echoes(random: np.random.Generator, *shape: int) -> Array:
    """Taps of three Rayleigh paths, along a last axis. Each set has unit power."""
    spreads = np.zeros(max(_PATHS_DB) + 1)
    spreads[list(_PATHS_DB)] = 10 ** (np.array(list(_PATHS_DB.values())) / 20)
    taps = random.standard_normal((*shape, len(spreads), 2)) @ [1, 1j] * spreads
    return np.array(taps / np.linalg.norm(taps, axis=-1, keepdims=True), np.complex64)


def stretched(taps: Array, stretch: int) -> Array:
    """The same echoes, for samples that are so many times as dense. The taps lie along the last axis."""
    dense = np.zeros((*taps.shape[:-1], (taps.shape[-1] - 1) * stretch + 1), taps.dtype)
    dense[..., ::stretch] = taps
    return dense


def faded(samples: Array, doppler: float, seed: int, stretch: int = 1) -> Array:
    """Three paths of unit mean power, with a Jakes spectrum. ``doppler`` is in cycles a sample, and
    ``stretch`` multiplies the delays.
    """
    random, count = np.random.default_rng(seed), len(samples)
    moments, powers = np.arange(0, count + _STEP, _STEP), 10 ** (np.array(list(_PATHS_DB.values())) / 10)
    heard = np.zeros(count, np.complex64)
    for delay, share in zip(stretch * np.array(list(_PATHS_DB)), powers / powers.sum(), strict=True):
        shifts, phases = doppler * np.cos(2 * np.pi * random.random(_RAYS)), random.random(_RAYS)
        gain = np.exp(2j * np.pi * (np.outer(moments, shifts) + phases)).sum(axis=1) / _RAYS**0.5
        if delay == 0:
            gain = (gain + _RICE**0.5) / (1 + _RICE) ** 0.5
        heard[delay:] += (
            np.interp(np.arange(delay, count), moments, gain * share**0.5) * samples[: count - delay]
        )
    return heard
