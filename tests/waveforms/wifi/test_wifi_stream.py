"""Finding Wi-Fi frames in streams that trip receivers."""

import itertools

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from hypothesis import given
from hypothesis import strategies as st
from wifi_frames import RMS, ht_frame, ht_signal, mpdu, noise, signal, traffic, with_preamble

SENT, SAMPLES = traffic([54, 6, 24, 48, 12, 36])


def psdus(samples, receiver=None):
    return [frame.psdu for frame in (receiver or nr.WifiReceiver()).receive(samples)]


@given(st.lists(st.integers(0, 3000), min_size=1, max_size=9).filter(lambda sizes: sum(sizes) > 300))
def test_chunks_change_nothing(sizes):
    short = [nr.WifiTransmitter().send(mpdu(14), 54), ht_frame(mpdu(40), 5, short=1)]
    samples = np.concatenate([SAMPLES, *short, SAMPLES[:4000]])
    samples += 0.3 * RMS * nr.Interferer("fm", 0.2).draw(len(samples))
    ends = itertools.takewhile(lambda end: end < len(samples), itertools.accumulate(itertools.cycle(sizes)))
    receiver = nr.WifiReceiver()
    found = [frame for part in np.split(samples, list(ends)) for frame in receiver.receive(part)]
    assert [frame.psdu for frame in found] == [*SENT, mpdu(14), mpdu(40), SENT[0]]
    assert [frame.start for frame in found] == [frame.start for frame in nr.WifiReceiver().receive(samples)]


@pytest.mark.parametrize("gap", [0, 3, 40, 400, 450, 500, 5000])
@pytest.mark.parametrize("length", [14, 300])
def test_frames_may_follow_closely_at_other_levels(gap, length):
    transmitter, sent = nr.WifiTransmitter(), [mpdu(length, seed) for seed in range(30)]
    levels = itertools.cycle([1, 30, 1, 3, 30, 30, 0.7])
    samples = np.concatenate([np.pad(transmitter.send(psdu, 36) * next(levels), (0, gap)) for psdu in sent])
    assert psdus(samples + noise(len(samples), 28)) == sent


@pytest.mark.parametrize("frequency", [0, 0.0625, 0.163, 0.45])
@pytest.mark.parametrize("power_db", [-15, 0, 30])
def test_dc_and_tones_neither_trigger_nor_blind(frequency, power_db):
    quiet = noise(20_000, 35, 1)
    samples = np.r_[quiet, SAMPLES, quiet]
    samples += RMS * 10 ** (power_db / 20) * nr.Interferer("tones", frequency).draw(len(samples))
    receiver = nr.WifiReceiver()
    assert psdus(samples, receiver) == SENT
    assert receiver.status.detections == len(SENT)


@pytest.mark.parametrize("filler", [0, np.nan, np.inf, 1e25, 0.5])
@pytest.mark.parametrize("scale", [1e-9, 1, 3e4])
def test_zeros_and_broken_samples_lose_nothing(filler, scale):
    gap, receiver = np.full(9000, filler * scale, np.complex64), nr.WifiReceiver()
    assert psdus(np.r_[gap, scale * SAMPLES, gap, scale * SAMPLES], receiver) == 2 * SENT
    assert receiver.status.lost_frames == 0


@pytest.mark.parametrize("header", [[signal(4095)], [signal(4095), *ht_signal(7, 40_000)]])
@pytest.mark.parametrize("rest", [0, 120_000])
def test_a_false_length_hides_nothing(header, rest):
    receiver = nr.WifiReceiver()
    assert psdus(np.r_[with_preamble(header), SAMPLES, noise(rest, 35)], receiver) == SENT


@pytest.mark.parametrize("kept", [100, 250, 350, 1000, 5500])
def test_an_overflow_loses_only_the_frame_that_it_cuts(kept):
    starts = [frame.start for frame in nr.WifiReceiver().receive(SAMPLES)]
    assert psdus(np.r_[SAMPLES[: starts[1] + kept], SAMPLES[starts[3] - 5 :]]) == [SENT[0], *SENT[3:]]


@pytest.mark.parametrize(("rate", "length"), [(6, 4095), (54, 4095), (54, 14)])
@pytest.mark.parametrize(("ppm", "subcarriers"), [(-60, 3.4), (45, -0.75)])
def test_clocks_may_differ(rate, length, ppm, subcarriers):
    from scipy import interpolate, signal

    fine = signal.resample_poly(np.pad(nr.WifiTransmitter().send(mpdu(length), rate), 300), 8, 1)
    times = np.arange(len(fine) // 8 - 20)
    samples = interpolate.CubicSpline(np.arange(len(fine)) / 8, fine)(times * (1 + ppm * 1e-6) + 0.4)
    turned = samples * np.exp(2j * np.pi * subcarriers / 64 * times)
    assert psdus(turned + noise(len(times), 27)) == [mpdu(length)]


@pytest.mark.parametrize("kind", ["narrowband", "bluetooth", "zigbee", "hopping", "chirp", "random-impulses"])
def test_noise_and_interferers_deliver_nothing(kind):
    receiver = nr.WifiReceiver()
    assert not psdus(
        noise(500_000, 20) + RMS * nr.Interferer(kind, 0.1, bandwidth=0.1).draw(500_000), receiver
    )
    assert receiver.status.detections < 10


@given(
    st.lists(st.integers(0, 1), min_size=4, max_size=4),
    st.integers(0, 4095),
    st.none() | st.tuples(st.integers(0, 9), st.integers(0, 65535), st.booleans(), st.booleans()),
    st.sampled_from(["independent", "soft"]),
    st.sampled_from([0, 1e-3, 1]),
)
def test_any_header_is_safe(rate, length, ht, strategy, level):
    headers = [signal(length, rate)]
    if ht:
        headers = [signal(length), *ht_signal(ht[0], ht[1], aggregate=int(ht[2]), short=int(ht[3]))]
    samples = np.r_[with_preamble(headers), level * noise(110_000, 0), SAMPLES[:2000]]
    assert psdus(samples, nr.WifiReceiver(strategy)) == SENT[:1]


def test_little_is_held_while_it_listens():
    receiver = nr.WifiReceiver("independent")
    for _ in range(60):
        receiver.receive(np.r_[with_preamble([signal(4095)]), SAMPLES])
    assert receiver.status.frames == 60 * len(SENT)
    assert receiver._stream.buffer.samples.size < 300_000 < receiver._stream.buffer.end / 3
