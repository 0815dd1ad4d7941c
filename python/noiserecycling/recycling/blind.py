"""Learning the noise with no decoder."""

import numpy as np

from .. import _checks
from .._checks import Array
from ..codes.code import Code
from ..codes.modulation import modulation_named
from ..decoders.decoded import Decoded
from ..noise.learning import Learner
from ..noise.model import NoiseModel
from ..noise.residuals import Residuals
from .adaptive import evidence_of
from .frames import Frames
from .receiver import Receiver


class _NoDecoder:
    """Knows nothing about its bits, which leaves a soft receiver with its detector alone."""

    def __init__(self, n: int) -> None:
        self.code = Code(n, n)

    def decode(self, llr: Array) -> Decoded:
        bits, nothing = (llr > 0).view(np.uint8), np.zeros(len(llr))
        return Decoded(bits, bits, nothing, nothing, nothing)


class BlindEstimator:
    """Takes frames of ``frame`` samples, which hold noise alone if ``modulation`` is None."""

    def __init__(self, channels: int, modulation: str | None, frame: int, memory: int) -> None:
        self._learner = Learner(channels, memory)
        self.channels, self.frame = self._learner.channels, _checks.integer("frame", frame, 16, 65536)
        self._receiver, self.is_complex = None, False
        if modulation is not None:
            scheme = modulation_named(modulation)
            decoders = [_NoDecoder(self.frame * scheme.bits)] * self.channels
            self._receiver = Receiver(decoders, None, "soft", modulation=modulation, rounds=1, memory=memory)
            self.is_complex = scheme.is_complex

    @property
    def noise(self) -> NoiseModel | None:
        if self._receiver:
            return self._receiver.noise
        return self._learner.states.average if self._learner.states else None

    def observe(self, samples: Array) -> None:
        """Take samples of shape (m, frames, frame)."""
        if self._receiver:
            self._receiver.decode(samples)
            return
        frames = Frames.cleaned(np.array(samples))
        while len(frames):
            run = frames[: self._learner.frames_ahead]
            frames = frames[self._learner.observe(evidence_of(run, Residuals.of_noise(run.samples))) :]
