import csv
import pickle

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.decoders.baselines import HeapSgrand, TableOrbgrand
from hypothesis import given
from hypothesis import strategies as st
from support import all_messages, noisy_llr, random_bits, shared

RANDOM, POLAR, LDPC = nr.RandomLinearCode(67, 50), nr.PolarCode(100, 50), nr.LdpcCode.code_block(700, 350)
SPARSE = nr.LinearCode.from_parity_check(np.argsort(np.random.default_rng(0).random((60, 121)), axis=0) < 3)
DECODERS = {
    "orbgrand": nr.Orbgrand(RANDOM),
    "1-line": nr.Orbgrand(RANDOM, variant="1-line"),
    "long orbgrand": nr.Orbgrand(nr.RandomLinearCode(301, 285), 10**4),
    "sgrand": nr.Sgrand(nr.PolarCode(64, 46), 10**5),
    "adaptive": nr.CaScl(POLAR),
    "downlink list": nr.CaScl(nr.PolarCode(150, 40, "downlink"), 8, adaptive=False),
    "lifted": nr.BeliefPropagation(LDPC),
    "transport block": nr.BeliefPropagation(nr.LdpcCode(13000, 9000), 10),
    "sum-product": nr.BeliefPropagation(LDPC, algorithm="sum-product"),
    "sparse": nr.BeliefPropagation(SPARSE),
    "viterbi": nr.Viterbi(nr.ConvolutionalCode(201, puncturing="3/4")),
    "long viterbi": nr.Viterbi(nr.ConvolutionalCode(70, (0o557, 0o663, 0o711))),
    "bcjr": nr.Bcjr(nr.ConvolutionalCode(2100)),
}
every_decoder = pytest.mark.parametrize("decoder", DECODERS.values(), ids=DECODERS)


def likeliest(code, llr):
    messages = all_messages(code.k)
    return messages[np.argmax(llr @ code.encode(messages).T, axis=1)]


@given(st.integers(1, 9), st.integers(1, 9), st.integers(0, 99))
def test_sgrand_is_maximum_likelihood(k, redundancy, seed):
    code = nr.RandomLinearCode(k + redundancy, k, seed)
    _, llr = noisy_llr(code, 1, 50, seed)
    assert np.array_equal(nr.Sgrand(code).decode(llr).message, likeliest(code, llr))


@pytest.mark.parametrize(("n", "k"), [(16, 5), (32, 5), (64, 4), (8, 3)])
def test_a_full_list_is_maximum_likelihood(n, k):
    code = nr.PolarCode(n, k, "plain")
    _, llr = noisy_llr(code, -1, 500)
    assert np.array_equal(nr.CaScl(code, 32).decode(llr).message, likeliest(code, llr))


@pytest.mark.parametrize(
    ("ours", "plain", "agreement"), [(nr.Orbgrand, TableOrbgrand, 0.99), (nr.Sgrand, HeapSgrand, 0.999)]
)
def test_shortcuts_agree_with_the_textbook_decoders(ours, plain, agreement):
    sent, llr = noisy_llr(RANDOM, 3.5, 3000)
    fast, slow = ours(RANDOM).decode(llr), plain(RANDOM).decode(llr)
    assert (fast.message == slow.message).all(
        axis=1
    ).mean() >= agreement  # ties in ORBGRAND's order may differ
    assert (fast.message != sent).any(axis=1).sum() == pytest.approx(
        (slow.message != sent).any(axis=1).sum(), rel=0.05
    )
    assert fast.effort.mean() == pytest.approx(slow.effort.mean(), rel=0.1)


@pytest.mark.parametrize("kind", [nr.Orbgrand, nr.Sgrand])
@pytest.mark.parametrize(
    ("code", "ebn0_db"), [(nr.RandomLinearCode(128, 110), 3.75), (nr.PolarCode(64, 46), 3)]
)
def test_confidence_predicts_the_error_rate(kind, code, ebn0_db):
    sent, llr = noisy_llr(code, ebn0_db, 12_000)
    out = kind(code).decode(llr)
    assert np.mean(1 - out.confidence) == pytest.approx((out.message != sent).any(axis=1).mean(), rel=0.25)


def test_error_rates_are_no_worse_than_sionnas():
    for row in csv.DictReader(shared("vectors/sionna_bler.csv").read_text().splitlines()):
        n, k = int(row["n"]), int(row["k"])
        if "Polar" in row["code"]:
            decoder = nr.CaScl(nr.PolarCode(n, k), int(row["decoder"].split("=")[1]))
        else:
            decoder = nr.BeliefPropagation(nr.LdpcCode.code_block(n, k, 1))
        sent, llr = noisy_llr(decoder.code, float(row["ebn0_db"]), int(row["frames"]))
        assert (decoder.decode(llr).message != sent).any(axis=1).mean() <= float(row["ci95_hi"]), row


