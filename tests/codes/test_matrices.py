"""Sparse checks, the message's place, and matrix files."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from support import alist_text, all_messages, random_bits

QC = "4 2 8\n\n1 3 0 -1\n5 2 0 0\n"


def independent_columns(checks, order):
    """The greedy basis, by elimination on Python's integers."""
    basis, chosen = [], []
    for column in order:
        value = int("".join(map(str, checks[:, column])), 2)
        for vector in basis:
            value = min(value, value ^ vector)
        if value:
            basis.append(value)
            chosen.append(column)
    return chosen


@given(
    st.integers(1, 90),
    st.integers(1, 60),
    st.sampled_from([0.02, 0.06, 0.5]),
    st.integers(0, 999),
    st.booleans(),
)
def test_the_message_lies_as_early_or_as_late_as_it_can(rows, extra, density, seed, last):
    n = rows + extra
    checks = (np.random.default_rng(seed).random((rows, n)) < density).astype(np.uint8)
    code = nr.LinearCode.from_parity_check(checks, "last" if last else "first")
    expected = np.setdiff1d(range(n), independent_columns(checks, range(n)[:: 1 if last else -1]))
    bits = random_bits((5, code.k), seed)
    words = code.encode(bits)
    assert np.array_equal(words[:, expected], bits)
    assert not (words.astype(int) @ checks.T % 2).any()


def test_the_message_may_lie_at_listed_positions():
    hamming = np.arange(1, 8) >> np.arange(3)[:, None] & 1
    code, bits = nr.LinearCode(parity_check=hamming, message=[6, 2, 5, 4]), all_messages(4)
    assert np.array_equal(code.encode(bits)[:, [6, 2, 5, 4]], bits)
    for decoder in nr.Orbgrand(code), nr.BeliefPropagation(code):
        assert np.array_equal(decoder.decode(8.0 * code.encode(bits) - 4).message, bits)
    for bad in [3, 4, 5, 6], [2, 4, 5], [2, 2, 4, 5], [2, 4, 5, 7], "middle":
        with pytest.raises(ValueError, match="message"):
            nr.LinearCode(parity_check=hamming, message=bad)


@pytest.mark.parametrize("kind", ["csr_matrix", "csc_array", "coo_matrix", "lil_matrix", "dok_matrix"])
@pytest.mark.parametrize("dtype", [bool, float, np.int8])
def test_scipys_matrices_mean_what_dense_ones_do(kind, dtype):
    dense = nr.BchCode(15, 7).generator
    given = getattr(sparse, kind)(dense.astype(dtype))
    assert np.array_equal(nr.LinearCode(given).generator, dense)
    code = nr.LinearCode.from_parity_check(given)
    assert np.array_equal(code.generator, nr.LinearCode.from_parity_check(dense).generator)
    assert np.array_equal(code.parity_check, dense)
    assert np.array_equal(code.sparse_parity_check.toarray(), dense)


def test_a_sparse_matrix_must_hold_bits():
    with pytest.raises(ValueError, match="holds 2"):
        nr.LinearCode.from_parity_check(sparse.coo_matrix(([1, 1], ([0, 0], [1, 1])), (1, 3)))


