"""Samples as simulators, spreadsheets and SDRangel save them, and as pipes bring them."""

import hashlib
import json
import os
import struct
import tarfile
import threading
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.recordings import arrays, recording, text
from gnuradio.noiserecycling.recordings.antennas import Antennas
from hypothesis import given
from hypothesis import strategies as st
from scipy import io
from support import write_sigmf

COUNTS = np.random.default_rng(0).integers(-120, 120, (300, 2))
PAIRS = COUNTS / 128
X = PAIRS @ [1, 1j]
BOTH = np.stack([X, 1j * X[::-1]])


def read(path, **options):
    return Antennas.open([path], **options).tuned().read(0, 1000).tolist()


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (X, [X]), (X.astype(">c8"), [X]), (X[:, None], [X]), (PAIRS, [X]), (PAIRS.T.astype(np.float32), [X]),
        ((COUNTS * 256).astype(np.int16), [X]), (COUNTS.astype(np.int8), [X]), (COUNTS, [128 * X]),
        (np.rec.fromarrays(PAIRS.T[::-1], names="Q,I"), [X]),
        (BOTH, BOTH), (BOTH.T, BOTH), (BOTH.T.copy(), BOTH), (np.stack([BOTH.real, BOTH.imag], 2), BOTH),
    ],
)  # fmt: skip
def test_numpy_arrays_of_any_layout(array, expected):
    np.save("a.npy", array)
    assert read("a.npy") == np.asarray(expected).tolist()
    assert nr.Recording("a.npy", channel=0).read(297, 9).tolist() == expected[0][297:].tolist()


SAVERS = {
    "a.mat": lambda variables: io.savemat("a.mat", variables),
    "z.mat": lambda variables: io.savemat("z.mat", variables, do_compression=True, oned_as="column"),
    "s.mat": lambda variables: io.savemat("s.mat", {"waveStruct": {**variables, "type": "WLAN"}}),
    "a.npz": lambda variables: np.savez_compressed("a.npz", **variables),
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    ("variables", "rate", "frequency"),
    [
        ({"rx": X, "Fs": 20e6, "fc": 2.437e9, "taps": X[:9], "time": np.arange(300.0)}, 20e6, 2.437e9),
        ({"Y": X.astype(np.complex64), "XDelta": 1 / 25e6, "InputCenter": 5.18e9}, 25e6, 5.18e9),
        ({"I": X.real, "Q": X.imag, "rate": 0.75}, None, None),
        ({"iq": PAIRS, "sample_rate": 1_000_000}, 1e6, None),
    ],
)
def test_the_samples_are_found_among_variables(variables, rate, frequency, name):
    SAVERS[name](variables)
    found = nr.Recording(name)
    assert (read(name), found.sample_rate, found.frequency) == ([X.tolist()], rate, frequency)


def test_a_choice_of_signals_is_left_to_the_user():
    io.savemat("a.mat", {"tx": BOTH[0], "rx": BOTH[1, :200]})
    with pytest.raises(ValueError, match=r"\['tx', 'rx'\]; name one as a.mat/NAME"):
        nr.Recording("a.mat")
    assert read("a.mat/rx") == [BOTH[1, :200].tolist()]


