from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._checks import Array
from .._threads import keep_blas_single_threaded
from ..decoders.decoded import Decoder
from ..noise.model import NoiseModel, check_real
from ..recycling.plan import Plan
from ..recycling.receiver import Receiver
from ._frame_block import FrameBlock, Port, by_channel, channel_ports
from ._messages import MODEL_OUT, ModelPorts
from .decoder import tag_outcome

_LEAD = pmt.intern("lead")


class recycling_receiver(ModelPorts, FrameBlock):
    """A ``Receiver`` as a block; further keywords go to it. With ``noise=None`` it learns the noise.

    A lone decoder serves every channel; give their number as ``channels`` if no noise model does.
    Inputs: each channel's samples. Outputs: each data channel's message bits. With ``vector``, one input of
    vectors and one output, on which each frame's messages follow one another.
    The ``noise`` port takes a new model, and the ``model`` port publishes the one in use.
    The dynamic strategy tags each frame with its ``lead``. ``tags`` adds ``valid`` and ``confidence``.
    """

    def __init__(
        self,
        decoders: Sequence[Decoder | None] | Decoder,
        noise: NoiseModel | Plan | None,
        strategy: str = "static",
        re_recycle: bool = False,
        *,
        channels: int | None = None,
        complex_samples: bool = False,
        vector: bool = False,
        tags: bool = False,
        threads: int = 1,
        length_tag: str = "",
        **options: Any,
    ) -> None:
        if channels is not None and not isinstance(decoders, Sequence):
            decoders = [decoders] * _checks.channels(channels)
        self._receiver = receiver = Receiver(decoders, noise, strategy, re_recycle, **options)
        self._tags, self._threads = bool(tags), _checks.threads(threads)
        self._complex = receiver._setup.modulation.is_complex or bool(complex_samples)
        self._sizes = [decoder.code.k for decoder in receiver.decoders if decoder is not None]
        outputs = [Port(np.uint8, k) for k in ([sum(self._sizes)] if vector else self._sizes)]
        FrameBlock.__init__(
            self,
            channel_ports(receiver.channels, self._complex, vector, receiver.symbols),
            outputs,
            length_tag=length_tag,
        )
        self.set_noise(noise)
        self._accept_models()
        self.message_port_register_out(MODEL_OUT)

    def set_noise(self, noise: NoiseModel | Plan | None) -> None:
        if noise is None:
            keep_blas_single_threaded()
        else:
            check_real(noise.noise if isinstance(noise, Plan) else noise, self._complex)
        self._receiver.noise = noise
        self._most_frames = 16 if noise is None else self._batch  # learning gains nothing from more

    def _process(self, frames: list[Array]) -> list[Array]:
        results = self._receiver.decode(by_channel(frames), threads=self._threads)
        outs = [out for out in results if out is not None]
        joined = len(self._outputs) < len(outs)
        for word, out in enumerate(outs if self._tags else ()):
            tag_outcome(self, 0 if joined else word, out, sum(self._sizes[:word]) if joined else 0)
        if self._receiver.strategy == "dynamic":
            self._tag_leads(results.leads)
        self._publish(self._receiver.noise)
        return [np.hstack([out.message for out in outs])] if joined else [out.message for out in outs]

    def _tag_leads(self, leads: Array) -> None:
        """One tag for each correlated group's lead."""
        names = [pmt.from_long(channel) for channel in range(len(leads))]
        places = np.argwhere(leads.T).tolist()
        for index, port in enumerate(self._outputs):
            start = self.nitems_written(index)
            for frame, channel in places:
                self.add_item_tag(index, start + frame * port.frame, _LEAD, names[channel])
