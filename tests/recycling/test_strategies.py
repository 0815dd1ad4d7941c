import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from support import PAPER_NOISE, all_messages, chain, random_covariance, transmit, wrong

CODE = nr.RandomLinearCode(64, 46)
DECODER = nr.Orbgrand(CODE)
STRATEGIES = ["independent", "static", "dynamic", "soft"]
every_strategy = pytest.mark.parametrize("strategy", STRATEGIES)


def errors(decoders, noise, frames, modulation="bpsk"):
    sent, y = transmit([decoder and decoder.code for decoder in decoders], noise, frames, modulation)
    return {
        s: wrong(nr.Receiver(decoders, noise, s, modulation=modulation).decode(y), sent).sum()
        for s in STRATEGIES
    }


def by_the_book(y, noise, child, parent, parents_word):
    c = noise.covariance
    cleaned = y[child] - c[child, parent] / c[parent, parent] * (y[parent] - (2.0 * parents_word - 1))
    return DECODER.decode(2 * cleaned / (c[child, child] - c[child, parent] ** 2 / c[parent, parent]))


def test_static_follows_the_formulas():
    noise = PAPER_NOISE.scaled(0.3)
    _, y = transmit([CODE] * 3, noise, 400)
    lead = DECODER.decode(2 * y[2] / noise.variances[2])
    second = by_the_book(y, noise, 0, 2, lead.codeword)
    third, again = by_the_book(y, noise, 1, 0, second.codeword), by_the_book(y, noise, 2, 0, second.codeword)
    for re_recycle, expected in (False, [second, third, lead]), (True, [second, third, again]):
        results = nr.Receiver(DECODER, noise, "static", re_recycle).decode(y)
        assert not wrong(results, [out.message for out in expected]).any()
        assert results.decodes[:, 0].tolist() == [1, 1, 1 + re_recycle]


@pytest.mark.parametrize("rule", ["queries", "likelihood", "confidence"])
def test_dynamic_leads_with_the_best_decode(rule):
    noise = chain(CODE, 2, 0.7, 2.5)
    _, y = transmit([CODE] * 2, noise, 400)
    first = [DECODER.decode(2 * row / noise.variances[0]) for row in y]
    merits = [
        {
            "queries": -o.effort,
            "confidence": o.confidence,
            "likelihood": -((row - 2.0 * o.codeword + 1) ** 2).sum(axis=1),
        }[rule]
        for o, row in zip(first, y, strict=True)
    ]
    results = nr.Receiver(DECODER, noise, "dynamic", lead_by=rule).decode(y)
    for j in 0, 1:
        leads = (merits[j] > merits[1 - j] + 1e-6) & first[j].valid
        assert leads.sum() > 50
        assert results.leads[j, leads].all()
        assert np.array_equal(
            results[1 - j].message[leads], by_the_book(y, noise, 1 - j, j, first[j].codeword).message[leads]
        )


@pytest.mark.parametrize(
    ("options", "channel", "bler"),
    [
        ({"strategy": "independent"}, slice(None), 2.4e-2),
        ({"strategy": "static"}, 1, 6.0e-3),
        ({"strategy": "static", "re_recycle": True}, 0, 5.3e-3),
        ({"strategy": "dynamic", "lead_by": "queries"}, slice(None), 3.0e-3),
        ({"strategy": "dynamic", "lead_by": "queries", "re_recycle": True}, slice(None), 2.0e-3),
    ],
)
def test_scenario_a_matches_the_reference(options, channel, bler):
    code = nr.RandomLinearCode(128, 110)
    noise = chain(code, 2, 0.6, 4)
    sent, y = transmit([code] * 2, noise, 40_000)
    assert wrong(nr.Receiver(nr.Orbgrand(code), noise, **options).decode(y), sent)[
        channel
    ].mean() == pytest.approx(bler, rel=0.25)


def test_soft_reaches_its_target_in_scenario_b():
    noise = chain(CODE, 8, 0.8, -0.2)
    sent, y = transmit([CODE] * 8, noise, 20_000)
    assert wrong(nr.Receiver(DECODER, noise, "soft").decode(y), sent).mean() < 1e-3


def test_soft_reaches_its_target_in_scenario_d():
    code = nr.LdpcCode(12800, 10000)
    noise = chain(code, 5, 0.8, -1.6)
    sent, y = transmit([code] * 5, noise, 100)
    assert wrong(nr.Receiver(nr.BeliefPropagation(code), noise, "soft").decode(y), sent).mean() < 1e-2


@pytest.mark.parametrize(("m", "rank"), [(8, None), (24, None), (64, None), (8, 1), (24, 2), (64, 4)])
def test_soft_beats_the_rest_on_dense_and_low_rank_noise(m, rank):
    counts = errors(
        [DECODER] * m, nr.NoiseModel(0.35 * random_covariance(m, m, rank=rank, floor=0.3)), 3000 // m
    )
    assert counts["soft"] < min(counts["independent"], counts["static"], counts["dynamic"]) / 2


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("qpsk", 2.5), ("16qam", 6), ("64qam", 10)])
def test_complex_modulations_gain_with_every_strategy(modulation, ebn0_db):
    noise = chain(CODE, 3, 0.6 + 0.6j, ebn0_db, modulation)
    sent, y = transmit([CODE] * 3, noise, 2000, modulation)
    alone, static, dynamic, soft = (
        wrong(nr.Receiver(DECODER, noise, s, modulation=modulation).decode(y), sent) for s in STRATEGIES
    )
    assert soft.sum() <= dynamic.sum() < alone.sum() / 2
    good_lead = ~static[0]  # a wrong lead misleads its followers
    assert static[1:, good_lead].sum() < alone[1:, good_lead].sum() / 10


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("256qam", 13.5), ("1024qam", 17.5)])
def test_the_largest_constellations_gain_with_every_strategy(modulation, ebn0_db):
    code = nr.WifiLdpcCode(648, "3/4")
    noise = chain(code, 3, 0.6 + 0.6j, ebn0_db, modulation)
    sent, y = transmit([code] * 3, noise, 150, modulation)
    alone, *recycled = (
        wrong(nr.Receiver(nr.BeliefPropagation(code), noise, s, modulation=modulation).decode(y), sent).sum()
        for s in STRATEGIES
    )
    assert recycled[-1] <= recycled[1] < alone / 2
    assert recycled[0] < alone


