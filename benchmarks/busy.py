"""Mixed Wi-Fi traffic at 20 MS/s, as a sniffer in an office hears it. The noise has unit power."""

from typing import NamedTuple

import numpy as np
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.waveforms.wifi.psdu import with_fcs

RATE = 20e6
SIFS, SLOT, PACKET = 320, 12_500, 7_320  # samples; the last two are Bluetooth's
STATIONS = [(12, 3), (24, 9), (24, 9), (36, 13), (36, 13), (48, 17), (54, 18), (54, 18)]  # rate, least SNR
# The format, the rate and the least SNR. As in public captures from 2025, most of the later formats' frames
# have LDPC, and about one in six has STBC.
ALL_STATIONS = [
    (nr.WifiFormat("b"), 5.5, 7),
    (nr.WifiFormat("b", short_preamble=True), 11, 10),
    (nr.WifiFormat("a"), 24, 9),
    (nr.WifiFormat("a"), 54, 18),
    (nr.WifiFormat("n", 4), None, 13),
    (nr.WifiFormat("n", 3, ldpc=True), None, 9),
    (nr.WifiFormat("n", 7, ldpc=True, guard_us=0.4), None, 19),
    (nr.WifiFormat("n", 5, ldpc=True, stbc=True), None, 16),
    (nr.WifiFormat("ac", 4, ldpc=True), None, 12),
    (nr.WifiFormat("ac", 7, ldpc=True, stbc=True), None, 19),
    (nr.WifiFormat("ac", 8, ldpc=True, guard_us=0.4), None, 23),
    (nr.WifiFormat("ax", 3, ldpc=True, guard_us=1.6), None, 9),
    (nr.WifiFormat("ax", 7, ldpc=True), None, 19),
    (nr.WifiFormat("ax", 9, ldpc=True, extension_us=8), None, 25),
    (nr.WifiFormat("ax", 11, ldpc=True, extension_us=16), None, 30),
]
NETWORKS, BEACON_INTERVAL = 3, 2_048_000  # the latter in samples, which is the usual 102.4 ms
BEACON_BYTES, ACK_BYTES, BLOCK_ACK_BYTES = 250, 10, 28  # without the FCS
AGGREGATED_SHARE, MOST_AGGREGATED = 0.4, 10  # so many frames fit into 5.5 ms at the slowest of these rates
FULL_SCALE = 2048  # of a 12-bit converter, on which the noise spans four steps


class Sent(NamedTuple):
    end: int  # the sample behind its last
    is_clean: bool  # no Bluetooth packet overlaps it


class Channel(NamedTuple):
    """From a station to the receiver."""

    snr_db: float
    echoes: list[Array]  # by transmit chain
    offset: float  # in cycles a sample


class Frame(NamedTuple):
    psdus: list[bytes]
    samples: Array  # a row for each transmit chain
    channel: Channel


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


def _channel(rng: np.random.Generator, antennas: int, least_db: float, chains: int = 1) -> Channel:
    """With 6 to 14 dB to spare."""
    snr_db = least_db + rng.uniform(6, 14)
    return Channel(snr_db, [_echoes(rng, antennas) for _ in range(chains)], rng.uniform(-0.003, 0.003))


def _length(rng: np.random.Generator) -> int:
    return int(rng.integers(*((60, 300) if rng.random() < 0.6 else (1000, 1500))))


class LegacyMix:
    """Eight stations send short and long 802.11a frames, and each is acknowledged."""

    longest = 40_000  # samples of an exchange

    def __init__(self, rng: np.random.Generator, antennas: int) -> None:
        self._rng, self._transmitter = rng, nr.WifiTransmitter()
        self._channels = [_channel(rng, antennas, least) for _, least in STATIONS]
        self._access_point = _channel(rng, antennas, 18)

    def _frame(
        self, channel: Channel, lengths: list[int], rate: float | None, form: nr.WifiFormat | None = None
    ) -> Frame:
        psdus = [with_fcs(self._rng.bytes(length)) for length in lengths]
        samples = self._transmitter.send(psdus if len(psdus) > 1 else psdus[0], rate, format=form)
        return Frame(psdus, np.atleast_2d(samples), channel)

    def exchange(self, place: int) -> list[Frame]:
        """The frames that follow each other at this sample."""
        length, station = _length(self._rng), self._rng.integers(len(STATIONS))
        data = self._frame(self._channels[station], [length], STATIONS[station][0])
        return [data, self._frame(self._access_point, [ACK_BYTES], 24)]


