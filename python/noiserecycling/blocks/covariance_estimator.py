from .._checks import Array
from .._threads import keep_blas_single_threaded
from ..noise.learning import DEFAULT_MEMORY
from ..noise.model import NoiseModel
from ..recycling.blind import BlindEstimator
from ._frame_block import FrameBlock, by_channel, channel_ports
from ._messages import MODEL_OUT, ModelPorts


class covariance_estimator(ModelPorts, FrameBlock):
    """Learns the noise of m streams with no decoder, and publishes each new model on the ``model`` port.

    The streams carry symbols of this modulation, or noise alone if it is None. The model rests on the last
    ``memory`` frames of ``frame`` samples.
    """

    def __init__(
        self,
        channels: int,
        modulation: str | None = "bpsk",
        frame: int = 128,
        memory: int = DEFAULT_MEMORY,
        complex_samples: bool = False,
        vector: bool = False,
    ) -> None:
        self._estimator = estimator = BlindEstimator(channels, modulation, frame, memory)
        FrameBlock.__init__(
            self,
            channel_ports(
                estimator.channels, estimator.is_complex or complex_samples, vector, estimator.frame
            ),
            [],
        )
        keep_blas_single_threaded()
        self.message_port_register_out(MODEL_OUT)

    @property
    def noise(self) -> NoiseModel | None:
        return self._estimator.noise

    def _process(self, frames: list[Array]) -> list[Array]:
        self._estimator.observe(by_channel(frames))
        self._publish(self.noise)
        return []
