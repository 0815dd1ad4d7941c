import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from support import chain, random_covariance, transmit, wrong

CODE = nr.RandomLinearCode(64, 46)
DECODER = nr.Orbgrand(CODE)


def learner(m, strategy="soft", **options):
    return nr.Receiver([DECODER] * m, None, strategy, **options)


@pytest.mark.parametrize(
    ("strategy", "noise"),
    [
        ("soft", chain(CODE, 8, 0.8, -1.5)),
        ("soft", nr.NoiseModel(random_covariance(16, 0, rank=2, floor=0.3))),
        ("soft", nr.NoiseModel(0.6 * random_covariance(8, 1, floor=0.3))),
        ("static", chain(CODE, 8, 0.8, 2)),
        ("dynamic", chain(CODE, 4, 0.8, 1)),
    ],
)
def test_after_50_frames_learning_costs_under_a_fifth_of_a_decibel(strategy, noise):
    m, louder = noise.channels, noise.scaled(10**0.02)
    sent, y = transmit([CODE] * m, noise, 1050)
    learned = wrong(learner(m, strategy).decode(y), sent)[:, 50:].sum()
    sent, y = transmit([CODE] * m, louder, 1050)
    assert 10 < learned <= wrong(nr.Receiver(DECODER, louder, strategy).decode(y), sent)[:, 50:].sum()


@pytest.mark.parametrize("after", [chain(CODE, 8, -0.8, 0.5), nr.NoiseModel(random_covariance(8, 0, rank=1))])
def test_it_recovers_within_20_frames_of_a_change(after):
    receiver = learner(8)
    receiver.decode(transmit([CODE] * 8, chain(CODE, 8, 0.8, 0.5), 100)[1])
    sent, y = transmit([CODE] * 8, after, 120, seed=50)
    receiver.decode(y[:, :20])
    assert np.allclose(receiver.noise.correlation, after.correlation, atol=0.12)
    learned, told = (r.decode(y[:, 20:]) for r in (receiver, nr.Receiver(DECODER, after, "soft")))
    later = [bits[20:] for bits in sent]
    assert wrong(learned, later).sum() <= wrong(told, later).sum() + 2


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("qpsk", 3), ("16qam", 7), ("64qam", 11), ("64qam", 30)])
def test_a_cold_start_works_for_every_modulation(modulation, ebn0_db):
    noise = chain(CODE, 6, 0.8j, ebn0_db, modulation)
    sent, y = transmit([CODE] * 6, noise, 120, modulation)
    receiver = learner(6, modulation=modulation)
    assert wrong(receiver.decode(y), sent)[:, 20:].sum() <= 1
    assert np.allclose(receiver.noise.variances, noise.variances, rtol=0.25)


@pytest.mark.parametrize(("ebn0_db", "fitted"), [(8, [128, 256]), (-4, [*range(72, 257, 8)])])
def test_the_time_between_fits_doubles_unless_words_fail(ebn0_db, fitted):
    receiver, (_, y) = learner(8), transmit([CODE] * 8, chain(CODE, 8, 0.8, ebn0_db), 256)
    receiver.decode(y[:, :64])
    ends = []
    for end in range(72, 257, 8):
        model = receiver.noise
        receiver.decode(y[:, end - 8 : end])
        ends += [end] * (receiver.noise is not model)
    assert ends == fitted


def test_a_slow_drift_is_followed_between_the_planned_fits():
    receiver, (_, y) = learner(8), transmit([CODE] * 8, noise := chain(CODE, 8, 0.8, 10), 2000)
    receiver.decode(y[:, :1100])
    growth = np.linspace(1, 2, 900)[:, None]
    receiver.decode((np.sign(y) + (y - np.sign(y)) * np.r_[np.ones((1100, 1)), growth**0.5])[:, 1100:])
    assert receiver.noise.variances.mean() == pytest.approx(2 * noise.variances.mean(), rel=0.2)


