"""802.11n, ac and ax with two spatial streams."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.air.multipath import faded
from gnuradio.noiserecycling.ofdm.receptions import Receptions
from gnuradio.noiserecycling.ofdm.residual import Residual
from gnuradio.noiserecycling.ofdm.view import view_of
from gnuradio.noiserecycling.waveforms.wifi.formats import samples_before_data
from hypothesis import given
from hypothesis import strategies as st
from support import shared
from wifi_frames import KEPT, LEVELS, MCS, RMS, mpdu, noise, sequence


def two(standard, mcs=0, **settings):
    return nr.WifiFormat(standard, mcs, streams=2, **settings)


KINDS = [
    two("n", 7),
    two("n", 3, ldpc=True, greenfield=True),
    two("n", 5, guard_us=0.4, width_mhz=40),
    two("ac", 8, beamformed=True),
    two("ac", 4, ldpc=True, guard_us=0.4, width_mhz=40),
    two("ac", 7, width_mhz=80),
    two("ax", 0, dcm=True),
    two("ax", 4, ldpc=True, dcm=True, guard_us=3.2),
    two("ax", 6, guard_us=1.6),
    two("ax", 5, ldpc=True, training=1, width_mhz=40),
    two("ax", 11, ldpc=True, width_mhz=80),
]


def send(psdu, form, **settings):
    return nr.WifiTransmitter(bandwidth=form.width_mhz * 1e6).send(psdu, format=form, **settings)


def through(rows, snr_db=50, antennas=2, seed=0, interferer=None):
    """Random echoes between each pair of antennas, and a frequency offset."""
    rows = np.pad(np.atleast_2d(rows), [(0, 0), (900, 400)])
    rows = rows * np.exp(0.005j * np.arange(rows.shape[1]))
    if interferer:
        rows = np.vstack([rows, RMS * interferer(rows.shape[1])])
    return nr.AntennaArray(antennas, len(rows), noise_db=20 * np.log10(RMS) - snr_db, seed=seed).apply(rows)


def received(heard, strategy="soft", width_mhz=20):
    return nr.WifiReceiver(strategy, len(heard), bandwidth=width_mhz * 1e6).receive(heard)


def arrivals(form, strategy, count, length=500, **air):
    sent = send(mpdu(length), form)
    found = [received(through(sent, seed=seed, **air), strategy) for seed in range(count)]
    return sum([frame.psdu for frame in frames] == [mpdu(length)] for frames in found)


def other_transmitters(name):
    listed = map(json.loads, shared("wifi/streams/frames.jsonl").read_text().splitlines())
    values = np.fromfile(shared(f"wifi/streams/{name}.cs16"), np.int16).astype(np.float32)
    chains = values.view(np.complex64).reshape(-1, 2).T
    made = [each for each in listed if each["file"] == name]
    return chains * RMS / np.sqrt(2 * np.var(chains[:, made[0]["start"] :][:, : made[0]["samples"]])), made


@pytest.mark.parametrize("name", ["ht_2", "vht_2"])
@pytest.mark.parametrize(("strategy", "antennas"), [("independent", 2), ("soft", 2), ("soft", 8)])
def test_another_transmitters_frames_decode_through_random_channels(name, strategy, antennas):
    chains, made = other_transmitters(name)
    frames = received(through(chains, 42, antennas, seed=antennas + len(name)), strategy)
    sent = [(each["mcs"], 2, frame) for each in made for frame in each["mpdus"]]
    assert [(frame.mcs, frame.streams, frame.psdu.hex()) for frame in frames] == sent != []


@pytest.mark.parametrize("name", ["ht_2", "vht_2"])
def test_both_chains_send_what_another_transmitters_do(name):
    """But for the headers, which leave choices, and the symbols' edges."""
    chains, made = other_transmitters(name)
    for each in made:
        theirs = chains[:, each["start"] :][:, : each["samples"]]
        (record,) = logged(through(theirs))
        psdus = [bytes.fromhex(frame) for frame in each["mpdus"]]
        form = two("n" if name == "ht_2" else "ac", each["mcs"])
        ours = send(psdus[0] if name == "ht_2" else psdus, form, scrambler_seed=record.scrambler_seed)
        bodies = [rows[:, : each["samples"]].reshape(2, -1, 80)[:, :, 1:-1] for rows in (ours, theirs)]
        for symbol in [0, 1, 2, 3, *range(7, bodies[0].shape[1])]:
            one, other = (body[:, symbol] / np.linalg.norm(body[:, symbol]) for body in bodies)
            assert np.linalg.norm(one - other) < 0.01, (each["mcs"], symbol)


def logged(heard, width_mhz=20):
    receiver = nr.WifiReceiver(antennas=len(heard), bandwidth=width_mhz * 1e6, log=True)
    receiver.receive(heard)
    return receiver.log