@pytest.mark.parametrize(
    ("decoder", "ebn0_db", "bler"),
    [(nr.CaScl(nr.PolarCode(256, 170)), 3, 2.4e-3), (nr.Orbgrand(nr.RandomLinearCode(128, 110)), 4.5, 6e-3)],
)
def test_reference_error_rates(decoder, ebn0_db, bler):
    sent, llr = noisy_llr(decoder.code, ebn0_db, 50_000)
    assert (decoder.decode(llr).message != sent).any(axis=1).mean() == pytest.approx(bler, rel=0.2)


@every_decoder
def test_instruction_sets_threads_and_copies_decide_alike(decoder, on_every_instruction_set):
    _, llr = noisy_llr(decoder.code, 2.2, 7 if decoder.code.n > 1000 else 131)
    results = on_every_instruction_set(lambda: decoder.decode(llr))
    results.update(
        threads=decoder.decode(llr, threads=3), copy=pickle.loads(pickle.dumps(decoder)).decode(llr)
    )
    expected = results["portable"]
    assert np.array_equal(
        decoder.code.encode(expected.message)[expected.valid], expected.codeword[expected.valid]
    )
    for name, out in results.items():
        for field in "message", "codeword", "valid", "effort":
            assert np.array_equal(getattr(out, field), getattr(expected, field)), (name, field)
        assert np.allclose(out.confidence, expected.confidence, atol=1e-3), name


@pytest.mark.parametrize(
    "decoder",
    [
        *DECODERS.values(),
        *(nr.CaScl(nr.PolarCode(*size)) for size in [(256, 170), (140, 60), (200, 40), (32, 20)]),
    ],
    ids=repr,
)
def test_a_frame_alone_decodes_as_in_a_batch(decoder, on_every_instruction_set):
    llr = noisy_llr(decoder.code, 2, 3 if decoder.code.n > 1000 else 35)[1]
    batch = decoder.decode(llr)
    for alone in on_every_instruction_set(lambda: [decoder.decode(row) for row in llr]).values():
        for field in "message", "codeword", "valid", "effort":
            assert np.array_equal(
                np.concatenate([getattr(out, field) for out in alone]), getattr(batch, field)
            )


@every_decoder
@pytest.mark.parametrize("size", [40, 1e4, 1e30, np.inf])
def test_huge_llrs_decode(decoder, size):
    sent = random_bits((3, decoder.code.k))
    out = decoder.decode(np.where(decoder.code.encode(sent), size, -size))
    assert np.array_equal(out.message, sent)
    assert out.valid.all()
    assert (out.confidence > 0.99).all()


@every_decoder
def test_no_information_is_never_confident(decoder):
    n, rng = decoder.code.n, np.random.default_rng(0)
    out = decoder.decode([np.zeros(n), np.full(n, np.nan), np.full(n, -1e-30), 1e-3 * rng.standard_normal(n)])
    assert (out.confidence < 0.01).all()
    out = decoder.decode(rng.choice([0, np.nan, np.inf, -np.inf, 1e38, -1, 1e-40], (4, n)))
    assert ((out.confidence >= 0) & (out.confidence <= 1)).all()
    assert decoder.decode(np.zeros((0, n))).message.shape == (0, decoder.code.k)


@pytest.mark.parametrize("kind", [nr.Orbgrand, nr.Sgrand])
def test_the_query_limit_gives_up_with_hard_decisions(kind):
    _, llr = noisy_llr(RANDOM, 1, 100)
    out = kind(RANDOM, max_queries=50).decode(llr)
    assert out.effort.max() == 50
    assert 0 < out.valid.sum() < 100
    assert np.array_equal(out.codeword[~out.valid], llr[~out.valid] > 0)


def test_sum_product_is_exact_on_one_check():
    code = nr.LinearCode.from_parity_check([[1] * 5])
    llr, words = np.array([[0.5, -1.2, 2.0, 0.7, -0.1]]), code.encode(all_messages(4))
    weights = np.exp(words @ llr[0])
    soft = nr.BeliefPropagation(code, 1, "sum-product").decode(llr, soft=True).soft
    assert np.allclose(soft[0], np.log(weights @ words / (weights @ (1 - words))), atol=1e-3)


