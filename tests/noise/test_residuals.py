import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.codes.modulation import as_floats, modulation_named
from gnuradio.noiserecycling.noise.residuals import Residuals
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from support import all_messages


def normal(rng, shape, is_complex):
    parts = rng.standard_normal((*shape, 1 + is_complex), np.float32)
    return (parts.view(np.complex64) if is_complex else parts)[..., 0]


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam"])
@pytest.mark.parametrize("equalised", [False, True])
def test_residuals_and_distances_match_a_sum_over_the_points(modulation, equalised, on_every_instruction_set):
    scheme, rng, is_data = (
        modulation_named(modulation),
        np.random.default_rng(0),
        np.array([True, False, True]),
    )
    labels = all_messages(scheme.bits)
    points = nr.modulate(labels, modulation)[:, 0]
    y = normal(rng, (3, 37), equalised or scheme.is_complex)
    inverse_gains = normal(rng, y.shape, True) / 4 + 1 if equalised else np.ones(y.shape)
    beliefs = 3 * normal(rng, (2, 37, scheme.bits), False)
    chances = softmax(beliefs @ labels.T, axis=-1)
    mean, variance, nearest = np.zeros(y.shape, y.dtype), np.zeros(y.shape), np.abs(y)
    mean[is_data] = chances @ points
    variance[is_data] = chances @ np.abs(points) ** 2 - np.abs(mean[is_data]) ** 2
    nearest[is_data] = np.abs(y[is_data, :, None] - points).min(axis=-1)

    def run():
        rows = is_data, as_floats(y), as_floats(inverse_gains) if equalised else None
        return *scheme.kernel.residuals(*rows, beliefs), scheme.kernel.distances(*rows)

    results = on_every_instruction_set(run)
    exact = (
        as_floats((y - mean) / inverse_gains),
        variance / np.abs(inverse_gains) ** 2,
        np.abs(nearest / inverse_gains) ** 2,
    )
    for index, wanted in enumerate(exact):
        assert np.allclose(results["portable"][index], wanted, atol=2e-5, rtol=1e-4)
        assert all(np.array_equal(found[index], results["portable"][index]) for found in results.values())


@given(st.integers(1, 5), st.integers(1, 30), st.integers(1, 30), st.booleans())
def test_summaries_add_up_to_the_scatter_of_the_whole(m, first, second, is_complex):
    rng = np.random.default_rng(0)
    noise, symbol_variance = (
        normal(rng, (m, first + second), is_complex),
        rng.random((m, first + second), np.float32),
    )
    residuals, early = Residuals(noise, symbol_variance, symbol_variance), np.arange(first + second) < first
    summary = residuals[early].summary() + residuals[~early].summary()
    assert np.allclose(
        summary.products, noise @ noise.conj().T + np.diag(symbol_variance.sum(axis=1)), atol=1e-4
    )
    assert np.allclose(summary.squares, ((np.abs(noise) ** 2 + symbol_variance) ** 2).sum(axis=1), rtol=1e-4)


@pytest.mark.parametrize("is_complex", [False, True])
def test_noise_that_is_on_a_tenth_of_the_time_counts_a_tenth(is_complex):
    noise = normal(np.random.default_rng(0), (8, 20_000), is_complex)
    assert Residuals.of_noise(noise).summary().effective_count == pytest.approx(20_000, rel=0.05)
    noise[:, 2000:] = 0
    assert Residuals.of_noise(noise).summary().effective_count == pytest.approx(2000, rel=0.1)