def test_matlabs_version_7_3():
    h5py = pytest.importorskip("h5py")
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file["s/rx"], file["s/Fs"] = np.rec.fromarrays(PAIRS.T[:, None], names="real,imag"), [[5e6]]
    with open("a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert (read("a.mat"), nr.Recording("a.mat").sample_rate) == ([X.tolist()], 5e6)


def lines(pattern, head="", foot=""):
    rows = (
        pattern.format(i=i, q=q, n=n, t=n / 2e6, z=complex(i, q)) for n, (i, q) in enumerate(PAIRS.tolist())
    )
    return head + "\n".join(rows) + "\n" + foot


TEXTS = {
    "commas": lines("{i},{q}"),
    "savetxt": lines("{i:.18e} {q:.18e}", "# made by a simulator\n"),
    "aligned": lines("  {i:12.7f}\t{q:12.7f}\t"),
    "a title, a heading and a note": lines("{i}, {q}", "Capture 7\n\nI,Q\n", "\nEnd of file\n"),
    "decimal commas": lines("{i};{q}", "Real;Imag\n").replace(".", ","),
    "spaces and decimal commas": lines("{i} {q}").replace(".", ","),
    "quoted decimal commas": lines('"{i}"|"{q}"').replace(".", ",").replace("|", ","),
    "a column of remarks": lines("{i},{q},checked", "I,Q,Remark\n"),
    "Q first": lines("{q},{i}", "Q (V),I (V)\n"),
    "pandas": lines("{n},{i},{q}", ",0,1\n"),
    "pandas without an index": lines("{i},{q}", "0,1\n"),
    "complex savetxt": lines(" ({i}{q:+}j)"),
    "MATLAB": lines("{i}{q:+}i"),
    "MATLAB's display": lines("{i} {q:+}i").replace(" +", " + ").replace(" -", " - "),
    "one row": lines("{i}{q:+}i").strip().replace("\n", ","),
    "two rows": "\n".join(" ".join(map(str, row)) for row in PAIRS.T.tolist()),
    "Octave": lines(" ({i},{q})", "# name: x\n# type: complex matrix\n# rows: 300\n", "\n\n"),
}


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
@pytest.mark.parametrize("kind", TEXTS)
def test_text_as_people_save_it(kind, encoding, newline):
    Path("a.dat").write_text(TEXTS[kind], encoding, newline=newline)
    assert (read("a.dat"), nr.Recording("a.dat").sample_rate) == ([X.tolist()], None)


@pytest.mark.parametrize(
    "content",
    [
        lines("{t},{i},{q}", "Time (s),I,Q\n"),
        lines("{i},{q}", "XDelta,5E-07\nY\n"),
        lines("{i} {q}", "% fs = 2e6\n"),
    ],
)
def test_text_may_tell_its_rate(content):
    Path("a.CSV").write_text(content)
    assert (read("a.CSV"), nr.Recording("a.CSV").sample_rate) == ([X.tolist()], 2e6)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", lines("{i},{q}", foot="1,x\n2,3\n"), "line 301: entry 2 is 'x'"),
        ("a.csv", lines("{i},{q}", foot="1\n2,3\n"), "line 301 has 1 entries"),
        ("a.csv", lines("{i},{q}").replace(".", ","), "separate the columns with semicolons"),
        ("a.csv", lines("{i};{q}", "1,000;2\n"), "line 1: a comma is ambiguous"),
        ("a.csv", lines("{i},{q}", "Magnitude,Phase\n"), "must be I and Q"),
        ("a.txt", lines("{i}"), "two columns, I and Q, and it has 1"),
        ("a.txt", lines("{t} {i}"), "two columns, I and Q, and it has 1"),
        ("a.csv", lines("{i},{q}", "I,Q\n#DIV/0!,0.5\n"), "line 2: entry 1"),
        ("a.csv", lines("{i},{q}", "I,Q\n,0.5\n"), "line 2 has 1 entries"),
        ("a.csv", lines("{i};{q}", "(0.5);0.5\n"), "line 1: entry 1"),
        ("a.txt", "no samples\nhere\n", "no row of numbers"),
        ("a.npy", X.real, "must be complex, or have I and Q"),
        ("a.npy", np.zeros((99, 99), complex), "up to 64 antennas"),
        ("a.npy", np.array([{}, 1]), "not a whole NumPy array"),
        ("a.mat", {"x": X.real, "name": "text"}, "none of its variables"),
        ("a.mat", {"x": X, "fs": -1}, "fs, in samples a second"),
    ],
)
def test_what_holds_no_samples_is_refused_with_the_cause(name, content, cause):
    if isinstance(content, str):
        Path(name).write_text(content)
    else:
        (io.savemat if name == "a.mat" else np.save)(name, content)
    with pytest.raises(ValueError, match=cause):
        nr.Recording(name)


def test_a_line_that_was_cut_short_is_reported():
    Path("a.csv").write_text(lines("{i},{q}", foot="0.12"))
    with pytest.warns(match="line 301 is not a whole sample"):
        assert read("a.csv") == [X.tolist()]


def test_files_that_are_read_whole_have_a_limit(monkeypatch):
    np.savez_compressed("a.npz", np.zeros(1 << 18, complex))
    Path("a.csv").write_text(lines("{i},{q}"))
    monkeypatch.setattr(arrays, "MAX_BYTES", 1 << 20)
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    for name in "a.npz", "a.csv":
        with pytest.raises(ValueError, match="limit"):
            nr.Recording(name)


@pytest.mark.filterwarnings("ignore")
@given(st.sampled_from(["a.npy", "a.npz", "z.mat", "a.csv"]), st.integers(0, 3000), st.binary(max_size=3))
def test_a_damaged_file_is_read_or_refused(name, place, junk):
    np.save("a.npy", X)
    Path("a.csv").write_text(TEXTS["a title, a heading and a note"])
    for save in SAVERS.values():
        save({"x": X})
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[:place] + junk + whole[place + len(junk) :] * bool(junk))
    try:
        assert 0 < len(read(name)[0]) <= len(X) + 2
    except ValueError as error:
        assert name in str(error)


