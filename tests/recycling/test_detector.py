import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling import _native
from gnuradio.noiserecycling.noise.structure import Forest
from gnuradio.noiserecycling.recycling.detector import Detector
from scipy.special import expit, logsumexp
from support import all_messages, random_covariance

DECODER = nr.Orbgrand(nr.RandomLinearCode(12, 6))
BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "256qam": 8, "1024qam": 10}
POSITIONS = 83  # not a whole number of vectors


def detect_both_ways(noise, modulation, references=(), prior_size=2):
    """A function that runs the detector, and the extrinsic LLRs from every combination of symbols."""
    m, bits, rng = noise.channels, BITS[modulation], np.random.default_rng(1)
    data = [j for j in range(m) if j not in references]
    labels = all_messages(len(data) * bits)
    symbols = np.zeros((len(labels), m), complex)
    symbols[:, data] = nr.modulate(labels, modulation)
    z = nr.NoiseSource(noise, 2, bits > 1 or None).draw(POSITIONS)
    sent = rng.integers(len(labels), size=POSITIONS)
    y = z + (symbols if np.iscomplexobj(z) else symbols.real)[sent].T.astype(z.dtype)
    priors = prior_size * (
        2.0 * labels[sent] - 1 + rng.standard_normal(labels[sent].shape) * (prior_size < 60)
    )
    left = y.T[:, None] - symbols
    energy = np.einsum("tci,ij,tcj->tc", left.conj(), np.linalg.inv(noise.covariance), left).real
    scores = -energy / (1 if np.iscomplexobj(z) else 2) + priors @ labels.T
    exact = (
        np.transpose(
            [logsumexp(scores[:, b == 1], axis=1) - logsumexp(scores[:, b == 0], axis=1) for b in labels.T]
        )
        - priors
    )

    def by_channel(values):
        return (
            values.reshape(POSITIONS, len(data), bits)
            .transpose(1, 0, 2)
            .reshape(len(data), -1)
            .astype(np.float32)
        )

    setup = nr.Receiver(
        [DECODER if j in data else None for j in range(m)], noise, "soft", modulation=modulation
    )._setup
    detector = Detector(setup, noise, np.iscomplexobj(z))
    return lambda: detector.detect(y, by_channel(priors), None), by_channel(exact)


@pytest.mark.parametrize(
    ("modulation", "slope", "fresh", "references"),
    [("bpsk", 0.7, 0.3, ()), ("bpsk", -0.9, 0.02, ()), ("bpsk", 0.7, 0.3, (1,)), ("bpsk", 0.7j, 0.3, ()),
     ("qpsk", 0.5 + 0.5j, 0.2, (0,)), ("16qam", 0.8j, 0.05, (0, 4))],
)  # fmt: skip
def test_trees_are_exact(modulation, slope, fresh, references, on_every_instruction_set):
    tree = Forest(
        np.array([3, 3, 1, -1, 3]), slope * np.array([1, -0.8, 0.9, 0, 0.5]), fresh * np.linspace(1, 2, 5)
    )
    detect, exact = detect_both_ways(nr.NoiseModel(tree.covariance()), modulation, references)
    results = on_every_instruction_set(detect)
    assert np.allclose(results["portable"], exact, atol=2e-3, rtol=1e-4)
    assert all(np.array_equal(llr, results["portable"]) for llr in results.values())


@pytest.mark.parametrize(
    ("modulation", "m", "rank"), [("bpsk", 8, 1), ("bpsk", 6, None), ("qpsk", 5, 1), ("qpsk", 4, None)]
)
def test_expectation_propagation_is_close_and_exact_once_the_rest_are_known(
    modulation, m, rank, on_every_instruction_set
):
    noise = nr.NoiseModel(0.5 * random_covariance(m, 3, modulation == "qpsk", rank, floor=0.5))
    detect, exact = detect_both_ways(noise, modulation, references=(1,))
    results = on_every_instruction_set(detect)
    assert np.corrcoef(results["portable"].ravel(), exact.ravel())[0, 1] > 0.98
    assert all(np.array_equal(llr, results["portable"]) for llr in results.values())
    detect, exact = detect_both_ways(noise, modulation, prior_size=60)
    assert np.allclose(detect(), exact, atol=0.1, rtol=0.02)


@pytest.mark.parametrize("modulation", ["256qam", "1024qam"])
def test_the_largest_constellations_are_detected_beside_references(modulation, on_every_instruction_set):
    detect, exact = detect_both_ways(nr.NoiseModel.gauss_markov(3, 0.9, 0.02), modulation, references=(0, 2))
    results = on_every_instruction_set(detect)
    assert np.allclose(results["portable"], exact, atol=0.02, rtol=0.01)
    assert all(np.array_equal(llr, results["portable"]) for llr in results.values())


def test_a_decoders_beliefs_follow_the_formula(on_every_instruction_set):
    rng, sure = np.random.default_rng(3), np.array([0, 1e-3, 0.3, 0.9, 1 - 1e-9])
    llr, words = 5 * rng.standard_normal((5, POSITIONS), np.float32), rng.integers(2, size=(5, POSITIONS))
    signs = 2 * words - 1
    exact = signs * np.log1p((sure / (1 - sure))[:, None] / expit(signs * llr))
    results = on_every_instruction_set(lambda: _native.block_extrinsics(llr, words, sure))
    assert np.allclose(results["portable"], exact, atol=0.01, rtol=0)
    assert not results["portable"][0].any()
    assert all(np.array_equal(beliefs, results["portable"]) for beliefs in results.values())
