import hashlib

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.waveforms.link.frame import Framing
from gnuradio.noiserecycling.waveforms.link.header import Header
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from support import ofdm_traffic, ruined, shared, through_the_air

SMALL = nr.OfdmFormat(code=nr.PolarCode(384, 200), symbols=24)
SMALL_MESSAGES, SMALL_SAMPLES = ofdm_traffic(SMALL, 5)


def jammed(samples, sir_db, *arguments, **options):
    return samples + nr.Interferer(*arguments, **options).draw(len(samples)) * np.float32(
        0.2 * 10 ** (-sir_db / 20)
    )


@pytest.mark.parametrize(
    ("settings", "strategy"),
    [
        ({"modulation": "bpsk"}, "soft"),
        ({"modulation": "16qam", "fft_size": 128}, "soft"),
        ({"modulation": "64qam", "fft_size": 512, "prefix": 36, "symbols": 40}, "independent"),
        ({"modulation": "64qam", "fft_size": 256, "prefix": 128, "symbols": 24}, "linear"),
        ({"prefix": 10, "subcarriers": [*range(-32, 0), *range(1, 30)], "pilots": [30, 31]}, "soft"),
        ({"mapping": "subcarrier"}, "static"),
        ({"mapping": "subcarrier", "code": nr.RandomLinearCode(127, 110)}, "dynamic"),
        ({"code": nr.BchCode(63, 45), "empty": range(5, 15), "modulation": "16qam"}, "soft"),
        ({"subcarriers": range(1, 20), "pilots": [-1, 20], "code": nr.LdpcCode(2000, 1000)}, "soft"),
    ],
)
def test_formats(settings, strategy):
    form = nr.OfdmFormat(**settings)
    sent, samples = ofdm_traffic(form, 4)
    assert (
        nr.OfdmReceiver(form, strategy).receive(through_the_air(samples, 30, -2.2, form.fft_size) + 0.5)
        == sent
    )


@pytest.mark.parametrize(
    ("settings", "digest"),
    [({}, "8fdcfe455b444315"), ({"mapping": "subcarrier", "fft_size": 128}, "0ab2e36a4d6f3d1f")],
)
def test_the_default_frames_never_change(settings, digest):
    form = nr.OfdmFormat(**settings)
    bins = np.fft.fft(
        nr.OfdmTransmitter(form).send(b"format 1").reshape(-1, form.fft_size + form.prefix)[:, form.prefix :]
    )
    assert (
        hashlib.sha256(np.rint(3 * bins.view(float) / form.fft_size**0.5 / 0.2).astype(np.int8)).hexdigest()[
            :16
        ]
        == digest
    )


@pytest.mark.parametrize(
    "interferer", [("tones", [0.163, -0.3]), ("narrowband", 0.163), ("narrowband", -0.11)]
)
def test_soft_recycling_survives_what_the_baseline_cannot(interferer):
    sent, samples = ofdm_traffic(None, 12)
    stream = jammed(through_the_air(samples), -25, *interferer)
    baseline = nr.OfdmReceiver(strategy="independent")
    assert (baseline.receive(stream), baseline.status.detections, baseline.status.failed_headers) == (
        [],
        12,
        0,
    )
    assert nr.OfdmReceiver().receive(stream) == sent


@pytest.mark.parametrize("shift", [0, 0.11, -0.33, 0.41])
def test_the_recorded_interferer_at_the_signals_power(shift):
    sent, samples = ofdm_traffic(None, 40)
    stream = jammed(
        through_the_air(samples), 0, "recording", shift, path=shared("recordings/elektromaten.complex16s")
    )
    assert nr.OfdmReceiver().receive(stream) == sent


def test_every_instruction_set_delivers_the_same_frames(on_every_instruction_set):
    sent, samples = ofdm_traffic(SMALL, 12)
    stream = jammed(through_the_air(ruined(samples, SMALL, [2, 7]), 12), -10, "narrowband", 0.163)
    results = on_every_instruction_set(lambda: nr.OfdmReceiver(SMALL).receive(stream))
    assert all(result == sent[:2] + sent[3:7] + sent[8:] for result in results.values())


@pytest.mark.parametrize(("offset", "ppm"), [(-4.3, 100), (0.5, 0), (2.05, -40)])
def test_the_offset_and_the_drift_are_measured(offset, ppm):
    sent, samples = ofdm_traffic(None, 3)
    times = 16 * np.arange(len(samples)) * (1 + ppm * 1e-6)
    drifted = np.interp(times, np.arange(16 * len(samples)), signal.resample(samples, 16 * len(samples)))
    receiver = nr.OfdmReceiver()
    assert receiver.receive(jammed(through_the_air(drifted, 25, offset), -10, "narrowband", 0.25)) == sent
    assert receiver.status.frequency_offset == pytest.approx(offset, abs=0.002)
    assert receiver.status.clock_drift_ppm == pytest.approx(ppm, abs=3)


def test_phase_noise_and_gaps_between_frames():
    rng, (sent, samples) = np.random.default_rng(1), ofdm_traffic(None, 8)
    stream = through_the_air(
        np.concatenate([np.pad(frame, (rng.integers(20_000), 0)) for frame in np.split(samples, 8)])
    )
    assert (
        nr.OfdmReceiver().receive(stream * np.exp(1j * np.cumsum(0.004 * rng.standard_normal(len(stream)))))
        == sent
    )


