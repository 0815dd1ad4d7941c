"""Recordings as SDR programs write them."""

import hashlib
import struct
import tarfile
import warnings
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import noiserecycling as nr
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile
from support import write_sigmf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLES = nr.NoiseSource([[0.02]], 0, True).draw(3000)[0]
PAIRS = SAMPLES.view(np.float32).reshape(-1, 2)
SHORTS = np.rint(PAIRS * 32768).astype("<i2").tobytes()


def whole(recording):
    return np.concatenate(list(recording.blocks(700)))


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)


def fmt(code=1, tracks=2, bits=16, more=b""):
    return chunk(b"fmt ", struct.pack("<HHIIHH", code, tracks, 48000, 0, tracks * bits // 8, bits) + more)


def riff(*chunks, mark=b"RIFF"):
    return mark + b"\xff" * 4 + b"WAVE" + b"".join(chunks)


@pytest.mark.parametrize(
    ("dtype", "scale", "middle"),
    [("u1", 2**7, 128), ("<i2", 2**15, 0), ("<i4", 2**31, 0), ("<f4", 1, 0), ("<f8", 1, 0)],
)
def test_wav_files_that_scipy_writes(dtype, scale, middle):
    values = PAIRS.astype(float) * scale + middle
    wavfile.write("a.WAV", 2_400_000, (np.rint(values) if scale > 1 else values).astype(dtype))
    recording = nr.Recording("a.WAV")
    assert (recording.sample_rate, recording.frequency) == (2.4e6, None)
    assert np.allclose(whole(recording), SAMPLES, atol=0.71 / 128 if middle else 3e-5)


AUXI = chunk(b"auxi", bytes(32) + struct.pack("<I", 7_100_000) + bytes(128))
XML = chunk(b"auxi", '<?xml version="1.0"?><Definition RadioCenterFreq="7100000"/>'.encode("utf-16-le"))
LIST = chunk(b"LIST", b"INFOISFT" + bytes(33))
KIWI = b"".join(
    chunk(b"kiwi", bytes(10)) + chunk(b"data", SHORTS[at : at + 2048]) for at in range(0, len(SHORTS), 2048)
)
THREE_BYTES = np.rint(PAIRS * 2**23).astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes()
WAVS = {
    "auxi first.wav": riff(fmt(), AUXI, chunk(b"data", SHORTS)),
    "auxi last.wav": riff(chunk(b"JUNK", bytes(27)), fmt(), chunk(b"data", SHORTS), LIST, AUXI),
    "no padding.wav": riff(fmt(), LIST[:-1], XML, chunk(b"data", SHORTS)),
    "rf64.wav": riff(
        chunk(b"ds64", struct.pack("<QQQI", 0, len(SHORTS), 3000, 0)),
        fmt(),
        chunk(b"data", SHORTS, 2**32 - 1),
        AUXI,
        mark=b"RF64",
    ),
    "20260101T120000Z_7100000_iq.wav": riff(fmt(), KIWI),
    "SDRSharp_20260101_120000Z_7100000Hz_IQ.wav": riff(fmt(), chunk(b"data", SHORTS, 0)),  # never closed
    "HDSDR_20260101_120000Z_7100kHz_RF.wav": riff(
        fmt(), chunk(b"data", SHORTS, 400)
    ),  # not closed since then
    "baseband_7100000Hz_12-00-00_01-01-2026.wav": riff(fmt(), chunk(b"data", SHORTS, 2**32 - 1)),
    "extensible.dat": riff(
        fmt(0xFFFE, 2, 24, struct.pack("<HHIH14x", 22, 24, 3, 1)), AUXI, chunk(b"data", THREE_BYTES)
    ),
}


@pytest.mark.parametrize("name", WAVS)
def test_wav_files_with_other_chunks(name):
    Path(name).write_bytes(WAVS[name])
    recording = nr.Recording(name)
    assert (recording.sample_rate, recording.frequency, recording.samples) == (48000, 7.1e6, 3000)
    assert np.allclose(whole(recording), SAMPLES, atol=3e-5)


def test_a_wav_whose_size_wrapped_past_4_gib():
    with open("long.wav", "wb") as file:  # sparse, so it takes no room
        file.write(riff(fmt(), chunk(b"data", b"", len(SHORTS))))
        file.seek(2**32, 1)
        file.write(SHORTS + AUXI)
    recording = nr.Recording("long.wav")
    assert (recording.samples, recording.frequency) == (2**30 + 3000, 7.1e6)
    assert np.allclose(recording.read(2**30, 9999), SAMPLES, atol=3e-5)


def test_a_truncated_wav_is_named_and_the_rest_is_read():
    Path("a.wav").write_bytes(riff(fmt(), KIWI)[:-400])
    with pytest.warns(UserWarning, match="truncated"):
        assert np.allclose(whole(nr.Recording("a.wav")), SAMPLES[:-100], atol=3e-5)


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (riff(fmt(tracks=1), chunk(b"data", SHORTS)), "IQ needs two"),
        (riff(fmt(code=6, bits=8), chunk(b"data", SHORTS)), "coding 6"),
        (riff(chunk(b"data", SHORTS)), "fmt"),
        (riff(fmt()), "empty"),
        (riff(fmt(), KIWI, fmt(bits=8), KIWI), "changes"),
        (SHORTS, "does not start as a WAV"),
    ],
    ids=range(6),
)
def test_unusable_wav_files(data, complaint):
    Path("a.wav").write_bytes(data)
    with pytest.raises(ValueError, match=f"a.wav.*{complaint}"):
        nr.Recording("a.wav")


