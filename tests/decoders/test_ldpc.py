import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling import _native
from support import noisy_llr

BATCH = 100  # frames, which is enough for each to get a lane of its own


def quasi_cyclic(lifting):
    """Half rate, with Wi-Fi's staircase of parity columns. One layer is empty."""
    rng = np.random.default_rng(lifting)
    shifts = np.where(np.argsort(rng.random((6, 12)), axis=0) < 3, rng.integers(0, lifting, (6, 12)), -1)
    shifts[:, 6:] = np.eye(6, dtype=int) + np.eye(6, k=-1, dtype=int) - 1
    blocks = np.insert(shifts, 2, -1, axis=0)
    return np.block([[np.roll(np.eye(lifting, dtype=bool), s, 1) & (s >= 0) for s in row] for row in blocks])


def kernel(checks, sent, sum_product):
    rows, edges = np.nonzero(checks)
    ends = np.cumsum(np.bincount(rows, minlength=len(checks)))
    return _native.SparseDecoder(checks.shape[1], ends, edges, sent, np.r_[0:9, 12:20], [10], 8, sum_product)


@pytest.mark.parametrize("sum_product", [False, True])
@pytest.mark.parametrize("is_spoilt", [False, True])
@pytest.mark.parametrize("lifting", [3, 5, 16, 27, 32, 54, 64, 81])
def test_lanes_of_checks_give_what_lanes_of_frames_do(
    lifting, is_spoilt, sum_product, on_every_instruction_set
):
    checks, rng = quasi_cyclic(lifting), np.random.default_rng(0)
    checks[-1, 1] ^= is_spoilt
    sent = np.r_[2 : checks.shape[1], 5:9]  # two bits are punctured, and four are repeated
    llr = rng.normal(-3, 6**0.5, (BATCH, len(sent))).astype(np.float32)
    llr[0], llr[1] = 0, -llr[1]
    # A variable that no check has hides the matrix's structure.
    expected = kernel(np.pad(checks, [(0, 0), (0, 1)]), sent, sum_product).decode(llr, True)
    assert 2 < expected[2][:12].sum() < 11
    decoder = kernel(checks, sent, sum_product)

    def in_small_batches():
        return [decoder.decode(part, True) for part in np.split(llr[:12], [1, 2, 3, 4, 6, 9])]

    for parts in on_every_instruction_set(in_small_batches).values():
        for pieces, field in zip(zip(*parts, strict=True), expected, strict=True):
            assert np.allclose(np.concatenate(pieces), field[:12], rtol=0, atol=1e-4)


def test_a_lone_quasi_cyclic_word_is_corrected():
    code = nr.LinearCode.from_parity_check(quasi_cyclic(27))
    sent, llr = noisy_llr(code, 5, 1)
    assert ((llr > 0) != code.encode(sent)).sum() > 5
    assert np.array_equal(nr.BeliefPropagation(code).decode(llr).message, sent)


@pytest.mark.parametrize("k", [12, 40, 96, 100, 240, 256, 300])
def test_short_5g_words_decode_alike_in_vectors_of_every_width(k, on_every_instruction_set):
    decoder = nr.BeliefPropagation(nr.LdpcCode.code_block(2 * k, k))
    sent, llr = noisy_llr(decoder.code, 3, 40)
    results = on_every_instruction_set(lambda: decoder.decode(llr, soft=True))
    for out in results.values():
        assert np.array_equal(out.soft, results["portable"].soft)
        assert (out.message == sent).all(axis=1).mean() > 0.7
