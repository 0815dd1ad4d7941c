from functools import partial

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling import _native
from hypothesis import given
from hypothesis import strategies as st
from support import all_messages, chain, noisy_llr, random_bits, transmit

POLYNOMIALS = [
    (0o133, 0o171),
    (0o7, 0o5),
    (0o3, 0o1),
    (0o23, 0o35, 0o12),
    (0o561, 0o753),
    (0o17, 0o13, 0o15, 0o6),
]


@st.composite
def small_codes(draw):
    polynomials = draw(st.sampled_from(POLYNOMIALS))
    puncturing = draw(st.sampled_from([None, "2/3", "3/4", "5/6"])) if polynomials[0] == 0o133 else None
    return nr.ConvolutionalCode(draw(st.integers(1, 9)), polynomials, puncturing, draw(st.booleans()))


def textbook_recursions(code, llr, combine):
    """In nats, for one frame: all the paths combined, and each sent bit's ones against its zeros."""
    states = 1 << max(code._taps).bit_length() - 1
    branches = np.arange(2 * states)
    bits = np.array(
        [[(branch & taps).bit_count() % 2 for taps in code._taps] for branch in range(2 * states)]
    )
    gains = np.append(llr.astype(float), 0)[code._places].reshape(-1, len(code._taps)) @ bits.T
    gains[code.k :, 1::2] = -np.inf  # the tail is zeros
    alphas, beta, odds = [np.where(np.arange(states) == 0, 0, -np.inf)], np.zeros(states), []
    for gain in gains:
        alphas.append(combine(*(alphas[-1][branches // 2] + gain).reshape(2, -1)))
    for alpha, gain in zip(alphas[-2::-1], gains[::-1], strict=True):
        onward = gain + beta[branches % states]
        joint, beta = alpha[branches // 2] + onward, combine(onward[::2], onward[1::2])
        odds.append(
            [combine.reduce(joint[is_one]) - combine.reduce(joint[~is_one]) for is_one in bits.T == 1]
        )
    return beta[0], np.ravel(odds[::-1])[code._places >= 0]


def test_the_impulse_response_is_the_polynomials():
    response = nr.ConvolutionalCode(1).encode([1])
    assert ["".join(map(str, response[j::2])) for j in range(2)] == [f"{0o133:b}", f"{0o171:b}"]


def test_the_encoder_is_gr_fecs():
    fec = pytest.importorskip("gnuradio.fec")
    theirs = nr.GrFecCode(fec.cc_encoder_make(80, 7, 2, [109, 79], 0, fec.CC_TERMINATED, False))
    messages = random_bits((5, 80))
    assert np.array_equal(nr.ConvolutionalCode(80).encode(messages), theirs.encode(messages))


@pytest.mark.parametrize(("puncturing", "distance"), [(None, 10), ("2/3", 6), ("3/4", 5), ("5/6", 4)])
def test_free_distances_are_the_published_ones(puncturing, distance):
    code = nr.ConvolutionalCode(15, puncturing=puncturing)
    assert code.encode(all_messages(15)[1:]).sum(axis=1).min() == distance


@given(small_codes(), st.integers(0, 99))
def test_viterbi_is_maximum_likelihood(code, seed):
    llr, words = noisy_llr(code, 0, 30, seed)[1], code.encode(all_messages(code.k))
    out = nr.Viterbi(code).decode(llr)
    assert np.array_equal(out.codeword, code.encode(out.message))
    assert np.array_equal(out.message, nr.Viterbi(code).messages(llr))
    best, rounding = (llr @ words.T).max(axis=1), 0.03 * np.abs(llr).max(axis=1)
    assert (np.sum(llr * out.codeword, axis=1) > best - 2 * rounding).all()


@pytest.mark.parametrize("polynomials", POLYNOMIALS)
@pytest.mark.parametrize("terminated", [False, True])
def test_the_searches_from_both_ends_meet_on_the_likeliest_path(
    polynomials, terminated, on_every_instruction_set
):
    rng = np.random.default_rng(0)
    for k in [*range(7, 36), 301]:
        decoder = nr.Viterbi(code := nr.ConvolutionalCode(k, polynomials, terminated=terminated))
        llr = rng.choice(
            [-3.0, 0, 3], (3, code.n)
        )  # which rounding cannot reorder, and which are full of ties
        out = decoder.decode(llr)
        best = [textbook_recursions(code, row, np.maximum)[0] for row in llr]
        assert np.array_equal(np.sum(llr * code.encode(out.message), axis=1), best)
        for messages in on_every_instruction_set(partial(decoder.messages, llr)).values():
            assert np.array_equal(messages, out.message)


@pytest.mark.parametrize("kind", [nr.Viterbi, nr.Bcjr])
@pytest.mark.parametrize("size", [10, 1e3, 1e7, np.inf])
@pytest.mark.parametrize("start", [0, 300, 980, 1500, 1970])
def test_erased_symbols_among_huge_llrs_leave_no_confidence(kind, size, start):
    code = nr.ConvolutionalCode(1000)
    llr = np.where(code.encode(random_bits((1, code.k))), size, -size)
    llr[:, start : start + 48] = 0
    assert kind(code).decode(llr).confidence < 0.01


@pytest.mark.parametrize("puncturing", [None, "2/3", "3/4", "5/6"])
@pytest.mark.parametrize("k", [1, 18, 63, 250, 1001, 2000])
def test_one_kernel_decodes_shorter_words_and_ignores_other_values(puncturing, k):
    longest, code = (nr.ConvolutionalCode(bits, puncturing=puncturing) for bits in (2000, k))
    sent, llr = noisy_llr(code, 7, 5)
    places = np.where(longest._places < 0, -1, 3 * longest._places)
    kernel = _native.TrellisDecoder(np.array(longest._taps), 6, 3 * longest.n, places)
    for message, row in zip(sent, llr, strict=True):
        spread = np.full(3 * code.n, 1e6, np.float32)
        spread[::3] = 1e-3 * row
        assert kernel.packed_message(spread, k) == np.packbits(message, bitorder="little").tobytes()
    with pytest.raises(ValueError, match="holds the shorter word"):
        kernel.packed_message(spread[:-3], k)


@given(small_codes(), st.integers(0, 99))
def test_bcjr_is_exact(code, seed):
    llr, words = noisy_llr(code, -4, 10, seed)[1].astype(float), code.encode(all_messages(code.k))
    out, weights = nr.Bcjr(code).decode(llr), np.exp(llr @ words.T)
    assert np.allclose(1 / (1 + np.exp(-out.soft)), weights @ words / weights.sum(axis=1)[:, None], atol=1e-4)
    assert np.allclose(
        out.confidence, np.exp(np.sum(llr * out.codeword, axis=1)) / weights.sum(axis=1), atol=1e-4
    )


@pytest.mark.parametrize(
    ("k", "options", "ebn0_db"),
    [
        (4200, {}, 2),
        (2042, {"puncturing": "3/4"}, 4),
        (2049, {"puncturing": "5/6", "terminated": False}, 5),
        (301, {"polynomials": (0o117, 0o155)}, 6),
        (130, {}, -3),
    ],
)
def test_bcjr_is_the_textbooks_on_long_words(k, options, ebn0_db, on_every_instruction_set):
    decoder = nr.Bcjr(code := nr.ConvolutionalCode(k, **options))
    llr = noisy_llr(code, ebn0_db, 1)[1].clip(-13, 13)
    llr[0, 40:46] *= -1  # a burst that the LLRs do not own up to
    every, odds = textbook_recursions(code, llr[0], np.logaddexp)
    out = decoder.decode(llr)
    assert np.allclose(out.soft[0].clip(-40, 40), odds.clip(-40, 40), atol=1e-3)
    assert np.log(out.confidence[0]) == pytest.approx(
        llr[0].astype(float) @ out.codeword[0] - every, abs=1e-3
    )
    for other in on_every_instruction_set(lambda: decoder.decode(llr)).values():
        assert np.array_equal(other.soft, out.soft)
        assert np.array_equal(other.confidence, out.confidence)


def test_bcjr_follows_sure_llrs_that_fit_no_codeword():
    code = nr.ConvolutionalCode(1000)
    llr = 26.0 * random_bits((1, code.n)) - 13
    soft, odds = nr.Bcjr(code).decode(llr).soft[0], textbook_recursions(code, llr[0], np.logaddexp)[1]
    assert np.allclose(np.tanh(soft / 2), np.tanh(odds / 2), atol=1e-3)


def test_bcjr_is_calibrated_across_its_segments():
    code = nr.ConvolutionalCode(7000)
    sent, llr = noisy_llr(code, 1, 12)
    soft = nr.Bcjr(code).decode(llr).soft
    wrong = (soft > 0) != code.encode(sent)
    assert np.mean(1 / (1 + np.exp(np.abs(soft).clip(max=50)))) == pytest.approx(wrong.mean(), rel=0.1)


@pytest.mark.parametrize("kind", [nr.Viterbi, nr.Bcjr])
def test_confidence_predicts_the_error_rate(kind):
    code = nr.ConvolutionalCode(200)
    sent, llr = noisy_llr(code, 2.5, 4000)
    out = kind(code).decode(llr)
    assert np.mean(1 - out.confidence) == pytest.approx((out.message != sent).any(axis=1).mean(), rel=0.25)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_the_bit_error_rate_is_the_textbooks_at_any_scale(scale):
    code = nr.ConvolutionalCode(10_000)
    sent, llr = noisy_llr(code, 3, 300)
    assert np.mean(nr.Viterbi(code).decode(scale * llr).message != sent) == pytest.approx(3.7e-4, rel=0.25)


def test_recycling_gains_with_both_decoders():
    code = nr.ConvolutionalCode(100)
    noise = chain(code, 4, 0.8, -3)
    sent, y = transmit([code] * 4, noise, 400)

    def errors(kind, strategy, **options):
        results = nr.Receiver(kind(code), noise, strategy, **options).decode(y)
        return sum((out.message != bits).any(axis=1).sum() for out, bits in zip(results, sent, strict=True))

    joint = errors(nr.Viterbi, "soft", rounds=1)
    assert (
        errors(nr.Bcjr, "soft") < errors(nr.Viterbi, "soft") < joint < errors(nr.Viterbi, "independent") / 2
    )


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: nr.ConvolutionalCode(10**7), "k must be"),
        (lambda: nr.ConvolutionalCode(9, [0o1133, 5]), "constraint length is at most 9"),
        (lambda: nr.ConvolutionalCode(9, [7]), "number of polynomials"),
        (lambda: nr.ConvolutionalCode(9, "133,171"), "must be a list"),
        (lambda: nr.ConvolutionalCode(9, puncturing="4/5"), "puncturing"),
        (lambda: nr.ConvolutionalCode(9, puncturing=[1, 1, 0]), "2 for each message bit"),
        (lambda: nr.ConvolutionalCode(9, puncturing=[1, 0, 0, 0]), "at least one bit"),
        (lambda: nr.ConvolutionalCode(9, [7, 5, 3], "3/4"), "two polynomials"),
        (lambda: nr.Bcjr(nr.PolarCode(64, 30)), "Bcjr decodes a ConvolutionalCode"),
    ],
)
def test_bad_arguments(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()
