"""How a recording is resampled, shifted and mirrored to suit a receiver."""

import copy
from dataclasses import dataclass

from .antennas import Antennas, Streams


@dataclass(frozen=True)
class Tuning:
    """In hertz. The offset is the signal's place above the centre, once I and Q are in order."""

    recording_rate: float
    link_rate: float
    offset: float = 0.0
    swap_iq: bool = False

    def applied_to(self, recording: Antennas) -> Streams:
        known = copy.copy(recording)
        known.sample_rate = self.recording_rate
        return known.tuned(self.link_rate, self.offset, self.swap_iq)