def test_channels_may_differ_in_code_rate_and_decoder():
    decoders = [
        nr.CaScl(nr.PolarCode(128, 70)),
        nr.Sgrand(nr.BchCode(128, 113)),
        nr.BeliefPropagation(nr.LdpcCode.code_block(128, 88)),
    ]
    counts = errors(decoders, nr.NoiseModel.gauss_markov(3, 0.8, 0.3), 300)
    assert max(counts["static"], counts["dynamic"], counts["soft"]) < counts["independent"] / 4


def test_a_reference_and_pilots_help():
    noise = nr.NoiseModel.gauss_markov(2, 0.9, 0.8)
    counts = errors([None, DECODER], noise, 200)
    assert counts["independent"] > 100 > 2 > max(counts["static"], counts["dynamic"], counts["soft"])
    sent, y = transmit([None, CODE], noise, 50)
    y[0] += np.arange(64)
    results = nr.Receiver([None, DECODER], noise, "soft", pilots={0: np.arange(64)}).decode(y)
    assert results[0] is None
    assert not wrong(results, sent).any()


class BruteForce:
    code = nr.BchCode(15, 7)

    def decode(self, llr):
        messages = all_messages(7)
        return nr.Decoded.from_message(
            self.code, llr, messages[np.argmax(llr @ self.code.encode(messages).T, axis=1)]
        )


def test_a_users_decoder_works():
    counts = errors([BruteForce()] * 3, nr.NoiseModel.gauss_markov(3, 0.8, 0.6), 1000)
    assert counts["soft"] < counts["static"] < counts["independent"]


def test_a_second_decoder_takes_the_second_pass():
    code = nr.PolarCode(64, 46)
    noise = chain(code, 2, 0.6, 2)
    results = nr.Receiver(nr.Sgrand(code), noise, "dynamic", second_decoders=nr.CaScl(code)).decode(
        transmit([code] * 2, noise, 200)[1]
    )
    efforts = np.array([out.effort for out in results])
    assert efforts[results.leads].max() > 32
    assert np.isin(efforts[~results.leads], [1, 4, 32]).mean() > 0.9  # list sizes, unless that pass failed


def test_a_failed_parent_can_be_skipped():
    noise, hasty = chain(CODE, 2, 0.8, 2), nr.Orbgrand(CODE, 20)
    _, y = transmit([CODE] * 2, noise, 300)
    skipping, alone = (
        nr.Receiver([hasty, DECODER], noise, s, failed_parent="skip").decode(y)
        for s in ("static", "independent")
    )
    failed = ~skipping[0].valid
    assert failed.sum() > 50
    assert np.array_equal(skipping[1].message[failed], alone[1].message[failed])


@every_strategy
@pytest.mark.parametrize("learn", [False, True])
def test_batching_and_threads_change_nothing(strategy, learn):
    noise = chain(CODE, 3, 0.8, 1.5)
    _, y = transmit([CODE] * 3, noise, 90)
    whole, pieces = (nr.Receiver([DECODER] * 3, None if learn else noise, strategy) for _ in range(2))
    parts = [pieces.decode(part) for part in np.split(y, [0, 1, 4, 37], axis=1)]
    assert not wrong(
        whole.decode(y, threads=3), [np.vstack([part[j].message for part in parts]) for j in range(3)]
    ).any()


@every_strategy
def test_samples_that_are_not_finite_count_as_erased(strategy):
    noise = chain(CODE, 3, 0.8, 7)
    sent, y = transmit([CODE] * 3, noise, 20)
    y[0, :, 5], y[1, :, 9], y[2, 0] = np.nan, np.inf, np.nan
    results = nr.Receiver(DECODER, noise, strategy).decode(y)
    assert np.argwhere(wrong(results, sent)).tolist() == [[2, 0]]
    assert results[2].confidence[0] < 0.01


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: nr.Receiver([DECODER] * 2, PAPER_NOISE), "2 decoders for 3 channels"),
        (lambda: nr.Receiver(DECODER, PAPER_NOISE, "sotf"), "did you mean 'soft'"),
        (lambda: nr.Receiver([CODE] * 3, PAPER_NOISE), "must be a decoder"),
        (lambda: nr.Receiver([DECODER, BruteForce()], None), "one length"),
        (lambda: nr.Receiver(DECODER, PAPER_NOISE).decode(np.zeros((2, 1, 64))), r"\(3, frames, 64\)"),
        (
            lambda: nr.Receiver(DECODER, nr.NoiseModel.gauss_markov(2, 0.5j)).decode(np.zeros((2, 1, 64))),
            "complex",
        ),
    ],
)
def test_bad_arguments(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()