@pytest.mark.parametrize(
    "settings", [{"empty": range(5, 15)}, {"subcarriers": range(1, 20), "pilots": [-1, 20]}]
)
def test_half_a_preamble_after_silence_is_not_taken_for_a_whole_one(settings):
    form = nr.OfdmFormat(code=nr.LdpcCode(2000, 1000), symbols=24, **settings)
    for seed in range(10):
        sent, samples = ofdm_traffic(form, 3, seed)
        assert nr.OfdmReceiver(form).receive(through_the_air(samples, 30, -2.2, seed=seed)) == sent


def test_noise_and_interferers_alone_deliver_nothing():
    noise = through_the_air(np.zeros(400_000), 0)
    for stream in (
        noise,
        jammed(noise, -30, "tones", 0.125),
        jammed(noise, -10, "impulses", period=64),
        noise + 9,
        noise * 0,
    ):
        receiver = nr.OfdmReceiver()
        assert receiver.receive(stream) == []
        assert receiver.status.frames == receiver.status.lost_frames == 0


@given(st.lists(st.integers(0, 14_000), max_size=6))
def test_chunking_changes_nothing(cuts):
    receiver = nr.OfdmReceiver(SMALL)
    assert [
        m for part in np.split(SMALL_SAMPLES, sorted(cuts)) for m in receiver.receive(part)
    ] == SMALL_MESSAGES


@given(st.integers(0, 13_000), st.integers(1, 4000), st.sampled_from([None, 0, np.nan, np.inf, 1e8, -1]))
def test_fuzzed_streams_lose_only_the_damaged_frames(start, count, factor):
    stream, span = through_the_air(SMALL_SAMPLES), slice(1234 + start, 1234 + start + count)
    with np.errstate(invalid="ignore"):
        stream[span] *= 1 if factor is None else factor
    got = nr.OfdmReceiver(SMALL).receive(np.delete(stream, span) if factor is None else stream)
    margin = 400 if factor == 1e8 else 0  # a blast also deafens the search that overlaps it
    touched = range(
        (start - margin) // SMALL.frame_samples, (start + count + margin) // SMALL.frame_samples + 1
    )
    assert (
        {m for index, m in enumerate(SMALL_MESSAGES) if index not in touched}
        <= set(got)
        <= set(SMALL_MESSAGES)
    )


@given(st.binary(min_size=7, max_size=7), st.booleans())
def test_fuzzed_headers_deliver_nothing_false(packed, plausible):
    if plausible:
        packed = bytes(
            [0x10 << (packed[1] & 1) | packed[0] & 15, Framing(SMALL).signature, *packed[2:5], 0, packed[6]]
        )
    header = Header.unpacked(packed)
    stream = np.concatenate([Framing(SMALL).samples(header, b"forged"), SMALL_SAMPLES])
    assert [m for m in nr.OfdmReceiver(SMALL).receive(stream) if m != b"forged"] == SMALL_MESSAGES


@pytest.mark.parametrize("level", [1e-6, 1, 3e4])
@pytest.mark.parametrize("echo", [0, 0.9])
def test_the_learned_noise_is_in_the_inputs_units(level, echo):
    samples = np.convolve(ofdm_traffic(None, 6)[1], [1, 0, 0, 1j * echo])
    receiver = nr.OfdmReceiver()
    receiver.receive((samples + nr.NoiseSource([[4e-4]], 0, True).draw(len(samples))[0]) * np.float32(level))
    assert np.median(receiver.noise.variances) == pytest.approx(4e-4 * level**2, rel=0.15, abs=0)


@pytest.mark.parametrize("strategy", ["soft", "independent"])
@pytest.mark.parametrize("levels", [(1e-12, 1e8), (1e8, 1e-12), (1e-3, 5), (1, 1e-9)])
def test_a_huge_jump_in_level_loses_nothing(strategy, levels):
    sent, samples = ofdm_traffic(None, 8)
    stream = np.concatenate(
        [
            np.pad(through_the_air(half), 6000) * level
            for half, level in zip(np.split(samples, 2), levels, strict=True)
        ]
    )
    whole, chunked = nr.OfdmReceiver(None, strategy), nr.OfdmReceiver(None, strategy)
    assert whole.receive(stream) == sent
    assert [m for part in np.array_split(stream, 7) for m in chunked.receive(part)] == sent
    assert np.array_equal(whole.noise.covariance, chunked.noise.covariance)


def test_other_settings_are_recognised():
    receiver = nr.OfdmReceiver(nr.OfdmFormat(modulation="16qam"))
    assert (receiver.receive(ofdm_traffic(None, 3)[1]), receiver.status.foreign_frames) == ([], 3)


@pytest.mark.parametrize(
    "settings",
    [{"fft_size": 100}, {"subcarriers": range(20)}, {"pilots": [3]}, {"symbols": 5}, {"empty": [99]}],
)
def test_bad_formats(settings):
    with pytest.raises(ValueError, match=r"must|needs"):
        nr.OfdmFormat(**settings)
