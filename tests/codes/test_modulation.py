import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from scipy.special import logsumexp
from support import all_messages


def test_signs():
    assert nr.modulate([1, 0]).tolist() == [1, -1]
    assert nr.modulate([1, 0], "qpsk")[0] == pytest.approx((1 - 1j) / 2**0.5)
    assert nr.demodulate([0.5], 0.25)[0] == 4
    assert nr.noise_variance(0, 0.5) == 1


@pytest.mark.parametrize(
    ("name", "bits"), [("qpsk", 2), ("16qam", 4), ("64qam", 6), ("256qam", 8), ("1024qam", 10)]
)
def test_constellations_are_gray_with_unit_energy_and_exact_llrs(name, bits):
    labels = all_messages(bits)
    points = nr.modulate(labels, name)[:, 0]
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    gaps = abs(points[:, None] - points)
    first, second = np.nonzero(np.isclose(gaps, gaps[gaps > 0].min()))
    assert ((labels[first] != labels[second]).sum(axis=1) == 1).all()
    y = np.random.default_rng(0).standard_normal(74).view(complex)
    scores = -(abs(y[:, None] - points) ** 2) / 0.1
    exact = [
        logsumexp(scores[:, bit == 1], axis=1) - logsumexp(scores[:, bit == 0], axis=1) for bit in labels.T
    ]
    assert np.allclose(nr.demodulate(y, 0.1, name), np.ravel(exact, "F"), atol=1e-3)


@pytest.mark.parametrize(("name", "bits"), [("256qam", 8), ("1024qam", 10)])
@pytest.mark.parametrize("snr_db", [15, 25, 35])
def test_the_largest_constellations_have_exact_llrs_where_they_are_used(name, bits, snr_db):
    labels, variance = all_messages(bits), 10 ** (-snr_db / 10)
    points, rng = nr.modulate(labels, name)[:, 0], np.random.default_rng(snr_db)
    y = (rng.choice(points, 101) + np.sqrt(variance / 2) * rng.standard_normal(202).view(complex)).astype("F")
    scores = -(abs(y[:, None].astype(complex) - points) ** 2) / variance
    exact = [
        logsumexp(scores[:, bit == 1], axis=1) - logsumexp(scores[:, bit == 0], axis=1) for bit in labels.T
    ]
    assert np.allclose(nr.demodulate(y, variance, name), np.ravel(exact, "F"), atol=3e-3)