@pytest.mark.parametrize(("bits", "date"), [(16, 1_700_000_000), (24, 1_700_000_000_000)])
def test_sdrangels_own_format(bits, date):
    head = struct.pack("<IQQII", 3_000_000, 5_180_000_000, date, bits, 0)
    samples = (COUNTS << bits - 8).astype("<i2" if bits == 16 else "<i4").tobytes()
    Path("a.sdriq").write_bytes(head + struct.pack("<I", zlib.crc32(head)) + samples)
    found = nr.Recording("a.sdriq")
    assert (read("a.sdriq"), found.sample_rate, found.frequency) == ([X.tolist()], 3e6, 5.18e9)
    assert found._timeline(3e6).at(0).date_ns == 17 * 10**17
    with pytest.warns(match="format cu8 is ignored"):
        assert read("a.sdriq", sample_format="cu8") == [X.tolist()]
    Path("a.sdriq").write_bytes(head + bytes(4) + samples)
    with pytest.raises(ValueError, match="fails its CRC"):
        nr.Recording("a.sdriq")


@pytest.mark.parametrize(
    ("name", "true", "guessed"),
    [
        ("a.wav", 5_825_000_000, 5_825_000_000), ("a.wav", 10_489_750_000, 10_489_750_000),
        ("a.wav", 433_920_001, 433_920_001), ("a.wav", 5_180_000_123, 885_032_827),
        ("a_5180000123Hz.wav", 5_180_000_123, 5_180_000_123),
    ],
)  # fmt: skip
def test_a_wav_frequency_that_has_wrapped(name, true, guessed):
    chunks = {
        b"fmt ": struct.pack("<HHIIHH", 1, 2, 10**6, 4 * 10**6, 4, 16),
        b"auxi": bytes(32) + struct.pack("<I", true % 2**32) + bytes(128),
        b"data": (COUNTS * 256).astype("<i2").tobytes(),
    }
    body = b"WAVE" + b"".join(key + struct.pack("<I", len(chunk)) + chunk for key, chunk in chunks.items())
    Path(name).write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    found = nr.Recording(name)
    assert (found.frequency, found.at(true + 2e5).frequency, found.at(3e9).frequency) == (
        guessed,
        true,
        guessed,
    )


def collection(form):
    streams = []
    for name, row in zip(["left", "right.1"], BOTH, strict=True):
        write_sigmf(name, row)
        streams.append(form(name, hashlib.sha512(Path(f"{name}.sigmf-meta").read_bytes()).hexdigest()))
    Path("a.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))


@pytest.mark.parametrize("form", [lambda *pair: pair, lambda name, digest: {"name": name, "hash": digest}])
def test_a_sigmf_collection_is_a_recording_with_a_channel_for_each_stream(form):
    collection(form)
    with tarfile.open("a.sigmf", "w") as archive:
        for name in set(os.listdir()) - {"a.sigmf"}:
            archive.add(name, f"a/{name}")
    assert read("a.sigmf-collection") == read("a.sigmf") == BOTH.tolist()
    assert nr.Recording("a.sigmf-collection", channel=1).read(0, 300).tolist() == BOTH[1].tolist()
    write_sigmf("right.1", X, {"core:author": "someone else"})
    with pytest.raises(ValueError, match=r"right\.1\.sigmf-meta does not match its hash"):
        read("a.sigmf-collection")
    assert read("a.sigmf-collection", checksum=False) == [X.tolist()] * 2


@pytest.mark.parametrize("rate", [1e6, 0.4e6, 2.5e6])
def test_a_pipe_gives_what_the_file_does_and_keeps_only_its_head(rate, monkeypatch):
    monkeypatch.setattr(recording, "_PIPE_HEAD", 5000)
    (whole := np.tile(X, 700).astype(np.complex64)).tofile("file.cf32")
    os.mkfifo("pipe.cf32")
    threading.Thread(target=Path("pipe.cf32").write_bytes, args=[whole.tobytes()], daemon=True).start()
    piped, stored = (Antennas.open([name], sample_rate=1e6) for name in ("pipe.cf32", "file.cf32"))
    blocks, expected = list(piped.tuned(rate, 1e5).blocks(7001)), stored.tuned(rate, 1e5).read(0, 10**6)
    np.testing.assert_allclose(np.hstack(blocks), expected, atol=1e-5)
    assert len(piped.first._pipe._window) < whole.nbytes / 5
    assert piped.head().tuned().read(0, 10**6).tolist() == [whole[:5000].tolist()]
    with pytest.raises(ValueError, match="cannot be read again"):
        piped.first.read(9000, 9)