def standards_points(message, scheme, carriers, columns, rotation, encoders):
    """By stream, symbol and subcarrier, from the scrambled bits with their tails. It follows 21.3.10 of IEEE
    802.11-2016 bit by bit.
    """
    (width, key), taps = scheme, ([1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1])
    count, s, coded = carriers * width, max(width // 2, 1), []
    for own in (message[first::encoders] for first in range(encoders)):
        mother = np.stack([np.convolve(own, each)[: len(own)] % 2 for each in taps], 1).ravel()
        coded.append(mother[np.resize(KEPT[key], len(mother)) == 1].reshape(-1, 2 * count // encoders))
    sent = np.zeros((2, len(coded[0]), count), int)
    for stream, k in itertools.product(range(2), range(count)):
        bit = coded[k // s % encoders][:, stream * s + 2 * s * (k // (encoders * s)) + k % s]
        i = count // columns * (k % columns) + k // columns
        j = s * (i // s) + (i + count - columns * i // count) % s
        sent[stream, :, (j - 2 * stream % 3 * rotation * width) % count] = bit
    axes = np.array(LEVELS[s])[sent.reshape(2, -1, carriers, 2, s) @ 2 ** np.arange(s)[::-1]]
    return axes @ [1, 1j] / np.sqrt(2 * np.mean(np.square(LEVELS[s])))


def data_cells(chains, form, symbols):
    """By chain, symbol and subcarrier, without the cyclic shift of 400 ns and the subchannels' phases."""
    step = form.width_mhz // 20
    bodies = chains[:, samples_before_data(form) * step :][:, : symbols * 80 * step].reshape(2, symbols, -1)
    bodies = bodies[..., 16 * step :]
    cells = np.fft.fftshift(np.fft.fft([bodies[0], np.roll(bodies[1], 8 * step, axis=1)]), axes=-1)
    return cells / np.repeat({1: [1], 2: [1, 1j], 4: [1, -1, -1, -1]}[step], 64)


@pytest.mark.parametrize(
    ("form", "pilots", "edge", "interleaver"),
    [
        (two("ac", 3, width_mhz=40), [11, 25, 53], 58, (108, 18, 29, 1)),
        (two("ac", 6, width_mhz=80), [11, 39, 75, 103], 122, (234, 26, 58, 1)),
        (two("ac", 7, width_mhz=80), [11, 39, 75, 103], 122, (234, 26, 58, 2)),
    ],
    ids=repr,
)
def test_wide_frames_are_parsed_and_interleaved_as_the_standard_spells_it_out(
    form, pilots, edge, interleaver
):
    chains = send(mpdu(900), form)
    receiver = nr.WifiReceiver(antennas=2, bandwidth=form.width_mhz * 1e6)
    (result,) = itertools.chain(*receiver._stream.receive(through(chains), 1))
    assert [data for data, _ in result.parts.values()] == [mpdu(900)]
    message = np.unpackbits(
        np.frombuffer(result.decoded, np.uint8), count=result.segment.bits, bitorder="little"
    )
    points = standards_points(np.pad(message, (0, 6 * interleaver[-1])), MCS[form.mcs], *interleaver)
    cells = data_cells(chains, form, points.shape[1])
    used = [k for k in range(-edge, edge + 1) if abs(k) > 1 and abs(k) not in pilots]
    ours = cells[..., np.add(used, cells.shape[-1] // 2)]
    assert abs(ours * np.linalg.norm(points) / np.linalg.norm(ours) - points).max() < 1e-4


@pytest.mark.parametrize("settings", [{"streams": 2}, {"stbc": True}], ids=str)
def test_each_chain_of_802_11n_has_its_own_pilots_on_40_mhz(settings):
    form, patterns = (
        nr.WifiFormat("n", 1, width_mhz=40, **settings),
        [[1, 1, -1, -1, -1, -1], [1, 1, 1, -1, 1, 1]],
    )
    pilots = data_cells(send(mpdu(500), form), form, 14)[..., np.add([-53, -25, -11, 11, 25, 53], 64)]
    polarities = 1 - 2 * sequence(17)[3:]
    wanted = [[np.roll(pattern, -n) * polarities[n] for n in range(14)] for pattern in patterns]
    assert abs(pilots / abs(pilots) - wanted).max() < 1e-4


@given(st.sampled_from(KINDS), st.integers(0, 11), st.lists(st.integers(5, 900), min_size=1, max_size=3))
def test_frames_of_any_kind_and_length_come_back_on_the_fast_path(kind, mcs, lengths):
    form = kind if kind.dcm else replace(kind, mcs=mcs % (kind.mcs + 1))
    frames = [mpdu(length, seed) for seed, length in enumerate(lengths)]
    receiver = nr.WifiReceiver(antennas=2, bandwidth=form.width_mhz * 1e6)
    heard = np.array([[0.8, 0.5j], [0.4j, 0.9]], np.complex64) @ send(frames, form)
    (result,) = itertools.chain(*receiver._stream.receive(heard, 1))
    assert ([data for data, _ in result.parts.values()], result.segment.context.format) == (frames, form)
    assert (result.had_plain_pass, result.had_excised_pass) == (True, False)


@pytest.mark.parametrize(
    ("form", "mcs", "rate"),
    [
        (two("n", 7, guard_us=0.4, width_mhz=40), 15, 300),
        (two("n", 8), 8, 13),
        (two("ac", 9, guard_us=0.4, width_mhz=80), 9, 866.7),
        (two("ax", 11, ldpc=True, width_mhz=80), 11, 1201),
        (two("ax", 0, dcm=True), 0, 8.6),
    ],
    ids=repr,
)
def test_rates_are_those_of_the_standards_tables(form, mcs, rate):
    heard = through(send(mpdu(3000), form))
    (frame,), (record,) = received(heard, "soft", form.width_mhz), logged(heard, form.width_mhz)
    for each in frame, record:
        assert (each.mcs, each.streams, each.rate_mbps) == (mcs, 2, pytest.approx(rate, abs=0.051))


@pytest.mark.parametrize(
    ("form", "snr_db"), [(two("ac", 5), 45), (two("ax", 3), 45), (two("n", 1), 9)], ids=repr
)
def test_the_channel_has_each_stream_at_each_antenna(form, snr_db):
    (frame,) = received(through(send(mpdu(500), form), snr_db, 3))
    channel = frame.channel if frame.fine_channel is None else frame.fine_channel
    size, taps = channel.shape[-1], nr.AntennaArray(3, 2).taps
    assert frame.channel.shape == (3, 2, 64)
    delay = np.exp(2j * np.pi * (frame.start - 900) * np.arange(size) / size)
    true = np.fft.fftshift(np.fft.fft(taps, size) * delay, axes=-1) * (channel != 0) / 2**0.5
    error = 1 - abs(np.vdot(true, channel)) / np.linalg.norm(true) / np.linalg.norm(channel)
    assert error < (1e-3 if snr_db > 20 else 0.1)
    assert np.linalg.norm(channel) == pytest.approx(np.linalg.norm(true), rel=0.1)


@pytest.mark.parametrize(("form", "snr_db"), [(two("n", 4), 15), (two("ac", 4, ldpc=True), 14.5)], ids=repr)
def test_recycling_survives_two_decibels_more_noise_than_mmse(form, snr_db):
    assert arrivals(form, "soft", 20, snr_db=snr_db) > arrivals(form, "independent", 20, snr_db=snr_db + 2)


@pytest.mark.parametrize("form", [two("n", 4), two("ax", 7, ldpc=True)], ids=repr)
def test_a_frame_survives_bluetooth(form):
    air = {"snr_db": 32, "interferer": lambda count: 1.5 * nr.Interferer("bluetooth", 0.2).draw(count)}
    assert (arrivals(form, "soft", 4, **air), arrivals(form, "independent", 4, **air)) == (4, 0)


@pytest.mark.parametrize("start", [0, 1900])
@pytest.mark.parametrize(
    ("form", "antennas"), [(two("n", 3), 3), (nr.WifiFormat("ac", 4, stbc=True), 2)], ids=repr
)
def test_with_a_spare_antenna_a_frame_survives_a_wideband_interferer(form, antennas, start):
    def jammer(count):
        return 3 * nr.Interferer("wideband").draw(count) * (np.arange(count) >= start)

    air = {"snr_db": 30, "interferer": jammer, "length": 1000, "antennas": antennas}
    assert (arrivals(form, "soft", 3, **air), arrivals(form, "independent", 3, **air)) == (3, 0)


def test_a_frame_with_one_training_symbol_survives_a_wideband_interferer_on_four_antennas():
    air = {
        "snr_db": 30,
        "antennas": 4,
        "interferer": lambda count: 3 * nr.Interferer("wideband", seed=9).draw(count),
    }
    assert arrivals(nr.WifiFormat("n", 3), "soft", 2, **air) == 2


def test_the_short_guard_interval_has_room_for_both_chains_echoes():
    sent = send(mpdu(500), two("n", 4, guard_us=0.4))
    assert np.median([received(through(sent, 45, seed=seed))[0].snr_db for seed in range(7)]) > 45


def test_a_frame_survives_the_fading_of_each_chain():
    frames = [mpdu(1500, seed) for seed in range(3)]
    sent, arrived = np.pad(send(frames, two("ax", 4, ldpc=True, training=1)), [(0, 0), (900, 500)]), 0
    for seed in range(0, 32, 4):
        links = [
            [1j ** (a * c) * faded(sent[c], 300 / 20e6, seed + 2 * a + c) for c in range(2)] for a in range(2)
        ]
        heard = np.sum(links, axis=1) + [noise(sent.shape[1], 30, seed + a) for a in range(2)]
        arrived += [frame.psdu for frame in received(heard)] == frames
    assert arrived >= 7


def test_clean_frames_on_two_antennas_are_never_nulled(monkeypatch):
    """That would take thirty times as long. Their later training often passes for a weak preamble."""
    forms = [nr.WifiFormat("ac", 8), two("n", 1), two("ac", 7)]
    heard = np.hstack(
        [through(send(mpdu(1000), form), 40, seed=seed) for seed in range(20) for form in forms]
    )
    (receiver := nr.WifiReceiver(antennas=2)).receive(heard[:, :20_000])
    monkeypatch.setattr(Receptions, "nulling", lambda _: pytest.fail("it has nulled"))
    receiver.receive(heard[:, 20_000:])
    assert receiver.status.frames == 60


def test_one_antenna_tries_the_lowest_rates_and_counts_the_others():
    receiver, forms = nr.WifiReceiver(log=True), [two("n", 0), two("n", 4), two("ax", 9), two("ac", 1)]
    for form, snr_db in zip(forms, [25, 40, 40, 5], strict=True):
        frames = receiver.receive(through(send(mpdu(300), form), snr_db, 1))
        assert [(each.psdu, each.channel.shape) for each in frames] == [(mpdu(300), (1, 2, 64))] * (
            not form.mcs
        )
    assert (receiver.status.unsupported, receiver.status.lost_frames) == (
        {"two streams need two antennas": 3},
        0,
    )
    assert [record.outcome for record in receiver.log][1:] == ["unsupported"] * 3


def test_an_access_points_frames_of_two_streams_are_counted_on_one_antenna():
    recording = nr.Recording(shared("recordings/dot11n_6.5mbps.dat"), sample_format="ci16")
    (receiver := nr.WifiReceiver()).receive(recording.read(0, 10**6))
    assert receiver.status.unsupported == {"two streams need two antennas": 17}


@pytest.mark.parametrize("form", [two("n", 4), two("ac", 7, ldpc=True), two("ax", 5, ldpc=True)], ids=repr)
def test_a_decoded_frame_leaves_little_in_the_residual_and_on_a_display(form):
    heard, receiver = through(send(mpdu(700), form)), nr.WifiReceiver(antennas=2, log=True)
    receiver._residual = residual = Residual(receiver._stream.waveform, 2, 1, 0)
    assert [frame.psdu for frame in receiver.receive(heard)] == [mpdu(700)]
    residual.advance(heard.shape[1], True)
    left, data = np.concatenate(residual.ready[0]), 900 + samples_before_data(form)
    assert np.var(left[data:-400]) < 2e-3 * RMS**2
    assert np.var(left[900:data]) < 3e-3 * RMS**2
    assert [record.interferer_hz for record in receiver.log] == [None]
    receiver._stream.keeps_next = True
    (result,) = itertools.chain(*receiver._stream.receive(heard, 1))
    view = view_of(receiver._stream.waveform, result, True)
    assert np.var(view["residual"][400:]) < 0.01 * np.var(view["received"])
    assert max(abs(view[name]).max() for name in ("error_before", "error_after")) < 0.1


def test_a_frame_of_two_streams_and_a_legacy_one_both_survive_a_collision():
    strong, weak = send(mpdu(600), two("n", 1)), nr.WifiTransmitter().send(mpdu(200, 1), 12)
    heard = through(strong, 33, interferer=lambda count: np.pad(0.5 * weak / RMS, (2100, count))[:count])
    assert sorted(frame.psdu for frame in received(heard)) == sorted([mpdu(600), mpdu(200, 1)])


def test_every_instruction_set_separates_the_streams_alike(on_every_instruction_set):
    heard = through(send(mpdu(500), two("n", 4)), 14.5, seed=1)
    found = on_every_instruction_set(lambda: [(each.psdu, each.rounds > 0) for each in received(heard)])
    assert list(found.values()) == [[(mpdu(500), True)]] * len(found)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: two("a"), "has no setting streams"),
        (lambda: nr.WifiFormat("ac", streams=3), "streams of 802.11ac must be 1 or 2"),
        (lambda: nr.WifiFormat("n", 9), "with streams = 1, the mcs of 802.11n"),
        (lambda: two("n", 16), "from 0 to 15"),
        (lambda: two("n", stbc=True), "only one stream"),
        (lambda: two("ax", extended_range=True), "extended range has only one stream"),
    ],
)
def test_bad_formats_are_named(use, message):
    with pytest.raises(ValueError, match=message):
        use()
