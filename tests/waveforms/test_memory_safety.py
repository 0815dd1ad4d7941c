"""Every waveform's receiver on frames of every shape, under interference.

CI runs these under the sanitizers too, where a step outside a grid or a block of the heap ends the process.
In any build, a read of memory that was never written shows as a result that changes from run to run.
"""

import numpy as np
from gnuradio import noiserecycling as nr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from wifi_frames import ht_frame, mpdu

KINDS = [
    "tones", "narrowband", "wideband", "impulses", "fm", "chirp", "bluetooth", "hopping", "zigbee", "sweep",
    "random-impulses",
]  # fmt: skip
AIR = st.fixed_dictionaries(
    {
        "kinds": st.lists(st.sampled_from(KINDS), min_size=1, max_size=2),
        "power_db": st.integers(-5, 20),
        "snr_db": st.integers(4, 30),
        "lasts": st.sampled_from([1, 1, 0.7, 0.5]),  # the interferers' share of the time, at its end
        "antennas": st.sampled_from([1, 1, 1, 2, 3]),
        "seed": st.integers(0, 999),
    }
)
# Short frames come most often, since their grids have the fewest rows.
LENGTHS = st.integers(5, 40) | st.integers(5, 150) | st.integers(5, 700)


def heard(frame, kinds, power_db, snr_db, lasts, antennas, seed):
    sent, rng = (
        np.pad(np.atleast_2d(frame) / np.std(frame), [(0, 0), (400, 400)]),
        np.random.default_rng(seed),
    )
    is_on = np.arange(count := sent.shape[1]) >= (1 - lasts) * count
    interferers = [
        nr.Interferer(kind, rng.uniform(-0.4, 0.4), seed=seed).draw(count) * is_on * 10 ** (power_db / 20)
        for kind in kinds
    ]
    rows = [*sent, *interferers]
    return nr.AntennaArray(antennas, len(rows), noise_db=-snr_db, seed=seed).apply(rows)


def same_each_time(receive):
    """Between the runs, other values are left in the heap's free blocks."""
    results = []
    for filler in 0, 1e3:
        litter = [np.full(size, filler, np.float32) for size in range(16, 6000, 48)]
        del litter[::2]
        results.append(receive())
    assert repr(results[0]) == repr(results[1])
    assert "nan" not in repr(results[0][1])
    return results[0][0]


@given(
    LENGTHS,
    st.sampled_from([6, 9, 12, 18, 24, 36, 48, 54])
    | st.fixed_dictionaries(
        {"mcs": st.integers(0, 7), "short": st.integers(0, 1), "smoothing": st.integers(0, 1)}
    ),
    AIR,
)
@example(
    20,
    {"mcs": 4, "short": 1},
    {"kinds": ["bluetooth"], "power_db": 6, "snr_db": 13, "lasts": 1, "antennas": 1, "seed": 0},
)
def test_wifi_frames_of_any_shape_give_the_same_each_time(length, form, air):
    psdu = mpdu(length)
    frame = ht_frame(psdu, **form) if isinstance(form, dict) else nr.WifiTransmitter().send(psdu, form)
    samples = heard(frame, **air)

    def receive():
        receiver = nr.WifiReceiver(antennas=air["antennas"])
        return [each.psdu for each in receiver.receive(samples)], receiver.status

    assert same_each_time(receive) in ([], [psdu])


@settings(max_examples=settings().max_examples // 2)  # each takes several antennas' time
@given(LENGTHS, st.sampled_from(["n", "ac", "ax"]), st.integers(0, 7), st.booleans(), st.integers(0, 1), AIR)
def test_wifi_frames_of_two_streams_give_the_same_each_time(length, standard, mcs, ldpc, more_antennas, air):
    psdu, air = mpdu(length), {**air, "antennas": air["antennas"] + more_antennas}
    samples = heard(
        nr.WifiTransmitter().send(psdu, format=nr.WifiFormat(standard, mcs, ldpc, streams=2)), **air
    )

    def receive():
        receiver = nr.WifiReceiver(antennas=air["antennas"])
        return [each.psdu for each in receiver.receive(samples)], receiver.status

    assert same_each_time(receive) in ([], [psdu])


@given(
    st.sampled_from([(64, 4), (64, 16), (64, 32), (128, 9), (256, 64), (1024, 128)]),
    st.sampled_from(["bpsk", "qpsk", "16qam", "64qam"]),
    st.integers(24, 60),
    AIR,
)
def test_link_frames_of_any_shape_give_the_same_each_time(geometry, modulation, symbols, air):
    symbols = symbols if geometry[0] < 256 else 24
    form = nr.OfdmFormat(*geometry, modulation=modulation, code=nr.PolarCode(192, 120), symbols=symbols)
    message = mpdu(form.capacity)
    samples = heard(nr.OfdmTransmitter(form).send(message), **air)

    def receive():
        receiver = nr.OfdmReceiver(form, antennas=air["antennas"])
        return receiver.receive(samples), receiver.status

    assert same_each_time(receive) in ([], [message])


@given(
    st.sampled_from([(32, 1), (32, 16), (34, 7), (64, 16), (100, 25), (256, 128), (2048, 64)]),
    st.sampled_from(["bpsk", "qpsk", "8psk", "64qam"]),
    st.integers(0, 3),  # rows of pilots
    st.integers(1, 3),  # sync words
    st.sampled_from([None, "packet_header_ofdm"]),
    st.sampled_from(["uncoded", "coded", None]),
    st.integers(1, 90),
    AIR,
)
def test_described_frames_of_any_shape_give_the_same_each_time(
    geometry, constellation, pilot_rows, words, header, decoder, length, air
):
    size, rng = geometry[0], np.random.default_rng(air["seed"])
    used = np.arange(-size // 3, size // 3 + air["seed"] % (size // 6))
    pilots = [used[row::9] for row in range(pilot_rows)] or [[]]
    sync = np.zeros((words, size))
    sync[:, used + size // 2] = rng.choice([-1, 1], (words, len(used)))
    sync[0, :: 2 if words > 1 else size] = 0
    is_coded = decoder == "coded"
    waveform = nr.OfdmWaveform(
        *geometry,
        [np.setdiff1d(used, row) for row in pilots],
        pilots,
        [np.ones(len(row)) for row in pilots],
        sync,
        constellation,
        nr.Viterbi(nr.ConvolutionalCode(8 * (length + 4))) if is_coded else decoder,
        header=header,
        payload_bits=None if header or is_coded else 8 * (length + 4 * bool(decoder)),
        rolloff=air["seed"] % (geometry[1] + 1),
    )
    message = rng.bytes(length)
    samples = heard(nr.OfdmTransmitter(waveform).send(message), **air)

    def receive():
        receiver = nr.OfdmReceiver(waveform, antennas=air["antennas"])
        return [bytes(each) for each in receiver.receive(samples)], receiver.status

    assert same_each_time(receive) in ([], [message]) or decoder is None