def test_guessing_a_long_code_names_a_better_decoder():
    with pytest.warns(UserWarning, match="CaScl"):
        nr.Orbgrand(nr.PolarCode(256, 170))


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: nr.CaScl(POLAR, 64), "1 to 32, not 64"),
        (lambda: nr.CaScl(RANDOM), "PolarCode"),
        (lambda: nr.Sgrand(RANDOM, 10**12), "max_queries"),
        (lambda: nr.BeliefPropagation(LDPC, algorithm="minsun"), "did you mean 'min-sum'"),
        (lambda: nr.Orbgrand(RANDOM).decode(np.zeros((2, 5))), r"\(frames, 67\)"),
    ],
)
def test_bad_arguments(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()


def test_saturation_never_ruins_a_converging_frame():
    decoder = nr.BeliefPropagation(nr.LdpcCode.code_block(6400, 5036, 1))
    for seed in range(0, 8, 2):
        sent, llr = noisy_llr(decoder.code, 2.93, 2500, seed)
        assert (decoder.decode(llr).message != sent).sum(axis=1).max() < 500


@every_decoder
@pytest.mark.parametrize("scale", [1e-6, 0.01, 0.3, 1, 1.7, 127, 1e6])
def test_noiseless_soft_values_decode_at_any_scale(decoder, scale):
    sent = random_bits((4, decoder.code.k))
    out = decoder.decode(scale * (2.0 * decoder.code.encode(sent) - 1))
    assert np.array_equal(out.message, sent)
    assert out.valid.all()


@pytest.mark.parametrize(
    ("name", "ebn0_db"),
    [("lifted", 2), ("transport block", 2.6), ("sum-product", 2), ("sparse", 4), ("adaptive", 2)],
)
def test_noisy_soft_values_lose_little_at_any_scale(name, ebn0_db):
    decoder = DECODERS[name]
    sent, llr = noisy_llr(decoder.code, ebn0_db, 400_000 // decoder.code.n)
    true, *others = (
        (decoder.decode(llr * s).message != sent).any(axis=1).sum() for s in (1, 1e-3, 0.25, 0.5, 40)
    )
    assert max(others) <= 1.5 * true + 3 < len(sent) / 4


@pytest.mark.parametrize("ebn0_db", [-2, 1.5])
def test_rescaling_takes_nothing_from_true_llrs(ebn0_db):
    decoder, (sent, llr) = DECODERS["lifted"], noisy_llr(LDPC, ebn0_db, 500)
    plain, out = decoder._posteriors(llr), decoder.decode(llr, soft=True)
    same = (plain.confidence > 0.5) | ~out.valid
    assert np.array_equal(out.soft[same], plain.soft[same])
    assert np.array_equal(out.message[~same], sent[~same])


def test_faint_16qam_soft_values_with_erasures_decode():
    code = nr.LdpcCode(2048, 1024)
    sent, noise = random_bits((20, 1024)), nr.NoiseSource([[0.12]], 0, True).draw(20 * 512).reshape(20, -1)
    soft = nr.demodulate(nr.modulate(code.encode(sent), "16qam") + noise, 0.12, "16qam") / 30
    soft[:, ::10] = 0
    assert np.array_equal(nr.BeliefPropagation(code).decode(soft).message, sent)


@pytest.mark.parametrize(
    ("kind", "code", "name", "value"),
    [
        (nr.Orbgrand, RANDOM, "max_queries", 20),
        (nr.Orbgrand, RANDOM, "variant", "1-line"),
        (nr.Orbgrand, RANDOM, "code", nr.RandomLinearCode(67, 50, 1)),
        (nr.Sgrand, RANDOM, "max_queries", 20),
        (nr.CaScl, POLAR, "list_size", 2),
        (nr.CaScl, POLAR, "adaptive", False),
        (nr.BeliefPropagation, LDPC, "iterations", 2),
        (nr.BeliefPropagation, SPARSE, "algorithm", "sum-product"),
    ],
)
def test_a_setting_takes_effect_after_first_use(kind, code, name, value):
    def outcomes(decoder, receiver):
        return decoder.decode(llr).effort.tolist(), receiver.decode(llr.reshape(2, 20, -1) / 4)[
            0
        ].effort.tolist()

    llr, noise = noisy_llr(code, 2, 40)[1], nr.NoiseModel.gauss_markov(2, 0.2, 0.5)
    used, fresh = kind(code), kind(**{"code": code, name: value})
    receiver = nr.Receiver(used, noise, "soft")
    before = outcomes(used, receiver)
    setattr(used, name, value)
    assert outcomes(used, receiver) == outcomes(fresh, nr.Receiver(fresh, noise, "soft")) != before
    if name != "adaptive":
        with pytest.raises(ValueError, match=name):
            setattr(used, name, -1)
        assert getattr(used, name) == value


@every_decoder
def test_sure_bits_are_not_lost_beside_far_surer_ones(decoder):
    sent, n = random_bits((3, decoder.code.k)), decoder.code.n
    sizes = np.where(np.arange(n) < 2 * n // 3, 1e7, 100)  # as when a strong signal meets a burst
    assert np.array_equal(decoder.decode(sizes * (2.0 * decoder.code.encode(sent) - 1)).message, sent)
