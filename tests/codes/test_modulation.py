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


@pytest.mark.parametrize(("name", "bits"), [("qpsk", 2), ("16qam", 4), ("64qam", 6)])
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
