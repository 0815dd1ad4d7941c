"""An erased channel is marginalised: the others decode as if it did not exist."""

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.recycling.blind import BlindEstimator
from support import chain, random_covariance, transmit, wrong

CODE = nr.RandomLinearCode(64, 46)
DECODER = nr.Orbgrand(CODE, 10**4)
MODELS = {
    "chain": chain(CODE, 6, 0.8, 2),
    "factor": nr.NoiseModel(0.5 * random_covariance(6, 1, rank=1)),
    "dense": nr.NoiseModel(0.3 * random_covariance(6, 2)),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("dead", [[0], [3], [1, 5]])
@pytest.mark.parametrize(
    "options",
    [
        {"strategy": "static", "re_recycle": True},
        {"strategy": "dynamic", "lead_by": "queries"},
        {"strategy": "soft"},
    ],
    ids=lambda options: options["strategy"],
)
def test_the_rest_do_as_well_as_a_receiver_built_without_the_dead(model, dead, options):
    noise, alive = MODELS[model], np.setdiff1d(range(6), dead)
    sent, y = transmit([CODE] * 6, noise, 300)
    smaller = nr.Receiver(DECODER, noise.covariance[np.ix_(alive, alive)], **options)
    expected = wrong(smaller.decode(y[alive]), [sent[j] for j in alive])
    y[dead] = np.nan
    found = wrong(nr.Receiver(DECODER, noise, **options).decode(y), sent)[alive]
    if options["strategy"] == "soft":  # the dead word keeps the rounds going, which may mend a few more
        assert found.sum() <= 1.1 * expected.sum() + 2
    else:
        assert np.array_equal(found, expected)


@pytest.mark.parametrize("strategy", ["static", "dynamic", "soft"])
def test_frames_with_different_erasures_decode_as_they_do_alone(strategy):
    noise, rng = chain(CODE, 12, 0.8, 2), np.random.default_rng(0)
    y = transmit([CODE] * 12, noise, 12)[1]
    y[rng.random(y.shape) < 0.06] = np.inf
    y[rng.integers(0, 12, 8), range(8)] = np.nan
    receiver = nr.Receiver(DECODER, noise, strategy)
    together = np.array([out.message for out in receiver.decode(y)])
    alone = [[out.message[0] for out in receiver.decode(y[:, [frame]])] for frame in range(12)]
    assert np.array_equal(together, np.transpose(alone, (1, 0, 2)))


@pytest.mark.parametrize("m", [8, 24])
def test_scattered_erasures_keep_the_gain(m):
    noise = chain(CODE, m, 0.8, 2)
    sent, y = transmit([CODE] * m, noise, 800 // m)
    y[np.random.default_rng(0).random(y.shape) < 0.03] = np.nan
    alone, soft = (
        wrong(nr.Receiver(DECODER, noise, s).decode(y), sent).mean() for s in ("independent", "soft")
    )
    assert soft < 0.03 < 0.3 < alone


@pytest.mark.parametrize("dies_at", [0, 60])
def test_a_learning_receiver_keeps_the_gain(dies_at):
    sent, y = transmit([CODE] * 8, chain(CODE, 8, 0.8, 1), 200)
    y[7, dies_at:] = np.nan
    assert wrong(nr.Receiver([DECODER] * 8, None, "soft").decode(y), sent)[:6].mean() < 0.01


def test_the_estimator_learns_the_other_channels():
    noise = nr.NoiseSource(nr.NoiseModel.gauss_markov(3, 0.8)).draw(40 * 128).reshape(3, 40, 128)
    noise[1] = np.nan
    estimator = BlindEstimator(3, None, 128, 32)
    estimator.observe(noise)
    assert estimator.noise.correlation[0] == pytest.approx([1, 0, 0.64], abs=0.03)
