"""Frames that overlap."""

import copy
import json
import pickle

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.air.multipath import random_echoes
from gnuradio.noiserecycling.ofdm.collisions.joint import Collision
from gnuradio.noiserecycling.ofdm.receiver import StreamReceiver
from gnuradio.noiserecycling.ofdm.residual import rebuilt_frame
from gnuradio.noiserecycling.ofdm.stages import STRATEGIES
from gnuradio.noiserecycling.ofdm.view import view_of
from gnuradio.noiserecycling.ofdm.waveform import span_of
from gnuradio.noiserecycling.waveforms.gnuradio.stock import stock_arguments
from gnuradio.noiserecycling.waveforms.wifi.waveform import WifiWaveform
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import shared
from wifi_frames import aggregate, ht_frame, mpdu, signal, with_preamble

TARGETS = [
    (6, 6, 0),
    (12, 12, 2),
    (24, 24, 11),
    (12, 54, 5),
    (54, 24, 22),
]  # Mb/s, and the first's lead in dB


def on_air(frames, seed=0, antennas=1, behind=1500):
    """Each is its samples, its start and its SNR in dB. It gets its own echoes and frequency offset."""
    rng = np.random.default_rng(seed)
    length = max(start + len(samples) for samples, start, _ in frames) + 5 + behind
    heard = rng.standard_normal((antennas, 2 * length)).view(complex) * 0.5**0.5
    for samples, start, snr_db in frames:
        turns = np.exp(2j * np.pi * rng.uniform(-0.003, 0.003) * np.arange(len(samples) + 5))
        for row, taps in zip(heard, random_echoes(rng, antennas), strict=True):
            echoed = np.convolve(samples / np.std(samples), taps) * turns
            row[start : start + len(echoed)] += 10 ** (snr_db / 20) * echoed
    return heard.astype(np.complex64)


def wifi(*frames, **options):
    """Each is its rate, its bytes, its start and its SNR. Gives their PSDUs, and the samples."""
    seed = options.get("seed", 0)
    sent = [mpdu(frame[1], 10 * seed + index) for index, frame in enumerate(frames)]
    samples = [nr.WifiTransmitter().send(psdu, frame[0]) for psdu, frame in zip(sent, frames, strict=True)]
    return sent, on_air([(own, *frame[2:]) for own, frame in zip(samples, frames, strict=True)], **options)


def psdus(heard, strategy="soft"):
    return sorted(frame.psdu for frame in nr.WifiReceiver(strategy, len(heard)).receive(heard))


def results_of(heard):
    batches = StreamReceiver(WifiWaveform(), 1, STRATEGIES["soft"]).receive(heard, 1)
    return [result for batch in batches for result in batch]


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(("first", "second", "lead_db"), TARGETS)
def test_both_frames_arrive_once_in_either_order(first, second, lead_db, sign):
    both = 0
    for seed, lag in enumerate(range(400, 1301, 100)):
        sent, heard = wifi((first, 500, 2000, 25 + lead_db), (second, 500, 2000 + sign * lag, 25), seed=seed)
        both += psdus(heard) == sorted(sent)
        assert lead_db == 0 or len(psdus(heard, "linear")) < 2
    assert both >= 9


@pytest.mark.parametrize("lag", [-200, 0, 30, 150])
def test_frames_that_start_in_the_same_slot(lag):
    sent, heard = wifi((12, 300, 2000, 37), (24, 400, 2000 + lag, 25))
    assert psdus(heard) == sorted(sent)


@pytest.mark.parametrize(
    "frames",
    [
        [(6, 400, 1000, 31), (6, 300, 1900, 27), (12, 500, 3100, 22)],
        [(12, 1000, 1000, 25), (24, 14, 4000, 35), (24, 14, 9000, 13)],  # acknowledgements, loud and faint
        [(12, 300, 1000 + 3300 * index, 25 + 3 * (index % 2)) for index in range(8)],  # a chain
    ],
)
def test_more_than_two_frames(frames):
    sent, heard = wifi(*frames)
    receiver = nr.WifiReceiver(log=True)
    assert sorted(frame.psdu for frame in receiver.receive(heard)) == sorted(sent)
    assert [(record.passed, record.collided) for record in receiver.log] == [(True, True)] * len(sent)
    ends = [record.start + record.samples for record in receiver.log]
    assert (ends, receiver.status.lost_frames) == (sorted(ends), 0)


def test_bluetooth_on_top_is_cancelled_and_logged():
    sent, heard = wifi((12, 500, 2000, 28), (12, 500, 2900, 25))
    heard += 10 ** (25 / 20) * nr.Interferer("bluetooth", 0.2).draw(heard.shape[1])
    receiver = nr.WifiReceiver(log=True)
    assert [frame.psdu for frame in receiver.receive(heard)] == sent
    assert [record.interferer_hz for record in receiver.log] == [pytest.approx(4e6, abs=3e5)] * 2


