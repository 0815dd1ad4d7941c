import numpy as np
import pytest
from gnuradio import noiserecycling as nr

# The Eb/N0 at which the shortest code loses fewer than one word in a hundred.
WORKING_DB = {"1/2": 2.5, "2/3": 3.2, "3/4": 3.7, "5/6": 4.5}


@pytest.mark.parametrize("n", [648, 1296, 1944])
@pytest.mark.parametrize("rate", WORKING_DB)
def test_each_code_is_systematic_meets_its_checks_and_decodes(n, rate):
    code, rng = nr.WifiLdpcCode(n, rate), np.random.default_rng(n)
    assert code.k * int(rate[2]) == n * int(rate[0])
    messages = rng.integers(2, size=(40, code.k))
    words = code.encode(messages)
    assert np.array_equal(words[:, : code.k], messages)
    assert not (code.sparse_parity_check.astype(int) @ words.T % 2).any()
    variance = nr.noise_variance(WORKING_DB[rate], code)
    llr = nr.demodulate(nr.modulate(words) + np.sqrt(variance) * rng.standard_normal(words.shape), variance)
    assert ((llr > 0) != words).any(axis=1).all()
    assert (nr.BeliefPropagation(code).decode(llr).message != messages).any(axis=1).sum() <= 1


def test_the_checks_shift_to_the_right_as_the_standard_does():
    """The second layer of the shortest code begins with the shifts 22, 0, none, none and 17."""
    checks = nr.WifiLdpcCode(648, "1/2").parity_check
    assert np.flatnonzero(checks[27])[:3].tolist() == [22, 27, 4 * 27 + 17]
    assert np.flatnonzero(checks[27 + 10])[:3].tolist() == [5, 27 + 10, 4 * 27]


@pytest.mark.parametrize(
    ("n", "rate", "cause"),
    [(600, "1/2", "648, 1296 or 1944, not 600"), (648, 324, "rate must be one of '1/2'")],
)
def test_other_sizes_are_refused(n, rate, cause):
    with pytest.raises(ValueError, match=cause):
        nr.WifiLdpcCode(n, rate)
