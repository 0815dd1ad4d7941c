"""One point of a scenario on the air, in which every key has a single value."""

from pathlib import Path

from .. import _checks
from .._samples import checked_antennas
from ..recordings.contents import checked_rate
from ..waveforms.receiver import OfdmReceiver
from .air_specs import USUAL_RATE, make_channel, make_faults, make_source, make_waveform
from .scene import FIRST_LEAD, Scene
from .specs import Table
from .station import Station
from .traffic import DescribedTraffic, LinkTraffic, WifiTraffic

KEYS = ["snr_db", "antennas", "sample_rate", "front_end", "waveform", "interferer", "channel"]
STRATEGIES = "independent", "filter", "mvdr", "static", "dynamic", "linear", "soft"
MOST_SAMPLES = 1 << 25  # of all antennas in one scene, which then takes about 3 GB
_MOST_INTERFERERS = 16
_INTERFERER_SEEDS = 7  # the first one's lies so far above the scene's, clear of those that the scene uses


class AirCase:
    def __init__(self, entries: Table, folder: Path) -> None:
        self.snr_db = _checks.real("snr_db", entries["snr_db"], -100, 200)
        self.antennas = checked_antennas(entries.get("antennas", 1))
        rate = checked_rate("sample_rate", entries["sample_rate"]) if "sample_rate" in entries else None
        self._traffic, self.files = make_waveform(entries["waveform"], folder)
        with _checks.within("waveform"):
            self.sample = self._traffic(1, 0, 0)  # one frame
        subchannels = self.sample.subchannels
        usual_rate = USUAL_RATE * subchannels
        if subchannels > 1 and rate not in (None, usual_rate):
            raise ValueError(
                f"frames of {20 * subchannels} MHz have a sample_rate of {20 * subchannels}e6, not {rate:g}; "
                "leave it out"
            )
        tables = entries.get("interferer", [])
        tables = tables if isinstance(tables, list) else [tables]
        _checks.integer("the number of interferers", len(tables), 0, _MOST_INTERFERERS)
        self._sources = [
            source
            for table in tables
            if (source := make_source(table, entries["waveform"], folder, rate, subchannels))
        ]
        self.files += [source.file for source in self._sources if source.file]
        self.powers_db = [source.power_db for source in self._sources]
        self._channel = make_channel(
            entries.get("channel", {}), self.antennas, rate or usual_rate, subchannels
        )
        self._faults = make_faults(entries.get("front_end", "12-bit"))
        with _checks.within("interferer"):
            made = [source.make(0, 0, 1) for source in self._sources]
        stations = (each.frame_samples + 2 * each.most_lag for each in made if isinstance(each, Station))
        self._slot = max([len(self.sample.sent), *stations]) + FIRST_LEAD * subchannels

    @property
    def most_frames(self) -> int:
        """That one scene can hold."""
        return max(1, MOST_SAMPLES // (self._slot * self.antennas))

    def check_strategy(self, strategy: str) -> None:
        if strategy == "mvdr":
            has_known_channel = self.antennas > 1 and isinstance(self._channel["echoes"], str)
            if not (has_known_channel and isinstance(self.sample, WifiTraffic) and self.sample.header):
                raise ValueError(
                    "the strategy mvdr needs generated Wi-Fi frames of 802.11a on 20 MHz, several "
                    "antennas and random echoes"
                )
        elif strategy in ("static", "dynamic"):
            if not isinstance(self.sample, LinkTraffic | DescribedTraffic):
                raise ValueError(f"Wi-Fi has no {strategy} strategy; use soft, linear or independent")
            OfdmReceiver(self.sample.format, strategy)

    def scene(self, frames: int, seed: int, first: int = 0) -> Scene:
        """``first`` frames have gone before, so recordings go on from there."""
        interferers = [
            source.make(seed + _INTERFERER_SEEDS + index, first * self._slot, frames)
            for index, source in enumerate(self._sources)
        ]
        return Scene(
            self._traffic(frames, seed, first),
            interferers,
            seed,
            self._faults,
            antennas=self.antennas,
            starts=[source.starts for source in self._sources],
            **self._channel,
        )
