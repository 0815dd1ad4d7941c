import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from support import random_covariance

sizes = st.floats(0.01, 100)


@given(sizes, sizes, sizes, sizes, st.floats(-0.99, 0.99))
def test_theorem_2_equals_the_log_determinant(a, b, p, q, rho):
    noise = nr.NoiseModel.gauss_markov(2, rho, [a, b])
    expected = (
        np.log2(np.linalg.det(noise.covariance + np.diag([p, q])) / np.linalg.det(noise.covariance)) / 2
    )
    assert nr.pair_bound((a, b), rho, (p, q)) == pytest.approx(expected)
    assert nr.achievable_rates(noise, p).upper_bound == pytest.approx(nr.pair_bound((a, b), rho, (p, p)))


@given(st.integers(1, 9), st.integers(0, 999), st.booleans(), sizes)
def test_the_rates_are_ordered_and_the_last_is_water_filling(m, seed, is_complex, power):
    covariance = random_covariance(m, seed, is_complex)
    rates = nr.achievable_rates(covariance, power)
    assert np.all(
        np.diff([rates.independent.sum(), rates.recycled.sum(), rates.upper_bound, rates.joint_capacity])
        > -1e-9
    )
    levels = np.linalg.eigvalsh(covariance)
    surface = brentq(lambda level: np.maximum(level - levels, 0).sum() - m * power, 0, 1e4)
    assert rates.joint_capacity == pytest.approx(np.log2(np.maximum(surface / levels, 1)).sum() / 2)


def test_the_corollary_is_theorem_1_on_a_chain():
    assert np.allclose(
        nr.gauss_markov_rates(5, 0.8, 3), nr.achievable_rates(nr.NoiseModel.gauss_markov(5, 0.8), 3).recycled
    )
    assert nr.gauss_markov_rates(1, 0.8, 3)[0] == pytest.approx(1)


def test_code_rates_meet_the_known_limit():
    snr = 10 ** (0.187 / 10)  # rate 1/2 with BPSK needs an Eb/N0 of 0.187 dB
    assert nr.code_rate(snr) == pytest.approx(0.5, abs=1e-3)
    assert nr.code_rate(2 * snr, "qpsk") == pytest.approx(nr.code_rate(2 * snr))
    assert 0.3 < nr.code_rate(snr, n=128) < nr.code_rate(snr, n=10_000) < 0.5


def test_equation_1():
    assert nr.recycled_bler(lambda variance: variance / 10, 1, 0.6) == pytest.approx(0.1**2 + 0.9 * 0.064)
