import hashlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from hypothesis import given
from hypothesis import strategies as st
from support import all_messages, random_bits, shared

pytestmark = pytest.mark.filterwarnings("ignore:.*scattered")
HAMMING = "7 3\n3 4\n1 1 2 1 2 2 3\n4 4 4\n1\n2\n1 2\n3\n1 3\n2 3\n1 2 3\n1 3 5 7\n2 3 6 7\n4 5 6 7\n"


def test_a_seed_gives_the_same_code_for_good():
    generator = nr.RandomLinearCode(128, 110, seed=7).generator
    assert hashlib.sha256(generator.tobytes()).hexdigest()[:16] == "6730e92d703e3ddc"


@given(st.integers(1, 8), st.integers(9, 12), st.integers(0, 999))
def test_a_parity_check_gives_exactly_its_null_space(rows, n, seed):
    checks = random_bits((rows, n), seed)
    code = nr.LinearCode.from_parity_check(np.vstack([checks, checks[0] ^ checks[-1]]))
    every = all_messages(n)
    expected = {bytes(word) for word in every[~(every @ checks.T % 2).any(axis=1)]}
    assert {bytes(word) for word in code.encode(all_messages(code.k))} == expected


@pytest.mark.parametrize(("n", "k", "distance"), [(7, 4, 3), (15, 7, 5), (16, 5, 8), (31, 11, 11)])
def test_bch_codes_have_their_known_distance(n, k, distance):
    assert nr.BchCode(n, k).encode(all_messages(k))[1:].sum(axis=1).min() == distance


@pytest.mark.parametrize(("name", "n", "k"), [("96.3.963.txt", 96, 50), ("wimax_576_0.5.alist", 576, 288)])
def test_alist_files_from_the_wild(name, n, k):
    code = nr.LinearCode.from_alist(shared(f"alist/{name}"))
    assert (code.n, code.k) == (n, k)
    assert not (code.encode(random_bits((5, k))).astype(int) @ code.parity_check.T % 2).any()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "change",
    [
        ("\n", "\r\n"),
        (" ", "\t"),
        ("\n1\n2\n", "\n# columns\n\n1 0 0\n2 0 0\n"),
        ("7 3\n", "Hamming code\n7 3\n"),
    ],
)
def test_alist_files_as_people_save_them(encoding, change):
    Path("code.alist").write_bytes(HAMMING.replace(*change).encode(encoding))
    checks = nr.LinearCode.from_alist("code.alist").parity_check
    assert np.array_equal(checks, np.arange(1, 8) >> np.arange(3)[:, None] & 1)


@pytest.mark.parametrize(
    ("change", "line"),
    [(("\n1 2\n", "\n1 9\n"), 7), (("\n2 3\n", "\n2 x\n"), 10), (("4 5 6 7", "4 5 6 1"), 14)],
)
def test_a_broken_alist_gets_its_line_number(change, line):
    Path("code.alist").write_text(HAMMING.replace(*change))
    with pytest.raises(ValueError, match=f"line {line}"):
        nr.LinearCode.from_alist("code.alist")


@given(st.integers(0, len(HAMMING)), st.integers(0, 9), st.text("0123456789 -\n#e.\0", max_size=12))
def test_fuzzed_alists_are_read_or_refused(place, cut, text):
    Path("code.alist").write_text(HAMMING[:place] + text + HAMMING[place + cut :])
    try:
        code = nr.LinearCode.from_alist("code.alist")
    except ValueError as error:
        assert "code.alist" in str(error)
    else:
        assert not (code.generator @ code.parity_check.T % 2).any()


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: nr.RandomLinearCode(110, 128), "ordered n, k"),
        (lambda: nr.RandomLinearCode(10**9, 10), "1048576"),
        (lambda: nr.RandomLinearCode(10**6, 10**5), "limit"),
        (lambda: nr.LinearCode([[1, 1], [1, 1]]), "dependent"),
        (lambda: nr.RandomLinearCode(8, 4).encode([[0, 1, 2, 1]]), "0 or 1"),
        (lambda: nr.RandomLinearCode(8, 4).encode([[0, 1]]), "shape"),
    ],
)
def test_bad_arguments(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()
