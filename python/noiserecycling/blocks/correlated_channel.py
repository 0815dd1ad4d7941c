import numpy as np

from .. import _checks
from .._checks import Array
from ..noise.model import NoiseModel, as_noise_model
from ..noise.source import NoiseSource
from ._frame_block import FrameBlock, channel_ports
from ._messages import ModelPorts


class correlated_channel(ModelPorts, FrameBlock):
    """Adds the model's Gaussian noise, raised by ``level_db``, to m streams or one of vectors.

    The noise depends on the seed alone. A model that arrives on the ``noise`` port replaces the current one.
    """

    def __init__(
        self,
        noise: NoiseModel,
        seed: int = 0,
        complex_samples: bool = False,
        vector: bool = False,
        level_db: float = 0.0,
    ) -> None:
        self._source = NoiseSource(noise, seed, complex_samples)
        ports = channel_ports(as_noise_model(noise).channels, complex_samples, vector)
        FrameBlock.__init__(self, ports, ports)
        self.set_level_db(level_db)
        self._accept_models()

    def set_noise(self, noise: NoiseModel) -> None:
        self._source.noise = noise

    def set_level_db(self, level_db: float) -> None:
        self._amplitude = np.float32(10 ** (_checks.real("level_db", level_db, -200, 200) / 20))

    def _process(self, frames: list[Array]) -> list[Array]:
        noise = self._source.draw(len(frames[0]))
        if self._amplitude != 1:
            noise *= self._amplitude
        if frames[0].ndim == 3:
            return [frames[0][:, 0] + noise.T]
        return [np.add(row, samples[:, 0], out=row) for row, samples in zip(noise, frames, strict=True)]