def test_gqrx_names_its_frequency_and_rate():
    SAMPLES.tofile(name := "gqrx_20260101_120000_433920000_1800000_fc.raw")
    recording = nr.Recording(name)
    assert (recording.frequency, recording.sample_rate) == (433.92e6, 1.8e6)
    assert np.array_equal(whole(recording), SAMPLES)


def write_meta_file(detached=False, shorts=False, tags=()):
    from flowgraphs import blocks, gr, pmt, run, source, tag

    extra = pmt.to_pmt({"rx_freq": 433e6, "note": ("any", 1j, None, [True]), "taps": np.ones(3, np.float32)})
    kind, convert = (
        (blocks.GR_FILE_SHORT, [blocks.complex_to_interleaved_short(True, 32768)])
        if shorts
        else (blocks.GR_FILE_FLOAT, [])
    )
    graph, sink = (
        gr.top_block(),
        blocks.file_meta_sink(4 if shorts else 8, "meta.dat", 1e6, 1, kind, True, 800, extra, detached),
    )
    graph.connect(source(SAMPLES, tags=[tag(*each) for each in tags]), *convert, sink)
    run(graph)
    sink.close()


@pytest.mark.parametrize(
    ("detached", "name"), [(False, "meta.dat"), (True, "meta.dat"), (True, "meta.dat.hdr")]
)
@pytest.mark.parametrize("shorts", [False, True])
def test_gnu_radios_meta_files(detached, name, shorts):
    write_meta_file(detached, shorts, [(5, "mark", "x"), (1000, "rx_freq", 434e6)])
    recording = nr.Recording(name)
    assert (recording.sample_rate, recording.frequencies) == (1e6, [433e6, 434e6])
    assert np.allclose(whole(recording), SAMPLES, atol=3e-5)
    assert np.allclose(whole(recording.at(435e6)), SAMPLES[1000:], atol=3e-5)


def test_a_meta_file_that_was_never_closed():
    write_meta_file()
    data = Path("meta.dat").read_bytes()
    at = data.rindex(b"bytes\x0b") + 6
    Path("meta.dat").write_bytes(data[:at] + bytes(8) + data[at + 8 :])
    assert np.array_equal(whole(nr.Recording("meta.dat")), SAMPLES)


def test_a_meta_file_whose_rate_changes_is_refused():
    write_meta_file(tags=[(1000, "rx_rate", 2e6)])
    with pytest.raises(ValueError, match="rate change"):
        nr.Recording("meta.dat")


def test_an_archive_that_the_sigmf_package_writes():
    write_sigmf("a", SAMPLES, captures=[{"core:sample_start": 0, "core:frequency": 9e8}])
    sigmf.sigmffile.fromfile("a.sigmf-meta").archive("b.sigmf")
    recording = nr.Recording("b.sigmf")
    assert (recording.frequency, recording.sample_rate) == (9e8, 2e6)
    assert np.array_equal(whole(recording), SAMPLES)


def write_archive(name="two.sigmf", mode="w"):
    with tarfile.open(name, mode) as archive:
        for stem, samples in ("a", SAMPLES[:100]), ("b", SAMPLES[100:]):
            write_sigmf(stem, samples)
            for ending in ".sigmf-data", ".sigmf-meta":
                archive.add(stem + ending, f"{stem}/{stem}{ending}")


def test_one_recording_of_an_archive():
    write_archive()
    assert np.array_equal(whole(nr.Recording("two.sigmf/b")), SAMPLES[100:])
    with pytest.raises(ValueError, match=r"\['a', 'b'\].*two.sigmf/NAME"):
        nr.Recording("two.sigmf")
    write_archive("two.sigmf.gz", "w:gz")
    with pytest.raises(ValueError, match="unpack"):
        nr.Recording("two.sigmf.gz")


def test_one_channel_of_several():
    write_sigmf("a", np.stack([SAMPLES, -SAMPLES, SAMPLES[::-1]], axis=1), {"core:num_channels": 3})
    theirs = sigmf.sigmffile.fromfile("a.sigmf-meta").read_samples()
    for channel in range(3):
        assert np.array_equal(whole(nr.Recording("a.sigmf-meta", channel=channel)), theirs[:, channel])
    with pytest.warns(UserWarning, match="3 channels; reading channel 0"):
        assert np.array_equal(whole(nr.Recording("a.sigmf-meta")), SAMPLES)
    with pytest.raises(ValueError, match="from 0 to 2"):
        nr.Recording("a.sigmf-meta", channel=3)