class FullMix(LegacyMix):
    """Every format. Three networks send 802.11b beacons, and the stations' frames are acknowledged."""

    longest = 140_000

    def __init__(self, rng: np.random.Generator, antennas: int) -> None:
        super().__init__(rng, antennas)
        self._channels = [_channel(rng, antennas, least, 1 + form.stbc) for form, _, least in ALL_STATIONS]
        self._networks, self._beacons = [_channel(rng, antennas, 3) for _ in range(NETWORKS)], 0

    def exchange(self, place: int) -> list[Frame]:
        rng = self._rng
        if place >= self._beacons * BEACON_INTERVAL / NETWORKS:
            self._beacons += 1
            return [self._frame(self._networks[self._beacons % NETWORKS], [BEACON_BYTES], 1)]
        form, rate, _ = ALL_STATIONS[station := rng.integers(len(ALL_STATIONS))]
        is_aggregate = rate is None and rng.random() < AGGREGATED_SHARE
        lengths = [_length(rng) for _ in range(rng.integers(2, MOST_AGGREGATED + 1) if is_aggregate else 1)]
        answer = [BLOCK_ACK_BYTES if is_aggregate else ACK_BYTES]
        return [
            self._frame(self._channels[station], lengths, rate, form),
            self._frame(self._access_point, answer, 2 if form.standard == "b" else 24),
        ]


MIXES = {"legacy": LegacyMix, "all": FullMix}


def _add(heard: Array, place: int, frame: Frame) -> None:
    chains, (snr_db, echoes, offset) = frame.samples, frame.channel
    turns = np.exp(2j * np.pi * offset * np.arange(chains.shape[1]))
    rms = np.linalg.norm([np.std(chain) for chain in chains])
    for chain, own in zip(chains * 10 ** (snr_db / 20) / rms * turns, echoes, strict=True):
        for row, taps in zip(heard, own, strict=True):
            row[place : place + len(chain) + len(taps) - 1] += np.convolve(chain, taps)


def busy_channel(
    seconds: float,
    airtime: float,
    links: int = 0,
    antennas: int = 1,
    seed: int = 1,
    bluetooth_db: float = 35,
    mix: str = "legacy",
) -> tuple[Array, dict[bytes, Sent]]:
    """One of the ``MIXES`` takes this share of the airtime, and so many Bluetooth ``links`` share the band.

    It gives a row of samples for each antenna, and the MAC frames.
    """
    rng, count = np.random.default_rng(seed), round(seconds * RATE)
    heard = rng.standard_normal((antennas, 2 * count), np.float32).view(np.complex64) * np.float32(0.5**0.5)
    is_hit, sent = np.zeros(count, bool), {}
    for _ in range(links):
        packets = _bluetooth(rng, count) * np.float32(10 ** (bluetooth_db / 20))
        is_hit |= packets != 0
        for row, taps in zip(heard, _echoes(rng, antennas), strict=True):
            row += taps[0] * packets
    stations, place = MIXES[mix](rng, antennas), 2000
    while airtime and place < count - stations.longest:
        began, frames = place, stations.exchange(place)
        for frame in frames:
            _add(heard, place, frame)
            end = place + frame.samples.shape[1]
            sent.update(dict.fromkeys(frame.psdus, Sent(end, not is_hit[place - SIFS : end + SIFS].any())))
            place = end + SIFS
        on_air = place - began - len(frames) * SIFS
        place += round(rng.exponential(max(on_air / airtime - (place - began), 1)))
    steps = np.rint(4 * heard.view(np.float32)).clip(-FULL_SCALE, FULL_SCALE - 1)
    return (steps / FULL_SCALE).view(np.complex64), sent
