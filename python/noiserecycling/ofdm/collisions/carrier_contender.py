"""A frame on a single carrier in a collision. It takes its turns as a ``Contender`` does."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ... import _native
from ..._checks import Array
from ..buffer import Capture
from ..headers import SURE, UNLIKELY
from ..result import DecodeResult
from ..single_carrier import CarrierPayload, Estimate, carrier_of
from ..turbo import MOST_TURNS
from ..waveform import Unsupported, Waveform
from .contender import Progress
from .mixture import SILENCE_SYMBOLS, Mixture, Wanted
from .seed import Seed, end_of

if TYPE_CHECKING:
    from ..pending import Work


class CarrierContender:
    """Nothing of it is subtracted until its header has been read. It is no layer of the mixture, so the OFDM
    frames take what it leaves for noise, which they measure in each symbol.
    """

    def __init__(self, waveform: Waveform, mixture: Mixture, seed: Seed) -> None:
        self._waveform, self._carrier, self._mixture = waveform, carrier_of(waveform), mixture
        self.detection, self.result = seed.detection, DecodeResult(seed.detection, None)
        self.trust, self.variance, self.progress = UNLIKELY, 1.0, Progress()
        self.turns = self.refinements = 0
        self._estimate: Estimate | None = None
        self._is_refused = False  # its frame would have lasted into a silence
        first, count = self._carrier.matched(seed.detection)
        is_there = first >= mixture.origin
        heard = _native.powers(mixture.residual, first - mixture.origin, count, 1)[0] if is_there else 0
        self.power = seed.detection.match * heard
        if isinstance(seed.segment, CarrierPayload):
            result, self.trust = self.result, SURE
            result.segment, result.parts, result.decoded = seed.segment, dict(seed.parts or {}), seed.decoded
            result.is_whole = seed.decoded is not None
            self.take_turn(True)

    @property
    def end(self) -> int:
        """With the margin for which the receiver's own result of this frame waits."""
        segment = self.result.segment
        return end_of(self._waveform, self.result) + (
            segment.margin if isinstance(segment, CarrierPayload) else 0
        )

    @property
    def has_passed(self) -> bool:
        return self.result.is_whole

    @property
    def is_open(self) -> bool:
        is_settled = self.has_passed or self._is_refused or isinstance(self.result.segment, Unsupported)
        return not is_settled and self.turns < MOST_TURNS

    @property
    def state(self) -> tuple[object, bool]:
        return self.result.segment, self.has_passed

    @property
    def has_payload(self) -> bool:
        return isinstance(self.result.segment, CarrierPayload)

    def _heard(self) -> Capture:
        return Capture(self._mixture.residual, self._mixture.origin)

    def read_headers(self, _least_trust: int) -> Iterator[Wanted]:
        mixture, start = self._mixture, self.detection.start
        step = self._carrier.read_header(self.detection, self._heard(), True)
        if isinstance(step, CarrierPayload):
            first = max(self._carrier.matched(self.detection)[0], mixture.origin)
            stretch = SILENCE_SYMBOLS * self._waveform.preamble.period
            yield (wanted := Wanted(first, start + step.span - step.drift, self.power, stretch))
            is_cut = wanted.silence(mixture.heard, mixture.origin, mixture.end)
            self._is_refused = bool(is_cut) or not mixture.can_hold(wanted)
        if step and not self._is_refused:
            self.result.segment, self.trust = step, SURE

    def add_to(self, samples: Array, origin: int, factor: float) -> None:
        """Adds what has been subtracted of it to samples that start at this place."""
        if not self._estimate:
            return
        start, signal, _ = self._estimate
        low, high = max(start, origin), min(start + signal.shape[1], origin + samples.shape[1])
        if low < high:
            samples[:, low - origin : high - origin] += factor * signal[:, low - start : high - start]

    def take_turn(self, _search: bool) -> None:
        """It listens to the residual, decodes unless it has passed, and subtracts what it then believes."""
        mixture, self.turns = self._mixture, self.turns + 1
        if self.has_payload:
            self.add_to(mixture.residual, mixture.origin, 1)
            self._estimate = self._carrier.estimate(self.result, self._heard(), self.turns)
            self.variance = self._estimate.variance
            self.add_to(mixture.residual, mixture.origin, -1)

    def forget_misfits(self) -> bool:
        """Each of its turns starts afresh, so it has none."""
        return False

    def decode_alone(self, _work: "Work") -> Iterator[int]:
        """Each of its turns has had every stage."""
        return iter(())
