"""A description that cannot work is refused with the reason, and the arithmetic behind the corrections."""

import itertools
import zlib

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.codes.constellations import constellation_of
from gnuradio.noiserecycling.waveforms.gnuradio import crc32, message, packet_header
from hypothesis import given
from hypothesis import strategies as st
from own_frames import with_crc
from scipy.special import logsumexp

WORD = np.r_[np.zeros(6), np.random.default_rng(0).choice([-1, 1], 53), np.zeros(5)]
GOOD = {
    "fft_len": 64,
    "cp_len": 16,
    "occupied_carriers": [[each for each in range(-26, 27) if abs(each) not in (0, 7)]],
    "pilot_carriers": [[-7, 7]],
    "pilot_symbols": [[1, -1]],
    "sync_words": [WORD],
    "constellation": "qpsk",
    "decoder": nr.Viterbi(nr.ConvolutionalCode(200)),
}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fft_len": 16384}, "fft_len must be a whole number from 32 to 8192"),
        ({"fft_len": 65}, "even"),
        ({"cp_len": 40}, "at most half"),
        ({"rolloff": 17}, "at most cp_len"),
        ({"occupied_carriers": [[1, 2, 99]]}, "from -64 to 63.*not 99"),
        ({"occupied_carriers": [[1, 2, -62]]}, "twice"),
        ({"occupied_carriers": [[]]}, "at least one carrier"),
        ({"occupied_carriers": "1, 2"}, "list of lists"),
        ({"pilot_carriers": [[-7, 8]]}, "carrier 8 is in both"),
        ({"pilot_symbols": [[1, -1], [1]]}, "symbol 1 has 2 pilot_carriers, but 1"),
        ({"pilot_symbols": [[1, np.nan]]}, "finite"),
        ({"sync_words": []}, "at least one word"),
        ({"sync_words": [WORD[:60]]}, "64 values, not 60"),
        ({"sync_words": [WORD * 0]}, "not zero"),
        ({"sync_words": [np.fft.fftshift(WORD)]}, "DC in the middle"),
        ({"constellation": [1, -1, 1j]}, "not 3 points"),
        ({"constellation": [1, 1]}, "differ"),
        ({"constellation": "qpks"}, "did you mean 'qpsk'"),
        ({"decoder": nr.ConvolutionalCode(9)}, "must be a decoder"),
        ({"decoder": nr.Viterbi(nr.ConvolutionalCode(32))}, "no byte beside its CRC-32"),
        ({"decoder": None}, "payload_bits"),
        ({"payload_bits": 99}, "leave payload_bits out"),
        ({"check": "crc16"}, "check must be one of"),
        ({"codewords": 10**5}, "codewords must be"),
        ({"codewords": 20_000}, "samples in a frame"),
        ({"interleaver": [0, 2, 2]}, "each number"),
        ({"interleaver": [2, 0, 1]}, "must divide the payload's 412 bits"),
        ({"interleaver": "subcarrier", "codewords": 3}, "which is 50"),
        ({"header": 5}, "a header must be"),
        ({"header": "packet_header_ofdm", "codewords": 2}, "the header gives"),
        ({"modes": {1: ("bpsk", "uncoded")}}, "need a header"),
        ({"scrambler": 5}, "the mask, the seed and the length"),
    ],
)
def test_a_description_that_cannot_work_is_refused(changes, words):
    with pytest.raises(ValueError, match=words):
        nr.OfdmWaveform(**{**GOOD, **changes})


def test_what_a_waveform_cannot_do_is_refused():
    waveform = nr.OfdmWaveform(**GOOD)
    with pytest.raises(ValueError, match="exactly 21 bytes, not 5"):
        nr.OfdmTransmitter(waveform).send(b"hello")
    with pytest.raises(ValueError, match="the nearest holds 4091"):
        nr.OfdmTransmitter(nr.OfdmWaveform.of_ofdm_tx()).send(bytes(5000))
    with pytest.raises(ValueError, match="a codeword on each subcarrier"):
        nr.OfdmReceiver(waveform, "static")
    with pytest.raises(ValueError, match="its own decoder"):
        nr.OfdmReceiver(waveform, decoder=GOOD["decoder"])


def test_a_single_row_needs_no_outer_list():
    flat = {
        key: GOOD[key][0] for key in ("occupied_carriers", "pilot_carriers", "pilot_symbols", "sync_words")
    }
    one, other = (
        nr.OfdmTransmitter(nr.OfdmWaveform(**{**GOOD, **each})).send(bytes(21)) for each in ({}, flat)
    )
    assert np.array_equal(one, other)