@pytest.mark.parametrize("lead_db", [0, 30])
def test_two_antennas_null_neither_frame_away(lead_db):
    """At equal powers, 64-QAM needs each frame's direction to be told from the other's."""
    both = 0
    for seed in range(6):
        sent, heard = wifi((54, 300, 2000, 27 + lead_db), (54, 300, 2500, 27), seed=seed, antennas=2)
        both += psdus(heard) == sorted(sent)
    assert both >= 5


@pytest.mark.parametrize("short", [0, 1])
def test_802_11n_frames_and_an_aggregate(short):
    parts, other = [mpdu(200, seed) for seed in range(3)], mpdu(400, 5)
    frames = ht_frame(aggregate(parts), 1, aggregate=1, short=short), ht_frame(other, 1, short=1 - short)
    assert psdus(on_air([(frames[0], 1000, 25), (frames[1], 2100, 28)])) == sorted([*parts, other])


@pytest.mark.parametrize(("name", "lead_db"), [("link", 1), ("coded", 3), ("uncoded", 17)])
def test_the_link_and_users_frames(name, lead_db):
    described = {**stock_arguments(64, 16, bps_payload=2), "header": None}
    form = {
        "link": lambda: nr.OfdmFormat(code=nr.PolarCode(384, 200), symbols=24),
        "coded": lambda: nr.OfdmWaveform(**described, decoder=nr.Viterbi(nr.ConvolutionalCode(1600))),
        "uncoded": lambda: nr.OfdmWaveform.of_ofdm_tx(bps_payload=2),
    }[name]()
    sent = [np.random.default_rng(seed).bytes(min(form.capacity, 300)) for seed in (1, 2)]
    first, second = (nr.OfdmTransmitter(form).send(message) for message in sent)
    heard = on_air([(first, 1000, 27 + lead_db), (second, 1830, 27)], seed=1)
    receiver = nr.OfdmReceiver(form)
    assert (receiver.receive(heard), receiver.status.collided_frames) == (sent, 2)
    assert (receiver.status.lost_frames, len(nr.OfdmReceiver(form, "linear").receive(heard)) < 2) == (0, True)


def test_frames_that_stay_lost_are_each_logged_once():
    _, heard = wifi((54, 900, 1000, 30), (54, 900, 2000, 30))
    receiver = nr.WifiReceiver(log=True)
    assert receiver.receive(heard) == []
    assert [(record.outcome, record.interferer_hz) for record in receiver.log] == [("collision", None)] * 2
    assert (receiver.status.lost_frames, receiver.status.collided_frames) == (2, 2)


def test_frames_that_are_alone_are_not_subtracted(monkeypatch):
    monkeypatch.setattr(Collision, "steps", None)
    frames = [([6, 24, 54][n % 3], [14, 200, 900][n // 3 % 3], 1000 + 26_000 * n, 24 + n) for n in range(18)]
    sent, heard = wifi(*frames)
    assert psdus(heard) == sorted(sent)


def test_blanked_impulses_do_not_pass_for_a_collision(monkeypatch):
    monkeypatch.setattr(Collision, "steps", None)
    form = nr.OfdmFormat(fft_size=256)
    sent = [mpdu(form.capacity, number) for number in range(8)]
    transmitter = nr.OfdmTransmitter(form)
    heard = on_air([(np.concatenate([transmitter.send(each) for each in sent]), 3000, 20)])[0]
    heard += 10 ** (30 / 20) * nr.Interferer("random-impulses").draw(len(heard))
    assert nr.OfdmReceiver(form).receive(heard) == sent


def test_a_false_length_holds_up_no_frame():
    """Bluetooth hides the silence that would have shown it to be false, and the input ends before it does."""
    sent = [mpdu(300, seed) for seed in range(2)]
    frames = [nr.WifiTransmitter().send(psdu, 12) for psdu in sent]
    heard = on_air([(frames[0], 1000, 35), (frames[1], 1800, 25), (with_preamble([signal(4000)]), 3000, 15)])
    heard += 10 * nr.Interferer("bluetooth", 0.2).draw(heard.shape[1])
    assert psdus(heard) == sorted(sent)


def busy():
    frames = [(12, 200, 1000, 25), (12, 250, 1700, 27), (24, 100, 8000, 25), (54, 300, 11_000, 47)]
    return wifi(*frames, (12, 100, 11_600, 25), (6, 300, 17_000, 25), (24, 14, 19_000, 36), behind=0)


def test_threads_change_nothing():
    sent, heard = busy()

    def received(threads):
        receiver = nr.WifiReceiver()
        frames = receiver.receive(np.tile(heard, 4), threads=threads)
        return [(frame.psdu, frame.start, frame.rounds, frame.snr_db) for frame in frames], receiver.status

    expected = received(1)
    assert (sorted(each[0] for each in expected[0]), expected[1].collided_frames) == (sorted(sent * 4), 24)
    assert received(3) == expected


@settings(max_examples=15)
@example([4122], "pickle")  # just behind the first frame, which waits for the second
@given(st.lists(st.integers(1, 25_000), max_size=6), st.sampled_from([None, copy.copy, "pickle"]))
def test_no_chunking_or_copy_loses_or_repeats_a_frame(cuts, copied):
    (sent, heard), receiver, arrived = busy(), nr.WifiReceiver(), []
    for part in np.split(heard, sorted(cuts), axis=1):
        arrived += [frame.psdu for frame in receiver.receive(part)]
        receiver = (
            pickle.loads(pickle.dumps(receiver))
            if copied == "pickle"
            else copied(receiver)
            if copied
            else receiver
        )
    assert sorted(arrived) == sorted(sent)


@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([6, 12, 54]), st.integers(30, 200), st.integers(0, 3000), st.floats(-5, 90)
        ),
        min_size=2,
        max_size=4,
    ),
    st.integers(1, 3),
    st.integers(0, 6000),
    st.sampled_from([0, np.nan, 1e8]),
)
def test_collisions_of_any_shape_give_only_what_was_sent(frames, antennas, place, damage):
    sent, heard = wifi(*frames, antennas=antennas, behind=0)
    heard[0, place : place + 200] = damage
    arrived = psdus(heard)
    assert set(psdus(heard, "linear")) <= set(arrived) <= set(sent)
    assert len(arrived) == len(set(arrived))


