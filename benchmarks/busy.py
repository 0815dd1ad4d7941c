"""Mixed Wi-Fi traffic at 20 MS/s, as a sniffer in an office hears it. The noise has unit power."""

from typing import NamedTuple

import numpy as np
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.waveforms.wifi.psdu import with_fcs

RATE = 20e6
SIFS, SLOT, PACKET = 320, 12_500, 7_320  # samples; the last two are Bluetooth's
STATIONS = [(12, 3), (24, 9), (24, 9), (36, 13), (36, 13), (48, 17), (54, 18), (54, 18)]  # rate, least SNR
FULL_SCALE = 2048  # of a 12-bit converter, on which the noise spans four steps


class Sent(NamedTuple):
    end: int  # the sample behind its last
    is_clean: bool  # no Bluetooth packet overlaps it


def _echoes(rng: np.random.Generator, antennas: int) -> Array:
    """A row of taps for each antenna: a direct path, and echoes that die away within a quarter
    microsecond.
    """
    taps = rng.normal(size=(antennas, 12)).view(complex) * 0.3 * 0.6 ** np.arange(6)
    taps[:, 0] += np.exp(2j * np.pi * rng.random(antennas))
    return taps / np.linalg.norm(taps, axis=1, keepdims=True)


def _bluetooth(rng: np.random.Generator, count: int) -> Array:
    """One link with unit power. It hops over 79 MHz, so about a quarter of its packets are heard."""
    samples = np.zeros(count, np.complex64)
    steady = nr.Interferer("bluetooth", 0.0, seed=int(rng.integers(1000)))
    for start in range(rng.integers(SLOT), count - PACKET, SLOT):
        if abs(megahertz := rng.integers(-39, 40)) < 10:
            carrier = np.exp(2j * np.pi * megahertz * 1e6 / RATE * np.arange(PACKET))
            samples[start : start + PACKET] = steady.draw(PACKET) * carrier
    return samples


def busy_channel(
    seconds: float, airtime: float, links: int = 0, antennas: int = 1, seed: int = 1, bluetooth_db: float = 35
) -> tuple[Array, dict[bytes, Sent]]:
    """Eight stations with 6 to 14 dB to spare send short and long frames, and each is acknowledged.

    So many Bluetooth ``links`` share the band. It gives a row of samples for each antenna, and the frames.
    """
    rng, transmitter, count = np.random.default_rng(seed), nr.WifiTransmitter(), round(seconds * RATE)
    heard = rng.standard_normal((antennas, 2 * count), np.float32).view(np.complex64) * np.float32(0.5**0.5)
    is_hit, sent = np.zeros(count, bool), {}
    for _ in range(links):
        packets = _bluetooth(rng, count) * np.float32(10 ** (bluetooth_db / 20))
        is_hit |= packets != 0
        for row, taps in zip(heard, _echoes(rng, antennas), strict=True):
            row += taps[0] * packets
    *stations, access_point = (
        (rate, least + rng.uniform(6, 14), _echoes(rng, antennas), rng.uniform(-0.003, 0.003))
        for rate, least in [*STATIONS, (24, 18)]
    )
    place = 2000
    while airtime and place < count - 40_000:
        began, length = place, rng.integers(*((60, 300) if rng.random() < 0.6 else (1000, 1500)))
        for (rate, snr_db, echoes, offset), size in (stations[rng.integers(8)], length), (access_point, 10):
            frame = transmitter.send(psdu := with_fcs(rng.bytes(size)), rate)
            frame = (
                frame
                * 10 ** (snr_db / 20)
                / np.std(frame)
                * np.exp(2j * np.pi * offset * np.arange(len(frame)))
            )
            for row, taps in zip(heard, echoes, strict=True):
                row[place : place + len(frame) + len(taps) - 1] += np.convolve(frame, taps)
            sent[psdu] = Sent(place + len(frame), not is_hit[place - SIFS : place + len(frame) + SIFS].any())
            place += len(frame) + SIFS
        place += round(rng.exponential(max((place - began - 2 * SIFS) / airtime - (place - began), 1)))
    steps = np.rint(4 * heard.view(np.float32)).clip(-FULL_SCALE, FULL_SCALE - 1)
    return (steps / FULL_SCALE).view(np.complex64), sent