def test_a_header_that_claims_too_much_is_not_believed():
    header = nr.OfdmHeader(lambda bits: 10**12, build=lambda length, mode: np.arange(50) % 3 // 2)
    waveform = nr.OfdmWaveform(**{**GOOD, "decoder": "uncoded"}, header=header)
    receiver = nr.OfdmReceiver(waveform)
    assert receiver.receive(np.pad(nr.OfdmTransmitter(waveform).send(b"hello"), 500)) == []
    assert (receiver.status.detections, receiver.status.failed_headers) == (1, 1)


@pytest.mark.parametrize("bits", [1, 3, 5, 10])
def test_a_tables_llrs_are_exact_on_every_instruction_set(bits, on_every_instruction_set):
    rng = np.random.default_rng(bits)
    table = constellation_of("points", rng.normal(size=2 << bits).view(complex))[0]
    heard = rng.normal(size=2 * 37).astype(np.float32)
    scores = -(np.abs(heard.view(np.complex64)[:, None] - table.points) ** 2) / 0.5
    ones = np.arange(1 << bits) >> np.arange(bits)[:, None] & 1
    exact = np.array([logsumexp(scores, 1, row) - logsumexp(scores, 1, 1 - row) for row in ones]).T.ravel()
    for llr in on_every_instruction_set(
        lambda: table.kernel.demap(heard, np.full(37, 4, np.float32))
    ).values():
        assert llr == pytest.approx(exact, abs=1e-3)


@given(st.binary(min_size=1, max_size=3000), st.integers(1, 4), st.integers(0, 999))
def test_guessing_mends_a_few_weak_bits(data, flips, seed):
    rng, checked = np.random.default_rng(seed), bytearray(with_crc(data))
    reliability = rng.uniform(8, 30, 8 * len(checked))
    weak = rng.choice(len(reliability), 6, replace=False)
    reliability[weak] = rng.uniform(0, 1, 6)
    for place in weak[:flips].tolist():
        checked[place // 8] ^= 1 << place % 8
    assert crc32.guessed(bytes(checked), reliability, 63) == data + zlib.crc32(data).to_bytes(4, "little")
    assert flips == 1 or crc32.guessed(bytes(checked), reliability, 1) is None


@pytest.mark.parametrize(("false_packets", "antennas"), [(1e-7, 1), (1e-7, 2), (0, 1)])
def test_the_words_that_are_put_to_the_crc_stay_within_the_bound(monkeypatch, false_packets, antennas):
    """Each wrong word passes with a chance of 2^-32."""
    checks, guesses = [], []
    monkeypatch.setattr(message, "without_crc", lambda checked: checks.append(1))
    monkeypatch.setattr(message, "guessed", lambda checked, reliability, count: guesses.append(max(count, 0)))
    waveform = nr.OfdmWaveform.of_ofdm_tx(bps_payload=2, false_packets=false_packets)
    frame = np.pad(nr.OfdmTransmitter(waveform).send(np.random.default_rng(0).bytes(300)), 900) * 5
    heard = nr.AntennaArray(antennas, 2, noise_db=-16).apply([frame, nr.Interferer("tones").draw(len(frame))])
    nr.OfdmReceiver(waveform, antennas=antennas).receive(heard)
    assert len(checks) > 3
    assert 0.5 * false_packets <= sum(guesses) / 2**32 <= max(false_packets - len(checks) / 2**32, 0)


def test_the_headers_likeliest_length_is_that_of_brute_force():
    def crc(length, number):
        """By long division, after the register's start of all ones."""
        value = (
            int.from_bytes(length.to_bytes(2, "little") + number.to_bytes(2, "little"), "big") << 8
            ^ 0xFF << 32
        )
        for place in reversed(range(32)):
            value ^= (value >> place + 8 & 1) * 0x107 << place
        return value

    pairs = list(itertools.product(range(64), repeat=2))
    words = np.array([length | number << 12 | crc(length, number) << 24 for length, number in pairs])
    bits, rng, read = words[:, None] >> np.arange(32) & 1, np.random.default_rng(0), 0
    for sent in rng.integers(len(pairs), size=20):
        llr = (3 * (2 * bits[sent] - 1) + 6**0.5 * rng.normal(size=32)).astype(np.float32).clip(-11, 11)
        llr[6:12] = llr[18:24] = -12  # which leaves the other lengths and numbers no chance
        chances = np.exp(bits @ llr.astype(float)).reshape(64, 64).sum(axis=1)
        if chances.max() > 0.6 * chances.sum():
            read += 1
            assert packet_header.likeliest_length(llr, packet_header.History()) == chances.argmax()
    assert read > 10
