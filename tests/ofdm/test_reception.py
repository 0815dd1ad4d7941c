"""The steps of one frame's reception, against what was really sent. The waveform is not the link's."""

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling import _native
from gnuradio.noiserecycling.codes.modulation import modulation_named
from gnuradio.noiserecycling.ofdm.grid import Field, ResourceGrid
from support import random_bits

SIZE, PREFIX, SYMBOLS, TRAINING = 64, 16, 150, 2
PILOTS = np.array([-21, -7, 7, 21]) % SIZE
DATA = np.setdiff1d(np.r_[-26:0, 1:27] % SIZE, PILOTS)
TAPS = np.r_[np.zeros(6), 0.9, 0, 0.35j, 0, -0.2]
KNOWN = nr.modulate(random_bits((SYMBOLS, 2 * SIZE), 1), "qpsk")
KNOWN[TRAINING:, DATA] = KNOWN[:, np.setdiff1d(np.arange(SIZE), [*DATA, *PILOTS])] = 0
GRID = ResourceGrid(KNOWN, PREFIX, TRAINING, DATA, PILOTS)
PAYLOAD = Field(
    modulation_named("16qam"), np.add.outer(SIZE * np.arange(TRAINING, SYMBOLS), DATA).ravel(), SIZE
)
BITS = random_bits(4 * len(PAYLOAD.cells))
POINTS = nr.modulate(BITS, "16qam")


def signal(taps=TAPS):
    cells = KNOWN.copy()
    cells.ravel()[PAYLOAD.cells] = POINTS
    bodies = np.fft.ifft(cells, norm="ortho")
    return np.convolve(np.pad(np.hstack([bodies[:, -PREFIX:], bodies]).ravel(), (0, 8)), taps)[
        : GRID.kernel.length
    ]


def noise(variance, seed=0):
    return nr.NoiseSource([[variance]], seed, True).draw(GRID.kernel.length)[0]


def interference(kind):
    return 3 * nr.Interferer(kind, 0.15, bandwidth=0.05, seed=5).draw(GRID.kernel.length)


def received(*antennas):
    return _native.Diversity(GRID.kernel, np.array(antennas), 0)


def error(reception):
    return np.mean(abs(reception.points(PAYLOAD.kernel) - POINTS) ** 2)


def information(reception):
    """In bits a bit, as a decoder that trusts the LLRs gets it."""
    return 1 - np.mean(np.logaddexp(0, reception.llr(PAYLOAD.kernel) * (1 - 2.0 * BITS))) / np.log(2)


def tell_the_truth(reception):
    reception.recycle(PAYLOAD.kernel, 60 * (2.0 * BITS - 1), [True], True)


def test_the_channel_and_the_noise_are_measured():
    reception = received(5 * (signal() + noise(0.01)))
    first = np.mean(abs(reception.response()[0] / 5 - np.fft.fft(TAPS, SIZE))[:, DATA] ** 2)
    assert reception.white_noises[0] == pytest.approx(0.25, rel=0.1)
    reception.estimate_interference(PAYLOAD.kernel)
    for _ in range(2):
        tell_the_truth(reception)
    last = np.mean(abs(reception.response()[0] / 5 - np.fft.fft(TAPS, SIZE))[:, DATA] ** 2)
    assert first < 0.01 / TRAINING / 3  # a third of what an estimate for each subcarrier leaves
    assert last < 0.01 / SYMBOLS / 2


def test_the_remade_signal_is_the_convolution_with_its_transients():
    reception = received(signal() + noise(1e-5))
    assert np.mean(abs(reception.signal(PAYLOAD.kernel, BITS)[0] - signal()) ** 2) < 1e-4


@pytest.mark.parametrize(("last_echo", "clean"), [(0, 16), (8, 8)])
def test_the_receive_window_gains_what_the_clean_prefix_allows(last_echo, clean):
    taps = np.zeros(14)
    taps[4 + last_echo], taps[4] = 0.4, 1
    reception = received(signal(taps) + noise(0.003))
    reception.estimate_interference(PAYLOAD.kernel)
    tell_the_truth(reception)
    plain = 0.003 * np.mean(abs(np.fft.fft(taps, SIZE)[DATA]) ** -2)
    assert error(reception) / plain == pytest.approx(1 - clean / (2 * SIZE), rel=0.035)