def test_a_display_gets_the_points_without_the_other_frame():
    _, heard = wifi((12, 500, 2000, 27), (12, 500, 2900, 25))
    for result in results_of(heard):
        view = view_of(WifiWaveform(), result, True)
        assert np.median(abs(view["error_before"])) > 4 * np.median(abs(view["error_after"]))


def recording(name):
    return np.fromfile(shared(f"wifi/{name}.cs16"), np.int16).astype(np.float32).view(np.complex64)


def test_a_real_frame_is_subtracted_with_its_edges():
    """Without them, it is 19 dB."""
    heard, depths = recording("real/a_12mbps"), []
    for result in results_of(heard[None]):
        start, end = result.detection.start, span_of(result.segment)
        if start > 0 and end > 2000:
            runs = WifiWaveform().sent_runs(result.segment, result.decoded)
            ((_, rebuilt),) = rebuilt_frame(runs, heard[None, start:], result.detection.offset)
            own = heard[start : start + end]
            depths.append(10 * np.log10(np.var(own[160:]) / np.var((own - rebuilt[0, :end])[160:])))
    assert (len(depths), min(depths) > 28) == (9, True)


@pytest.mark.parametrize("apart_db", [-15, -5, 5, 15])
def test_real_frames(apart_db):
    heard = recording("real/a_12mbps")
    frames = [each for each in nr.WifiReceiver().receive(heard) if len(each.psdu) > 100 and each.start > 20]
    both = 0
    for index, pair in enumerate(zip(frames, frames[1:] + frames[:1], strict=True)):
        first, second = (heard[each.start - 20 : each.start + 2340] for each in pair)
        lag, turns = 400 + 100 * index, np.exp(2j * np.pi * 0.004 * np.arange(len(second)))
        mixed = np.pad(first, (500, lag + 500)) + np.pad(second * turns, (500 + lag, 500)) * 10 ** (
            apart_db / 20
        )
        both += psdus(mixed[None]) == sorted(each.psdu for each in pair)
    assert both >= 0.88 * len(frames) > 0


@pytest.mark.parametrize("lag", [700, 1900])
def test_two_real_stations_that_never_pause(lag):
    """No silence shows the noise, and the weaker frames lie mostly under frames that are found later."""
    strong, weak = np.split(recording("real/a_12mbps"), 2)
    heard = np.pad(strong, (0, lag)) + np.pad(weak * np.exp(0.012j * np.arange(len(weak))), (lag, 0)) / 5
    data = [psdu for psdu in psdus(heard[None]) if len(psdu) > 100]
    assert (len(data), len(set(data))) == (10, 10)


def test_another_transmitters_frames():
    listed = map(json.loads, shared("wifi/made/frames.jsonl").read_text().splitlines())
    frames = sorted((each for each in listed if each["rate"] == 12), key=lambda each: each["length"])[-2:]
    first, second = (recording("made/12mbps")[each["start"] :][: each["samples"]] for each in frames)
    heard = on_air([(first, 1000, 27), (second, 1900, 25)])
    assert psdus(heard) == sorted(bytes.fromhex(each["psdu"]) for each in frames)
