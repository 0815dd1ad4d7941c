import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.recordings.raw import RAW_FORMATS
from gnuradio.noiserecycling.recordings.writing import write_recording
from hypothesis import given
from hypothesis import strategies as st

SAMPLES = nr.NoiseSource([[0.02]], 0, True).draw(5000)[0]


def write(path, sample_format=None):
    write_recording(path, np.split(SAMPLES, 2), sample_format, 1e6, {"version": 1})


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("sample_format", RAW_FORMATS)
def test_round_trips_agree_with_the_sigmf_package(sample_format):
    write("a.sigmf-meta", sample_format)
    write(f"a.{sample_format.upper()}")
    theirs = sigmf.sigmffile.fromfile("a.sigmf-meta")
    theirs.validate()
    assert np.allclose(theirs.read_samples(), SAMPLES, atol=0.012)
    for name in "a.sigmf-meta", "a.sigmf-data", f"a.{sample_format.upper()}":
        assert np.allclose(np.concatenate(list(nr.Recording(name).blocks(999))), SAMPLES, atol=0.006)


@pytest.mark.parametrize(("true", "claimed"), [(a, b) for a in RAW_FORMATS for b in RAW_FORMATS if a != b])
def test_a_wrong_type_is_doubted(true, claimed):
    write("raw", true)
    with (
        pytest.raises(ValueError, match="does not hold")
        if claimed in ("cf32", "cf64")
        else pytest.warns(match=f"look like {true}")
    ):
        nr.Recording("raw", claimed)


@pytest.mark.parametrize(("size", "doubt"), [(8001, "whole number"), (8000, "describes 5000")])
def test_truncation_is_named_and_the_rest_is_read(size, doubt):
    write("a.sigmf-meta")
    Path("a.sigmf-data").write_bytes(Path("a.sigmf-data").read_bytes()[:size])
    with pytest.warns(UserWarning, match=f"truncated.*{doubt}"):
        assert np.array_equal(nr.Recording("a.sigmf-meta").read(0, 9999), SAMPLES[:1000])


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("a.cf32", "empty"), ("a.bin", "format"), ("a.sigmf-meta", "empty"), ("b.cu8", "cannot read")],
)
def test_unusable_files(name, complaint):
    Path("a" + name[1:]).touch()
    with pytest.raises(ValueError, match=complaint):
        nr.Recording(name)


@pytest.mark.filterwarnings("ignore")
@given(
    st.sampled_from(
        [
            "core:datatype",
            "core:sample_rate",
            "core:num_channels",
            "core:offset",
            "core:trailing_bytes",
            "core:dataset",
        ]
    ),
    st.one_of(
        st.none(),
        st.integers(),
        st.floats(),
        st.sampled_from(["rf32_le", "ci16_be", "", "x"]),
        st.lists(st.integers(), max_size=1),
    ),
)
def test_fuzzed_metadata_is_read_or_refused(key, value):
    write("a.sigmf-meta")
    document = json.loads(Path("a.sigmf-meta").read_text())
    document["global"][key] = value
    Path("a.sigmf-meta").write_text(json.dumps(document), encoding="utf-16")
    try:
        recording = nr.Recording("a.sigmf-meta")
    except ValueError as error:
        assert len(str(error)) > 15
    else:
        assert len(recording.read(0, 10**6)) == recording.samples


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("tones", {"duty": 0.25, "period": 400}),
        ("narrowband", {"bandwidth": 0.02}),
        ("impulses", {"period": 80}),
        ("recording", {"path": "a.cf32"}),
    ],
)
def test_interferers_have_unit_power_at_any_chunking(kind, options):
    write("a.cf32")
    whole, parts = (nr.Interferer(kind, 0.2, **options) for _ in range(2))
    samples = whole.draw(200_000)
    assert np.allclose(
        samples, np.concatenate([parts.draw(size) for size in (1, 0, 4998, 7001, 188_000)]), atol=1e-5
    )
    assert np.mean(abs(samples) ** 2) == pytest.approx(1, rel=0.06)
    if kind in ("tones", "narrowband"):
        assert np.angle(np.vdot(samples[:-1], samples[1:])) / (2 * np.pi) == pytest.approx(0.2, abs=1e-3)