@pytest.mark.parametrize("kind", ["tones", "narrowband", "zigbee", "hopping", "sweep", "random-impulses"])
def test_llrs_mean_what_they_say_and_the_truth_raises_them(kind):
    reception = received(signal() + noise(0.08) + interference(kind))
    reception.estimate_interference(PAYLOAD.kernel)
    linear, sureness = information(reception), np.tanh(reception.llr(PAYLOAD.kernel) / 2)
    assert np.mean(sureness * (2.0 * BITS - 1)) == pytest.approx(np.mean(sureness**2), abs=0.02)
    tell_the_truth(reception)
    clean = received(signal() + noise(0.08))
    assert 0.85 * information(clean) < linear < information(reception) > 0.95 * information(clean)


def test_a_constant_envelope_costs_less_than_noise_of_the_same_spectrum():
    keyed = interference("zigbee")
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random(len(keyed)))
    found = []
    for interferer in keyed, np.fft.ifft(np.fft.fft(keyed) * turns), 0:
        reception = received(signal() + noise(0.03) + interferer)
        reception.estimate_interference(PAYLOAD.kernel)
        tell_the_truth(reception)
        found.append(information(reception))
    assert found[2] - found[0] < 0.5 * (found[2] - found[1])


@pytest.mark.parametrize("after", [0, -0.3])
def test_the_splatter_of_an_interferers_edge_is_cut(after):
    times, edge = np.arange(GRID.kernel.length), 70 * 80 + 45
    keyed = np.where(times < edge, np.exp(1j * times), bool(after) * np.exp(2j * np.pi * after * times))
    reception = received(signal() + noise(0.003) + 3 * keyed)
    reception.estimate_interference(PAYLOAD.kernel)
    errors = abs(reception.points(PAYLOAD.kernel) - POINTS).reshape(-1, len(DATA)) ** 2
    splatter = np.median(abs(np.fft.fft(3 * keyed[70 * 80 + PREFIX :][:SIZE], norm="ortho")) ** 2)
    assert np.median(errors[70 - TRAINING]) < splatter / 2


def test_the_fast_path_gives_the_llrs_of_a_known_channel():
    turned = (signal() + noise(0.02)) * np.exp(2j * np.pi * 0.31 / SIZE * np.arange(GRID.kernel.length))
    path = _native.FastPath(GRID.kernel, PAYLOAD.modulation.kernel, TRAINING)
    llr = path.llr(turned[None].astype(np.complex64), 0, SYMBOLS, 0.3 / SIZE)
    exact = received(signal() + noise(0.02)).llr(PAYLOAD.kernel)
    assert np.mean(abs(llr[abs(exact) < 20])) == pytest.approx(np.mean(abs(exact[abs(exact) < 20])), rel=0.3)
    assert np.corrcoef(llr, exact)[0, 1] > 0.93
    assert np.mean((llr > 0) != BITS) < 0.02


def test_antennas_are_combined_by_their_precision():
    one = received(signal() + noise(0.02))
    two = received(signal() + noise(0.02), 100j * (signal() + noise(0.02, 1)))
    deaf = received(signal() + noise(0.02), noise(9.0, 1), np.zeros(GRID.kernel.length))
    assert (error(two) / error(one), error(deaf) / error(one)) == pytest.approx((0.5, 1), rel=0.1)


def test_every_instruction_set_gives_nearly_the_same_llrs(on_every_instruction_set):
    samples = signal() + noise(0.05) + interference("bluetooth") + interference("random-impulses")

    def run():
        reception = received(samples)
        reception.estimate_interference(PAYLOAD.kernel)
        reception.recycle(PAYLOAD.kernel, np.zeros(len(BITS)), [False], True)
        return np.tanh(reception.llr(PAYLOAD.kernel) / 2)

    results = on_every_instruction_set(run)
    assert all(np.mean(abs(found - results["portable"])) < 2e-3 for found in results.values())


@pytest.mark.parametrize("level", [0, 1e-30, 1e8])
def test_silence_and_extreme_levels_give_finite_llrs(level):
    for samples in (
        np.ones(GRID.kernel.length, complex),
        signal(),
        np.eye(1, GRID.kernel.length, 5000)[0] * 1j,
    ):
        reception = received(samples * level)
        reception.estimate_interference(PAYLOAD.kernel)
        reception.recycle(PAYLOAD.kernel, np.zeros(len(BITS)), [False], True)
        assert np.isfinite(reception.llr(PAYLOAD.kernel)).all()


def test_wrong_shapes_are_refused():
    reception, outside = received(signal()), Field(PAYLOAD.modulation, np.array([SIZE * SYMBOLS]), SIZE)
    for call in (
        lambda: received(signal()[1:]),
        lambda: reception.llr(outside.kernel),
        lambda: reception.know(PAYLOAD.kernel, BITS[1:]),
        lambda: reception.recycle(PAYLOAD.kernel, np.zeros(len(BITS)), [False] * 7, True),
    ):
        with pytest.raises(ValueError, match=r"shape|outside|fill"):
            call()