def test_captures_with_headers_and_numbers_typed_as_text():
    captures = [
        {"core:sample_start": str(500 + at), "core:header_bytes": "3", "core:frequency": frequency}
        for at, frequency in [(0, "1e8"), (1000, 2e8), (2500, "100000000")]
    ]
    fields = {
        "core:offset": 500,
        "core:sample_rate": "1e6",
        "core:num_channels": "1",
        "core:trailing_bytes": "2",
    }
    write_sigmf("a", SAMPLES, fields, captures)
    Path("a.sigmf-data").write_bytes(
        b"".join(b"hdr" + part.tobytes() for part in np.split(SAMPLES, [1000, 2500])) + b"zz"
    )
    recording = nr.Recording("a.sigmf-meta")
    assert (recording.sample_rate, recording.frequency, recording.frequencies) == (1e6, None, [1e8, 2e8])
    assert np.array_equal(whole(recording), SAMPLES)
    assert np.array_equal(whole(recording.at(1e8)), np.delete(SAMPLES, slice(1000, 2500)))


def test_the_checksum_is_checked():
    write_sigmf("a", SAMPLES, {"core:sha512": hashlib.sha512(SAMPLES).hexdigest().upper()})
    assert nr.Recording("a.sigmf-meta").samples == 3000
    SAMPLES.conj().tofile("a.sigmf-data")
    with pytest.raises(ValueError, match="core:sha512"):
        nr.Recording("a.sigmf-meta")
    assert np.array_equal(whole(nr.Recording("a.sigmf-meta", checksum=False)), SAMPLES.conj())


@pytest.mark.parametrize(
    ("extensions", "opens"),
    [
        ([{"name": "odd", "version": "1.0.0", "optional": True}], True),
        ([{"name": "noiserecycling", "version": "1.0.0", "optional": False}], True),
        ([{"name": "odd", "version": "1.0.0", "optional": False}], False),
        ({"odd": "optional"}, True),
        ({"odd": "v1.2.3"}, False),
    ],
)
def test_a_required_extension_must_be_known(extensions, opens):
    write_sigmf("a", SAMPLES, {"core:extensions": extensions})
    if opens:
        assert nr.Recording("a.sigmf-meta").samples == 3000
    else:
        with pytest.raises(ValueError, match="requires the extension 'odd'"):
            nr.Recording("a.sigmf-meta")


@pytest.mark.parametrize("name", ["rf64.wav", "meta.dat", "two.sigmf/b"])
def test_fuzzed_headers_are_read_or_refused(name):
    warnings.simplefilter("ignore")  # pytest undoes it
    Path("rf64.wav").write_bytes(WAVS["rf64.wav"])
    write_archive()
    if name == "meta.dat":
        write_meta_file()
    path = Path(name.split("/")[0])
    data = path.read_bytes()

    @given(st.integers(0, 300), st.binary(min_size=1, max_size=4), st.integers(1, len(data)) | st.none())
    def check(place, damage, end):
        path.write_bytes((data[:place] + damage + data[place + len(damage) :])[:end])
        try:
            recording = nr.Recording(name)
        except ValueError as error:
            assert path.name in str(error)
        else:
            assert len(recording.read(0, 10**6)) == recording.samples

    check()


@pytest.mark.parametrize(
    ("given_rate", "rate"),
    [(2.4e6, 2e6), (2.048e6, 2e6), (61.44e6, 2e6), (1e6, 2.5e6), (1_999_123.4, 2e6), (2e6, 2e6)],
)
def test_tuning_gives_the_tone_that_the_new_rate_would_sample(given_rate, rate):
    def tone(frequency, at_rate, count):
        return np.exp(2j * np.pi * frequency / at_rate * np.arange(count))

    count, offset = round(3000 * given_rate / rate), 0.05 * given_rate
    wanted = 0.4 * min(given_rate, rate)
    outside = tone(offset - 0.56 * rate, given_rate, count) * (given_rate > 1.15 * rate)
    write_sigmf(
        "a",
        1j * (tone(offset + wanted, given_rate, count) + outside).conj(),
        {"core:sample_rate": given_rate},
    )
    tuned = nr.Recording("a.sigmf-meta").tuned(rate, offset, swap_iq=True)
    samples, exact = whole(tuned), given_rate != 1_999_123.4  # which is met to 2 ppm
    assert np.allclose(samples, tuned.read(0, 10**6), atol=1e-5)
    assert len(samples) == pytest.approx(3000, abs=1)
    assert np.allclose(samples[100:2900], tone(wanted, rate, 2900)[100:], atol=4e-4 if exact else 0.02)


def test_tuning_needs_a_known_rate_within_reach():
    SAMPLES.tofile("a.cf32")
    recording = nr.Recording("a.cf32")
    with pytest.raises(ValueError, match="does not tell its sample rate"):
        recording.tuned(2e6)
    recording.sample_rate = 1e3
    with pytest.raises(ValueError, match="factor of 1000"):
        recording.tuned(2e6)
    with pytest.raises(ValueError, match="offset"):
        recording.tuned(offset=501)