LONG = """
import re, sys
import numpy as np
from gnuradio import noiserecycling as nr
code, rng = nr.LinearCode.from_alist("long.alist"), np.random.default_rng(0)
bits = rng.integers(0, 2, (3, code.k))
words = code.encode(bits)
assert not (code.sparse_parity_check @ words.T % 2).any()
llr = 8 * words - 4.0 + np.sqrt(8) * rng.standard_normal(words.shape)
assert (nr.BeliefPropagation(code).decode(llr).message == bits).all()
print(code.k, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads its peak memory from /proc")
@pytest.mark.parametrize("accumulator", [True, False])
def test_codes_as_long_as_dvb_s2s_fit_in_memory(accumulator):
    n, m, rng = 64800, 32400, np.random.default_rng(0)
    width = n - m if accumulator else n
    places = np.concatenate([rng.permutation(width) % (m // 3) + band * m // 3 for band in range(3)])
    checks = sparse.csr_matrix((np.ones(3 * width, int), (places, np.tile(np.arange(width), 3))))
    if accumulator:
        checks = sparse.hstack([checks, sparse.eye(m) + sparse.eye(m, k=-1)])
    Path("long.alist").write_text(alist_text(checks))
    k, kilobytes = map(int, subprocess.check_output([sys.executable, "-c", LONG], text=True).split())
    assert k == n - m + (0 if accumulator else 2)  # each band's checks sum to the same
    assert kilobytes < 500_000


def test_a_long_code_names_the_way_to_its_checks():
    code = nr.LinearCode.from_parity_check(sparse.eye(20_000, 40_000) + sparse.eye(20_000, 40_000, 20_000))
    with pytest.raises(ValueError, match="sparse_parity_check"):
        _ = code.parity_check


def test_scattered_message_bits_are_a_warning(recwarn):
    Path("code.alist").write_text(alist_text([[1, 0, 1, 1], [0, 1, 1, 1]]))
    assert nr.LinearCode.from_alist("code.alist", "last").encode([1, 0]).tolist() == [1, 1, 1, 0]
    assert not recwarn
    with pytest.warns(UserWarning, match="scattered.*message='last'"):
        assert nr.LinearCode.from_alist("code.alist").encode([1, 0]).tolist() == [1, 1, 0, 1]


def test_an_alist_may_hold_a_generator_either_way_round_or_list_its_message():
    generator = nr.BchCode(15, 7).generator
    for matrix in generator, generator.T:
        Path("g.alist").write_text(alist_text(matrix))
        assert np.array_equal(nr.LinearCode.from_alist("g.alist", matrix="generator").generator, generator)
    Path("h.alist").write_text(alist_text([[1, 1, 1]]) + "# Positions of the information bits\n2\n2 0\n")
    assert nr.LinearCode.from_alist("h.alist").encode([1, 0]).tolist() == [0, 1, 1]


def expanded(shifts, size):
    return np.block([[np.roll(np.eye(size, dtype=int), s, 1) * (s >= 0) for s in row] for row in shifts])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "change", [("", ""), ("\n", "\r\n"), (" ", "\t"), ("4 2 8", "A code\n4 2 8"), ("3", "11")]
)
def test_quasi_cyclic_files(encoding, change):
    Path("code.qc").write_bytes(QC.replace(*change).encode(encoding))
    assert np.array_equal(
        nr.LinearCode.from_alist("code.qc").parity_check, expanded([[1, 3, 0, -1], [5, 2, 0, 0]], 8)
    )


def test_a_row_of_zero_shifts_is_a_row():
    Path("code.qc").write_text("3 2 4\n0 0 0\n1 -1 0\n")
    assert np.array_equal(
        nr.LinearCode.from_alist("code.qc").parity_check, expanded([[0, 0, 0], [1, -1, 0]], 4)
    )


def test_a_quasi_cyclic_file_may_puncture():
    Path("whole.qc").write_text(QC + "\n1 1 1 1\n")
    Path("punctured.qc").write_text(QC + "\n0 1 1 1\n")
    whole, code = map(nr.LinearCode.from_alist, ["whole.qc", "punctured.qc"])
    bits = random_bits((20, 16))
    words = code.encode(bits)
    assert np.array_equal(words, whole.encode(bits)[:, 8:])
    assert not (words @ code.parity_check.T % 2).any()
    for decoder in nr.BeliefPropagation(code), nr.Sgrand(code):
        assert np.array_equal(decoder.decode(8.0 * words - 4).message, bits)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (("0 -1", "0"), "line 4.*expected 4"),
        (("-1", "-2"), "line 3.*at least -1"),
        (("5 2 0 0\n", ""), "ends before"),
        (("0 0\n", "0 0\n1 2 1 1\n"), "line 5.*puncturing"),
        ((" 8", " 999999999"), "line 1.*limit"),
    ],
)
def test_broken_quasi_cyclic_files(change, complaint):
    Path("code.qc").write_text(QC.replace(*change))
    with pytest.raises(ValueError, match=complaint):
        nr.LinearCode.from_alist("code.qc")


@pytest.mark.filterwarnings("ignore")
@given(st.integers(0, len(QC)), st.integers(0, 4), st.text("0123 -\n#", max_size=3))
def test_fuzzed_quasi_cyclic_files_are_read_or_refused(place, cut, text):
    Path("code.qc").write_text(QC[:place] + text + QC[place + cut :])
    try:
        code = nr.LinearCode.from_alist("code.qc")
    except ValueError as error:
        assert "code.qc" in str(error)
    else:
        assert not (code.sparse_parity_check @ code.encode(random_bits(code.k)) % 2).any()
