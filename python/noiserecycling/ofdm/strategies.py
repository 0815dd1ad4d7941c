"""The two kinds of strategy: cancelling within each frame, and the paper's, which learn across frames."""

from dataclasses import dataclass
from typing import Protocol

from .._checks import Array
from ..noise.model import VARIANCE_RANGE, NoiseModel
from .result import DecodeResult

# A change in level, as an amplitude, beyond which the noise so far is dropped. 80 dB is more than a converter
# spans, so the radio's gain has changed, and the fourth powers that learning sums still fit floats.
LEVEL_JUMP = 1e4


@dataclass(frozen=True)
class Levels:
    snr_db: float  # of the median data subcarrier, with interference counted as noise
    gain_db: float  # of being rid of the interference, as a mean over the data subcarriers


class Strategy(Protocol):
    @property
    def revision(self) -> object:
        """It differs once ``noise`` has changed enough to be worth another look."""

    @property
    def noise(self) -> NoiseModel | None:
        """On all subcarriers, from the lowest to the highest, in the input's units."""

    @property
    def levels(self) -> Levels:
        """Of the latest frame."""

    def take(self, results: list[DecodeResult], /) -> None:
        """These have a payload. A strategy that learns across frames decodes it now."""


def in_input_units(covariance: Array, unit: float) -> NoiseModel:
    """From a covariance in units of this amplitude. One too faint for a model is raised to the faintest."""
    return NoiseModel(covariance * max(unit**2, 2 * VARIANCE_RANGE[0] / covariance.diagonal().real.min()))
