import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from hypothesis import given
from hypothesis import strategies as st
from support import random_covariance

REAL, COMPLEX = [[1.5, 0.25], [0.25, 2]], [[1.5, 0.25 + 0.5j], [0.25 - 0.5j, 2]]
TABLES = [
    ("1.5,0.25\n0.25,2", REAL),
    ("1,5;0,25\r\n0,25;2\r\n", REAL),
    ("sep=;\n1,5;0,25\n0,25;2\n", REAL),
    ('"1,5","0,25"\n"0,25",2\n', REAL),
    ("Rauschen März,\n\nch0,ch1\n1.5,0.25\n\n0.25,2\n", REAL),
    (",0,1\n0,1.5,0.25\n1,0.25,2.0\n", REAL),
    ("\ta\tb\na\t1.5\t0.25\nb\t0.25\t2\n", REAL),
    ("# saved by NumPy\n1.5E+00 2.5e-01\n2.5e-01 2.0e+00\n", REAL),
    ("C = [1.5 0.25; 0.25 2];", REAL),
    ("1.5,0.2505\n0.2495,2\n", REAL),
    ("1.5+0i,0.25+0.5i\n0.25-0.5i,2+0i\n", COMPLEX),
    ("  1.5000 + 0.0000i   0.2500 + 0.5000i\n  0.2500 - 0.5000i   2.0000 + 0.0000i\n", COMPLEX),
    (" (1.5+0j)  (0.25+0.5j)\n (0.25-0.5J)  (2+0j)\n", COMPLEX),
    ('{"Covariance": [[1.5, "0.25+0.5j"], ["0.25-0.5i", 2]]}', COMPLEX),
    (
        '{"format": "gr-noiserecycling noise model", "version": 1, "covariance": [[1.5, 0.25], [0.25, 2.0]]}',
        REAL,
    ),
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("text", "expected"), TABLES)
def test_files_as_people_save_them(text, expected, encoding):
    Path("NOISE.CSV").write_bytes(text.encode(encoding))
    assert np.allclose(nr.NoiseModel.from_file("NOISE.CSV").covariance, expected)


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.npy"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_saved_models_read_back_exactly(name, is_complex):
    model = nr.NoiseModel(random_covariance(4, 0, is_complex))
    model.save(name)
    assert np.array_equal(nr.NoiseModel.from_file(name).covariance, model.covariance)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "empty"),
        ("1,5,0,25\n0,25,2,5\n", "semicolons"),
        ("1,000;0.5\n0.5;2\n", "ambiguous"),
        ("1,0,0\n0,oops,0\n0,0,1\n", "line 2"),
        ("1,0.9\n0.1,1\n", "symmetric"),
        (json.dumps({"version": 2, "covariance": REAL}), "version 2"),
    ],
)
def test_bad_files_are_explained(text, complaint):
    Path("noise.csv").write_text(text)
    with pytest.raises(ValueError, match=complaint):
        nr.NoiseModel.from_file("noise.csv")


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def test_nothing_is_unpickled_or_evaluated():
    np.save("noise.npy", np.array([Trap()]), allow_pickle=True)
    Path("noise.csv").write_text("1,open(*'sprung1:w'.split(':'))\n0,1\n")  # one cell, which makes a file
    for name in "noise.npy", "noise.csv":
        with pytest.raises(ValueError, match=name):
            nr.NoiseModel.from_file(name)
    assert not list(Path().glob("sprung*"))


def test_a_huge_file_is_refused_unread():
    with open("noise.csv", "wb") as file:
        file.truncate(1 << 34)
    with pytest.raises(ValueError, match="limit"):
        nr.NoiseModel.from_file("noise.csv")


@given(
    st.sampled_from(TABLES),
    st.integers(0, 60),
    st.integers(0, 5),
    st.text('0129.,;eij+-"[]{}() \t\n:n', max_size=8),
)
def test_fuzzed_files_are_read_or_refused(table, place, cut, text):
    Path("noise.txt").write_text(table[0][:place] + text + table[0][place + cut :], encoding="utf-8")
    try:
        model = nr.NoiseModel.from_file("noise.txt")
    except ValueError as error:
        assert "noise.txt" in str(error)
    else:
        assert np.linalg.eigvalsh(model.correlation).min() > 0


def test_numbers_typed_as_text_in_json():
    Path("n.json").write_text(
        '{"version": "1", "variances": ["4", " 1.0"], "correlation": [["1", "0.5"], ["0.5", 1]]}'
    )
    assert nr.NoiseModel.from_file("n.json").covariance.tolist() == [[4, 1], [1, 1]]
