"""BPSK, QPSK and square QAM: Gray coded, of unit energy, with even bits on I."""

from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _native
from .._checks import Array
from .._lazy import Lazy
from .code import Encoder

# The axes, and the bits on each.
_SHAPES = {
    "bpsk": (1, 1), "qpsk": (2, 1), "16qam": (2, 2), "64qam": (2, 3), "256qam": (2, 4), "1024qam": (2, 5),
}  # fmt: skip
MODULATIONS = tuple(_SHAPES)


def as_floats(samples: Array) -> Array:
    """Samples as float32, with a last axis of one part if they are real or two if complex."""
    kind = np.complex64 if np.iscomplexobj(samples) else np.float32
    return np.ascontiguousarray(samples, kind)[..., None].view(np.float32)


class Modulation(Lazy):
    """Maps along the last axis. Zero bits fill a frame's last symbol."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.axes, self.axis_bits = _SHAPES[name]
        self.bits = self.axes * self.axis_bits
        self.is_complex = self.axes == 2
        # An axis's first bit is its sign, and each further bit folds the rest: 5G's mapping, negated.
        signs = 2.0 * (np.arange(1 << self.axis_bits)[:, None] >> np.arange(self.axis_bits) & 1) - 1
        levels = np.ones(len(signs))
        for bit in range(self.axis_bits - 1, 0, -1):
            levels = 2 ** (self.axis_bits - bit) + signs[:, bit] * levels
        self.levels = (signs[:, 0] * levels / np.sqrt(self.axes * np.mean(levels**2))).astype(np.float32)

    @cached_property
    def kernel(self) -> _native.Constellation:
        return _native.Constellation(self.axes, self.axis_bits, self.levels)

    def symbols(self, n: int) -> int:
        return -(-n // self.bits)

    def padded(self, values: Array) -> Array:
        """Bits or LLRs, with zeros added up to a whole symbol."""
        missing = -values.shape[-1] % self.bits
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, missing)]) if missing else values

    def modulate(self, bits: Array) -> Array:
        bits = self.padded(bits)
        if self.axis_bits == 1:
            values = bits.astype(np.float32, order="C")
            values *= 2 * self.levels[1]
            values -= self.levels[1]
        else:
            grouped = bits.reshape(*bits.shape[:-1], bits.shape[-1] // self.bits, self.axis_bits, 2)
            index = grouped[..., 0, :].copy()
            for bit in range(1, self.axis_bits):
                index |= grouped[..., bit, :] << bit
            values = self.levels[index].reshape(*bits.shape[:-1], 2 * grouped.shape[-3])
        return values.view(np.complex64) if self.is_complex else values

    def llr(self, samples: Array, variance: Array | float) -> Array:
        """Exact LLRs. ``variance`` is E|z|², and broadcasts against the samples."""
        parts = as_floats(samples)
        precision = (parts.shape[-1] / np.asarray(variance, np.float64)).astype(np.float32)
        shape = (*samples.shape[:-1], samples.shape[-1] * self.bits)
        if self.axis_bits > 1:
            return self.kernel.demap(parts, np.broadcast_to(precision, samples.shape)).reshape(shape)
        scale = precision * np.float32(2 * self.levels[1])
        with np.errstate(over="ignore", invalid="ignore"):
            if precision.shape[-1:] in ((), (1,)):  # one flat pass is much faster than one a symbol
                llr: Array = parts[..., : self.axes].reshape(shape) * scale
                return llr
            return np.reshape(parts[..., : self.axes] * scale[..., None], shape)

    def checked_samples(self, name: str, samples: ArrayLike) -> Array:
        array = _checks.numeric(name, samples)
        if self.is_complex and not np.iscomplexobj(array):
            raise ValueError(f"{self.name} needs complex samples, but {name} is {array.dtype}")
        with np.errstate(over="ignore"):
            return np.asarray(array, np.complex64 if np.iscomplexobj(array) else np.float32)


_made = cache(Modulation)


def modulation_named(name: str) -> Modulation:
    return _made(_checks.choice("modulation", name, MODULATIONS))


def modulate(bits: ArrayLike, modulation: str = "bpsk") -> Array:
    """Map bits to symbols along the last axis: float32 for BPSK, which sends 1 as +1, else complex64."""
    return modulation_named(modulation).modulate(np.atleast_1d(_checks.bits("bits", bits)))


def demodulate(samples: ArrayLike, variance: float, modulation: str = "bpsk") -> Array:
    """The LLRs, log P(1)/P(0), of samples whose noise has the variance E|z|²."""
    scheme = modulation_named(modulation)
    return scheme.llr(
        np.atleast_1d(scheme.checked_samples("samples", samples)), _checks.positive("variance", variance)
    )


def noise_variance(ebn0_db: float, rate: float | Encoder, modulation: str = "bpsk") -> float:
    """The noise variance at this Eb/N0, for a code or its rate: real noise for BPSK, complex for the rest."""
    scheme = modulation_named(modulation)
    rate = rate.k / rate.n if hasattr(rate, "k") and hasattr(rate, "n") else rate
    ebn0 = 10 ** (_checks.real("ebn0_db", ebn0_db, -200, 200) / 10)
    return float(scheme.axes / (2 * scheme.bits * _checks.positive("rate", rate) * ebn0))
