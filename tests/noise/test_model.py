import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.noise.structure import Factors, Forest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import random_covariance


@pytest.mark.parametrize(
    ("covariance", "complaint"),
    [
        ([[1, 0.5], [0.1, 1]], "symmetric"),
        ([[1, 0.5j], [0.5j, 1]], "Hermitian"),
        ([[1, 2], [2, 1]], "positive definite"),
        ([[1, 1], [1, 1]], "positive definite"),
        ([[1, 0], [0, 0]], "channel 1 has variance 0"),
        ([[1, np.nan], [np.nan, 1]], "finite"),
        ([[1, 0, 0], [0, 1, 0]], "square"),
        ([[1, 0], [0]], "equal length"),
        (np.broadcast_to(1.0, (5000, 5000)), "4096"),
    ],
)
def test_a_bad_covariance_is_explained(covariance, complaint):
    with pytest.raises(ValueError, match=complaint):
        nr.NoiseModel(covariance)


@pytest.mark.parametrize("is_complex", [False, True])
def test_drawn_noise_is_gaussian_and_white_with_the_covariance(is_complex):
    covariance = random_covariance(5, 1, is_complex)
    z = nr.NoiseSource(nr.NoiseModel(covariance), 3).draw(400_000)
    assert np.allclose(z @ z.conj().T / z.shape[1], covariance, atol=0.02)
    assert np.allclose(z[:, 1:] @ z[:, :-1].conj().T / z.shape[1], 0, atol=0.02)
    assert stats.kstest(z[0].real / z[0].real.std(), "norm").pvalue > 0.01
    assert np.allclose(nr.NoiseModel.from_samples(z).covariance, covariance, atol=0.03)


@given(st.lists(st.integers(0, 300), min_size=1, max_size=8))
def test_noise_does_not_depend_on_chunking(sizes):
    whole, parts = (nr.NoiseSource(nr.NoiseModel.gauss_markov(3, 0.5j), 9) for _ in range(2))
    assert np.array_equal(whole.draw(sum(sizes)), np.hstack([parts.draw(size) for size in sizes]))


def test_noise_is_the_same_on_every_instruction_set(on_every_instruction_set):
    draws = on_every_instruction_set(lambda: nr.NoiseSource(random_covariance(5, 0), 1).draw(1001))
    assert all(np.array_equal(z, draws["portable"]) for z in draws.values())


def test_structure_is_found_in_any_order():
    order = np.random.default_rng(0).permutation(40)
    shuffled = nr.NoiseModel(nr.NoiseModel.gauss_markov(40, 0.7 + 0.3j).covariance[np.ix_(order, order)])
    assert isinstance(shuffled._structure, Forest)
    assert np.allclose(shuffled._structure.covariance(), shuffled.covariance)
    low_rank = nr.NoiseModel(random_covariance(40, 0, True, rank=3))._structure
    assert isinstance(low_rank, Factors)
    assert low_rank.rank == 3
    assert nr.NoiseModel(random_covariance(40, 0))._structure is None


def test_few_white_samples_give_no_correlation():
    z = nr.NoiseSource(np.eye(63), 0, True).draw(2000)
    assert np.allclose(nr.NoiseModel.from_samples(z).correlation, np.eye(63))
