"""Frames on the air: echoes, fading, interferers, noise, antennas and a radio's faults."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._checks import Array
from .._samples import phasors
from ..air.front_end import FrontEnd
from ..air.interferer import Interferer
from ..air.multipath import ECHOES, echoed, faded, random_echoes, stretched
from ..noise.model import NoiseModel
from ..noise.source import NoiseSource
from .delivery import NINE_IN_TEN, Traffic, lowest_passing
from .filters import on_each_antenna, sparing
from .mvdr import REACHES, mvdr_delivered
from .station import Station
from .traffic import WifiTraffic

RECEIVERS = ("independent", "filter", "linear", "soft")
# Assumed figures, not measured on a radio.
FRONT_ENDS: dict[str, dict[str, Any]] = {
    "ideal": {},
    "12-bit": {"bits": 12, "phase_noise_deg": 0.5, "image_db": -45, "dc_db": -52},
    "8-bit": {"bits": 8, "phase_noise_deg": 1.5, "image_db": -30, "dc_db": -37},
}
HEADROOM = 4  # full scale over the RMS
OFFSET = 1.3  # subcarriers
RANDOM = "random"  # as echoes, new ones for each frame, from each transmitter to each antenna
STARTS = ALWAYS, MID_FRAME, BEFORE_PREAMBLE = "always", "mid-frame", "before-preamble"
SNR_DB, POWER_DB = (-5.0, 40.0), (-30.0, 63.0)  # between which levels are searched for
# The next three are so many times as long for a wide channel, as its samples are denser.
FIRST_LEAD = 1234  # samples before the first frame
FRAME_LEAD = 1200  # or before each frame, if the echoes or the interferers change between frames
_LATEST_EARLY = 100  # samples before the preamble
_SECOND_SEED = 1 << 40  # added for a second transmit chain's channels, clear of all the other seeds


class Scene:
    """Powers are relative to the signal's during a frame, on one antenna. The noise fills the whole band.

    Random and fading paths keep their delays in seconds if the traffic has several subchannels.

    Args:
        doppler: in cycles a sample. With one, three fading paths take the place of the ``echoes``.
        echoes: the taps that every antenna has, or RANDOM. From a second transmit chain the same taps
            have other phases, which moves their response by a quarter of the band, or of a subchannel.
        offset: of the frequency, in subcarriers.
        starts: for all interferers or for each. One that is not on ALWAYS starts 10% to 50% into each frame,
            or at some time before it.
    """

    def __init__(
        self,
        traffic: Traffic,
        interferers: Interferer | Sequence[Interferer | Station] | None,
        seed: int,
        front_end: str | Mapping[str, Any] = "12-bit",
        doppler: float = 0.0,
        *,
        antennas: int = 1,
        echoes: Array | str = ECHOES,
        offset: float = OFFSET,
        starts: str | Sequence[str] = ALWAYS,
    ) -> None:
        listed = interferers if isinstance(interferers, Sequence) else [interferers] if interferers else []
        starts = [starts] * len(listed) if isinstance(starts, str) else starts
        self.traffic, self._seed, self._antennas, self._doppler = traffic, seed, antennas, doppler
        self._faults = FRONT_ENDS[front_end] if isinstance(front_end, str) else front_end
        random, is_random = np.random.default_rng(seed), isinstance(echoes, str)
        stations = [each for each in listed if isinstance(each, Station)]
        is_slotted = is_random or bool(stations) or any(each != ALWAYS for each in starts)
        self._slots, self.lead = (traffic.frames, FRAME_LEAD) if is_slotted else (1, FIRST_LEAD)
        self.lead *= traffic.subchannels
        self.lead += max((each.most_lag for each in stations), default=0)
        reach = max((each.most_lag + each.frame_samples for each in stations), default=0)
        self._trail = max(reach - len(traffic.sent) // traffic.frames, 0)  # behind each frame's own gap
        slots = self._slotted(traffic.sent)
        self.turns = phasors(2 * np.pi * (np.arange(slots.size) * (offset / traffic.fft_size) % 1))
        self.taps = (  # by antenna and slot
            self._random_taps(random)
            if isinstance(echoes, str)
            else np.broadcast_to(echoes, (antennas, self._slots, len(echoes)))
        )
        if not is_random:
            self._second_taps = self.taps * 1j ** (1 + np.arange(len(echoes)) // traffic.subchannels)
        else:
            self._second_taps = self._random_taps(np.random.default_rng(seed + _SECOND_SEED))
        self._signal = self._received(traffic.transmit_chains)
        self._noise = NoiseSource(NoiseModel(np.eye(antennas)), seed, True).draw(slots.size)
        self._interference = []
        for interferer, start in zip(listed, starts, strict=True):
            if isinstance(interferer, Station):
                chains = interferer.slots(random, self.lead, slots.shape[1])
                heard = sum(_through(chain, self._random_taps(random)) for chain in chains)
                self._interference.append(heard * self.turns)
                continue
            drawn = interferer.draw(slots.size).reshape(slots.shape)
            if start != ALWAYS:
                drawn = drawn * self._keying(slots, start, random.random((self._slots, 1)))
            if is_random or antennas > 1:
                drawn = _through(drawn, self._random_taps(random))
            self._interference.append(drawn.reshape(antennas, -1))

    def _random_taps(self, random: np.random.Generator) -> Array:
        return stretched(random_echoes(random, self._antennas, self._slots), self.traffic.subchannels)

    def _slotted(self, sent: Array) -> Array:
        return np.pad(sent.reshape(self._slots, -1), [(0, 0), (self.lead, self._trail)])

    def _received(self, chains: list[Array]) -> Array:
        """Each transmit chain has its own channel to each antenna."""
        heard = self._crossed(self._slotted(chains[0]), self.taps, self._seed)
        for chain in chains[1:]:
            heard += self._crossed(self._slotted(chain), self._second_taps, self._seed + _SECOND_SEED)
        return heard

    def _crossed(self, slots: Array, taps: Array, first_seed: int) -> Array:
        if self._doppler:
            seeds = range(first_seed, first_seed + self._antennas)
            paths = (faded(slots.ravel(), self._doppler, seed, self.traffic.subchannels) for seed in seeds)
            return np.array([heard * self.turns for heard in paths])
        turned: Array = _through(slots, taps) * self.turns
        return turned

    def _keying(self, slots: Array, start: str, shares: Array) -> Array:
        span = int(np.flatnonzero(slots[0])[-1]) - self.lead
        is_early, latest = start == BEFORE_PREAMBLE, self.lead - _LATEST_EARLY * self.traffic.subchannels
        first = shares * latest if is_early else self.lead + span * (0.1 + 0.4 * shares)
        is_on: Array = np.arange(slots.shape[1]) >= first
        return is_on

    def heard(self, snr_db: float, power_db: float | Sequence[float]) -> Array:
        """``power_db`` is each interferer's. Several antennas have a row each."""
        samples = self._signal + self._noise * np.float32(10 ** (-snr_db / 20))
        powers_db = power_db if isinstance(power_db, Sequence) else [power_db] * len(self._interference)
        for interference, own_db in zip(self._interference, powers_db, strict=True):
            samples += interference * np.float32(10 ** (own_db / 20))
        rms = float(np.linalg.norm(samples)) / samples.size**0.5
        front_end = FrontEnd(full_scale=HEADROOM * rms, seed=self._seed + 1, **self._faults)
        return front_end.apply(samples if self._antennas > 1 else samples[0])

    def _filters(self) -> dict[str, Callable[[Array], Array]]:
        if not self.traffic.preamble_samples:
            return on_each_antenna()
        preambles = self._received(self.traffic.preambles)
        return sparing(preambles if self._antennas > 1 else preambles[0], self.traffic.subchannels)

    def delivers(self, strategy: str, snr_db: float, power_db: float) -> bool:
        """Nine frames in ten."""
        return self.traffic.delivers(strategy, self.heard(snr_db, power_db))

    def deliveries(self, receiver: str, heard: Array) -> dict[str, int]:
        """The frames that arrive, by each of the remedies of which "filter" or "mvdr" is the best."""
        traffic = self.traffic
        if receiver == "filter":
            return {
                name: traffic.delivered("independent", clean(heard))
                for name, clean in self._filters().items()
            }
        if receiver == "mvdr":
            assert isinstance(traffic, WifiTraffic)
            assert traffic.header
            slots = ((heard - heard.mean(axis=1, keepdims=True)) * self.turns.conj()).reshape(
                self._antennas, traffic.frames, -1
            )[..., self.lead :]
            return {
                f"{2 * reach + 1} subcarriers": mvdr_delivered(traffic.header, slots, self.taps, reach)
                for reach in REACHES
            }
        return {receiver: traffic.delivered(receiver, heard)}

    def delivered(self, receiver: str, snr_db: float, power_db: float) -> int:
        return max(self.deliveries(receiver, self.heard(snr_db, power_db)).values())

    def needed_snr_db(
        self,
        receiver: str,
        power_db: float | Sequence[float],
        guess: float,
        step: float,
        target: float = NINE_IN_TEN,
    ) -> float:
        """At which it loses no more than the ``target`` share. It is infinite if 40 dB is not enough."""
        return self._needed(
            receiver, lambda snr_db: self.heard(snr_db, power_db), guess, SNR_DB, step, target
        )

    def strongest_survived_db(
        self, receiver: str, snr_db: float, guess: float, step: float, target: float = NINE_IN_TEN
    ) -> float:
        """Up to 63 dB."""
        span = -POWER_DB[1], -POWER_DB[0]
        return -self._needed(receiver, lambda sir_db: self.heard(snr_db, -sir_db), -guess, span, step, target)

    def _needed(
        self,
        receiver: str,
        heard: Callable[[float], Array],
        guess: float,
        span: tuple[float, float],
        step: float,
        target: float,
    ) -> float:
        traffic = self.traffic
        if receiver == "filter":
            return traffic.needed_after_filter(heard, guess, *span, step, self._filters(), target)[0]
        if receiver != "mvdr":
            return traffic.needed(receiver, heard, guess, *span, step, target)
        least = traffic.frames - traffic.most_lost(target)
        return lowest_passing(
            lambda level: max(self.deliveries(receiver, heard(level)).values()) >= least, guess, *span, step
        )


def _through(slots: Array, taps: Array) -> Array:
    """By antenna."""
    return np.array([np.concatenate(list(map(echoed, slots, own))) for own in taps])
