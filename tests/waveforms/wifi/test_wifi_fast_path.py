"""What the fast path delivers by itself, with every later stage turned off."""

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.ofdm.stages import FrameDecoder
from hypothesis import given
from hypothesis import strategies as st
from wifi_frames import RMS, ht_frame, mpdu

ECHOES, OFFSET, LEAD = [0.9, 0, 0.35j, 0, -0.2], 0.4, 1000  # the offset is in subcarriers


@pytest.fixture(autouse=True)
def _no_later_stage(monkeypatch):
    monkeypatch.setattr(FrameDecoder, "steps", lambda _: iter(()))


def heard(sent, snr_db, burst=slice(0), frequency=0.2, seed=0):
    """Bluetooth is 10 dB above the frame during the burst, which counts from the frame's start."""
    samples = np.convolve(np.pad(sent, LEAD), ECHOES) / RMS
    samples *= np.exp(2j * np.pi * OFFSET / 64 * np.arange(len(samples)))
    jammer = 10**0.5 * nr.Interferer("bluetooth", frequency, seed=seed).draw(len(samples))
    if burst.stop:
        places = slice(LEAD + burst.start, LEAD + burst.stop)
        samples[places] += jammer[places]
    return samples + nr.NoiseSource([[10 ** (-snr_db / 10)]], seed, True).draw(len(samples))[0]


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("kind", ["legacy", "ht"])
@pytest.mark.parametrize("where", ["throughout", "starts inside", "ends inside", "both inside"])
def test_it_excises_a_burst_wherever_that_starts_and_ends(where, kind, antennas):
    psdu, arrived = mpdu(800), {"linear": 0, "independent": 0}
    sent = nr.WifiTransmitter().send(psdu, 36) if kind == "legacy" else ht_frame(psdu, 4)
    for seed in range(20):
        start = 900 + 13 * seed if where in ("starts inside", "both inside") else -LEAD
        end = 2500 + 17 * seed if where in ("ends inside", "both inside") else 10**6
        rows = [
            heard(sent, 28, slice(start, end), 0.035 * seed - 0.34, seed + 50 * a) for a in range(antennas)
        ]
        for strategy in arrived:
            frames = nr.WifiReceiver(strategy, antennas).receive(np.array(rows))
            arrived[strategy] += [frame.psdu for frame in frames] == [psdu]
    assert arrived["linear"] >= 14 and arrived["independent"] <= 2, arrived


@pytest.mark.parametrize("kind", ["legacy", "ht"])
def test_it_measures_the_frame_and_not_the_interferer(kind):
    sent = nr.WifiTransmitter().send(mpdu(500), 24) if kind == "legacy" else ht_frame(mpdu(500), 3)
    (clean,), receiver = nr.WifiReceiver().receive(heard(sent, 20)), nr.WifiReceiver()
    (jammed,) = receiver.receive(heard(sent, 20, slice(-LEAD, 10**6)))
    assert (receiver.status.plain_frames, receiver.status.linear_frames) == (0, 1)
    assert jammed.frequency_offset == pytest.approx(OFFSET, abs=0.005)
    assert jammed.snr_db == pytest.approx(20, abs=2)
    assert np.mean(abs(abs(jammed.channel) - abs(clean.channel)) ** 2) < 0.02 * np.mean(
        abs(clean.channel) ** 2
    )


def test_the_plain_pass_gets_its_turn_behind_an_excised_one_that_fails():
    """So no strategy loses a frame that "independent" gets on the fast path."""
    receiver, passes = nr.WifiReceiver(), []
    take = receiver._own_session.take
    receiver._own_session.take = lambda results: passes.extend(results) or take(results)
    receiver.receive(heard(nr.WifiTransmitter().send(mpdu(500), 54), 14, slice(-LEAD, 10**6)))
    assert [(each.is_whole, each.had_excised_pass, each.had_plain_pass) for each in passes] == [
        (False, True, True)
    ]


@given(st.integers(5, 120), st.integers(-400, 1500), st.integers(1, 1500), st.floats(-0.5, 0.5))
def test_a_burst_of_any_length_at_any_place_gives_the_frame_or_nothing(length, start, count, frequency):
    psdu = mpdu(length)
    samples = heard(nr.WifiTransmitter().send(psdu, 24), 25, slice(start, max(start + count, 1)), frequency)
    frames = nr.WifiReceiver().receive(samples)
    assert [frame.psdu for frame in frames] in ([], [psdu])
    assert all(np.isfinite([frame.snr_db, *frame.channel]).all() for frame in frames)


@pytest.mark.parametrize(("rate", "snr_db"), [(6, 1.5), (36, 14), (54, 19.5)])
def test_metrics_of_eight_bits_lose_next_to_nothing(rate, snr_db, on_every_instruction_set):
    """The portable build has no such metrics, so it gives the exact search's count."""
    frames = [np.pad(nr.WifiTransmitter().send(mpdu(300 + index), rate), 200) for index in range(200)]
    samples = heard(np.concatenate(frames), snr_db)
    counts = on_every_instruction_set(lambda: len(nr.WifiReceiver("independent").receive(samples)))
    exact = counts["portable"]
    assert 40 < exact < 170 and all(abs(count - exact) <= 5 for count in counts.values()), counts
