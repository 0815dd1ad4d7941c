"""The bits, chips and samples of 802.11b, against the standard's examples and its equations."""

import itertools

import numpy as np
import pytest
from gnuradio.noiserecycling.waveforms.wifi.dsss.chips import frame_chips
from gnuradio.noiserecycling.waveforms.wifi.dsss.plcp import LONG, SHORT, PlcpHeader, descrambled, scrambled
from gnuradio.noiserecycling.waveforms.wifi.dsss.transmitter import RATES, dsss_samples

BARKER = np.array([1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1])
DQPSK = {(0, 0): 0, (0, 1): np.pi / 2, (1, 1): np.pi, (1, 0): 3 * np.pi / 2}
QPSK = {(0, 0): 0, (0, 1): np.pi / 2, (1, 0): np.pi, (1, 1): 3 * np.pi / 2}
# The standard's table of the CCK codewords at 5.5 Mb/s, by the bits d2 and d3.
CCK_5_5 = {
    (0, 0): [1j, 1, 1j, -1, 1j, 1, -1j, 1],
    (0, 1): [-1j, -1, -1j, 1, 1j, 1, -1j, 1],
    (1, 0): [-1j, 1, -1j, -1, -1j, 1, 1j, 1],
    (1, 1): [1j, -1, 1j, 1, -1j, 1, 1j, 1],
}


def bits_of(value, count):
    return [value >> place & 1 for place in range(count)]


def shift_register(bits, register):
    """The standard's scrambler, a bit at a time. The register is Z1 to Z7."""
    for bit in bits:
        register = [bit ^ register[3] ^ register[6], *register[:6]]
        yield register[0]


def symbol_of(bits, rate, number):
    """The change of phase, and the chips."""
    if rate <= 2:
        return np.pi * bits[0] if rate == 1 else DQPSK[bits], BARKER
    change = DQPSK[bits[:2]] + np.pi * (number % 2)
    if rate == 5.5:
        return change, np.array(CCK_5_5[bits[2:]])
    b, c, d = QPSK[bits[2:4]], QPSK[bits[4:6]], QPSK[bits[6:]]
    phases = np.array([b + c + d, c + d, b + d, d, b + c, c, b, 0])
    return change, np.exp(1j * phases) * [1, 1, 1, -1, 1, 1, -1, 1]


def test_the_standards_example_of_a_header():
    text = "0101 0000 0000 0000 0000 0011 0000 0000  0101 1011 0101 0111".replace(" ", "")
    value = int(text[::-1], 2)
    assert PlcpHeader(10, 0, 192).value == value
    assert PlcpHeader.read(value) == (10, 0, 192)
    assert not any(PlcpHeader.read(value ^ 1 << place) for place in range(48))


def test_the_standards_examples_of_the_length_extension():
    headers = [PlcpHeader.of(length, 11) for length in (1023, 1024, 1025, 1026)]
    assert [(each.duration_us, each.service >> 7) for each in headers] == [
        (744, 0),
        (745, 0),
        (746, 0),
        (747, 1),
    ]
    for rate in RATES:
        assert [PlcpHeader.of(length, rate).length for length in range(4096)] == list(range(4096))


@pytest.mark.parametrize("count", [8, 48, 1000, 32760])
def test_the_scrambler_is_the_shift_register(count):
    value = int.from_bytes(np.random.default_rng(count).bytes(count // 8), "little")
    sent = scrambled(value, count, 0b1010011)
    assert bits_of(sent, count) == list(shift_register(bits_of(value, count), [1, 0, 1, 0, 0, 1, 1]))
    assert descrambled(sent, count, 0b1010011) == value


@pytest.mark.parametrize(("rate", "is_short"), [(1, False), *itertools.product(RATES[1:], [False, True])])
def test_chips_follow_the_standards_equations(rate, is_short):
    psdu = np.random.default_rng(0).bytes(150)
    header = PlcpHeader.of(len(psdu), rate)
    sync = [0] * 56 + bits_of(0x05CF, 16) if is_short else [1] * 128 + bits_of(0xF3A0, 16)
    data = np.unpackbits(np.frombuffer(psdu, np.uint8), bitorder="little").tolist()
    fields = [(sync, 1), (bits_of(header.value, 48), 1 + is_short), (data, rate)]
    register = [0, 0, 1, 1, 0, 1, 1] if is_short else [1, 1, 0, 1, 1, 0, 0]
    sent = shift_register([bit for bits, _ in fields for bit in bits], register)
    phase, chips = 0.0, []
    for bits, own in fields:
        width = {1: 1, 2: 2, 5.5: 4, 11: 8}[own]
        for number in range(len(bits) // width):
            change, word = symbol_of(tuple(itertools.islice(sent, width)), own, number)
            phase += change
            chips.append(np.exp(1j * phase) * word)
    assert np.allclose(
        frame_chips(SHORT if is_short else LONG, header, psdu), np.concatenate(chips), atol=1e-6
    )


@pytest.mark.parametrize("rate", RATES)
def test_samples_have_their_length_and_level_and_fit_the_band(rate):
    samples = dsss_samples(np.random.default_rng(1).bytes(220), rate, False)
    assert (samples.dtype, len(samples)) == (np.complex64, 20 * (192 + 1760 / rate))
    assert np.std(samples) == pytest.approx(0.113, rel=0.01)
    powers = np.abs(np.fft.fft(samples)) ** 2
    assert powers[np.abs(np.fft.fftfreq(len(samples), 1 / 20)) > 8.5].sum() < 1e-4 * powers.sum()


@pytest.mark.parametrize(
    ("arguments", "text"),
    [((b"x", 1, True), "no short preamble"), ((b"x", 6, False), "not 6"), ((bytes(4096), 2, False), "4096")],
)
def test_frames_that_the_standard_lacks_are_refused(arguments, text):
    with pytest.raises(ValueError, match=text):
        dsss_samples(*arguments)