@pytest.mark.parametrize("chunk", [7, 100])
def test_frames_decoded_ahead_of_a_change_are_decoded_again(chunk):
    parts = [(0.8, 0, 333), (-0.8, 0, 150), (-0.8, 2, 200)]
    y = np.hstack([transmit([CODE] * 8, chain(CODE, 8, *noise), count)[1] for *noise, count in parts])
    y[3, 250, 5] = y[:, 290] = np.nan
    whole, receiver = learner(8).decode(y), learner(8)
    pieces = [receiver.decode(y[:, start : start + chunk]) for start in range(0, y.shape[1], chunk)]
    for channel, out in enumerate(whole):
        assert np.allclose(
            np.hstack([piece[channel].confidence for piece in pieces]), out.confidence, atol=1e-5
        )


def test_a_change_is_followed_at_once_though_no_word_fails():
    receiver = learner(8)
    receiver.decode(transmit([CODE] * 8, chain(CODE, 8, 0.8, 10), 64)[1])
    sent, y = transmit([CODE] * 8, chain(CODE, 8, 0.2, 10), 8, seed=50)
    assert not wrong(receiver.decode(y), sent).any()
    assert receiver.noise.correlation[0, 1] == pytest.approx(0.2, abs=0.12)


def test_the_plan_follows_the_model():
    receiver = learner(3, "static")
    for variances, lead in ([0.1, 0.2, 0.2], 0), ([0.2, 0.2, 0.1], 2):
        receiver.decode(transmit([CODE] * 3, nr.NoiseModel.gauss_markov(3, 0.7, variances), 60)[1])
        assert receiver.plan.order[0] == lead


@pytest.mark.parametrize("strategy", ["static", "dynamic", "soft"])
def test_no_harm_in_white_noise(strategy):
    noise = chain(CODE, 24, 0, 3)
    sent, y = transmit([CODE] * 24, noise, 400)
    alone = wrong(nr.Receiver(DECODER, noise, "independent").decode(y), sent).sum()
    assert wrong(learner(24, strategy).decode(y), sent).sum() <= 1.05 * alone


def test_it_follows_an_interferer_that_switches_within_a_frame():
    m, rng = 12, np.random.default_rng(0)
    sent, y = transmit([CODE] * m, nr.NoiseModel(0.12 * np.eye(m)), 200)
    bursts = np.repeat(rng.random(200 * 8) < 0.12, 8).reshape(200, 64)
    jammer = (
        nr.NoiseSource(random_covariance(m, 0, rank=6, floor=0.3), 5).draw(200 * 64).reshape(y.shape) * bursts
    )
    average = nr.NoiseModel(0.12 * np.eye(m) + np.cov(jammer.reshape(m, -1)))
    steady = wrong(nr.Receiver(DECODER, average, "soft").decode(y + jammer), sent)[:, 20:].sum()
    assert wrong(learner(m).decode(y + jammer), sent)[:, 20:].sum() < steady / 2


@pytest.mark.parametrize("strategy", ["static", "dynamic", "soft"])
@pytest.mark.parametrize(
    "trouble",
    [
        "rho 0.9999",
        "rho -0.9999",
        "dead",
        "nan channel",
        "nan burst",
        "all nan",
        "silence",
        "huge",
        "noiseless",
    ],
)
def test_the_model_is_usable_after_trouble(strategy, trouble):
    noise, receiver = chain(CODE, 4, 0.8, 5), learner(4, strategy)
    during = chain(CODE, 4, float(trouble[4:]), 5) if trouble.startswith("rho") else noise
    sent, y = transmit([CODE] * 4, during, 40)
    if trouble in ("dead", "nan channel"):
        y[1] = 0 if trouble == "dead" else np.nan
    elif trouble in ("nan burst", "huge"):
        y[:, 10:14, 7:] *= np.nan if trouble == "nan burst" else 1e8
    elif not trouble.startswith("rho"):
        y[:] = {"all nan": np.nan, "silence": 0, "noiseless": np.sign(y)}[trouble]
    errors = wrong(receiver.decode(y), sent)
    if trouble.startswith("rho") or trouble in ("dead", "nan channel", "nan burst"):
        assert errors[[0, 2, 3], 20:].sum() <= 1
    sent, y = transmit([CODE] * 4, noise, 60, seed=9)
    assert wrong(receiver.decode(y), sent)[:, 20:].sum() <= 1
    assert np.allclose(receiver.noise.correlation, noise.correlation, atol=0.15)
