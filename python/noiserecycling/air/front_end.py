"""What a receiver's analogue parts and its converter do to a signal."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._lazy import Setting, Stateful
from .._samples import checked_stream, checked_streams, phasors
from ..noise.model import NoiseModel
from ..noise.source import NoiseSource

_IMAGE_ANGLE = 0.7  # radians, so that the imbalance is partly of gain and partly of phase


def _amplitude(name: str, level_db: float | None) -> float:
    return 0.0 if level_db is None else 10 ** (_checks.real(name, level_db, -200, 0) / 20)


class FrontEnd(Stateful):
    """Adds phase noise, IQ imbalance and DC, then clips and quantises. A fault that is None is left out.

    Args:
        bits: of the converter, which clips I and Q at ±``full_scale``. The output keeps the input's units.
        phase_noise_deg: the RMS of a PLL's phase, which has the ``loop_bandwidth`` in cycles a sample.
        image_db: the mirror image that IQ imbalance leaves, relative to the signal.
        dc_db: relative to full scale.

    The output does not depend on how the input is chunked.

    Examples:
        >>> nr.FrontEnd(bits=3).apply([0.3 + 5j])
        array([0.25+0.75j], dtype=complex64)
    """

    full_scale = Setting(lambda _, scale: _checks.real("full_scale", scale, 1e-20, 1e20))

    def __init__(
        self,
        bits: int | None = None,
        *,
        full_scale: float = 1.0,
        phase_noise_deg: float = 0.0,
        loop_bandwidth: float = 0.005,
        image_db: float | None = None,
        dc_db: float | None = None,
        seed: int = 0,
    ) -> None:
        self._levels = None if bits is None else 1 << _checks.integer("bits", bits, 1, 24) - 1
        self.full_scale = full_scale
        self._radians = np.deg2rad(_checks.real("phase_noise_deg", phase_noise_deg, 0, 3600))
        self._pole = np.exp(-2 * np.pi * _checks.real("loop_bandwidth", loop_bandwidth, 1e-9, 0.5))
        self._image = np.complex64(_amplitude("image_db", image_db) * np.exp(1j * _IMAGE_ANGLE))
        self._dc = _amplitude("dc_db", dc_db)
        self._noise = NoiseSource(NoiseModel([[1.0]]), seed)
        self._memory = self._pole * self._noise.draw(1)[0].astype(float)

    def apply(self, samples: ArrayLike) -> Array:
        """The next samples as the radio would deliver them, in complex64.

        Their shape is (n,), or (antennas, n). The antennas share one oscillator.
        """
        given = _checks.numeric("samples", samples)
        with np.errstate(all="ignore"):
            checked = checked_streams(given, len(given)) if given.ndim == 2 else checked_stream(given)
            heard = checked.astype(np.complex64, order="C")
            if self._radians and heard.size:
                heard *= phasors(self._radians * self._phase(heard.shape[-1]))
            heard += self._image * heard.conj() + np.float32(self._dc * self.full_scale)
            if self._levels:
                parts, step = heard.view(np.float32), np.float32(self.full_scale / self._levels)
                parts[:] = np.rint(parts / step).clip(-self._levels, self._levels - 1) * step
        return heard

    def _phase(self, count: int) -> Array:
        """Of unit variance."""
        from scipy import signal

        kicks = self._noise.draw(count)[0] * np.sqrt(1 - self._pole**2)
        phase, self._memory = signal.lfilter([1.0], [1, -self._pole], kicks, zi=self._memory)
        return np.asarray(phase)
