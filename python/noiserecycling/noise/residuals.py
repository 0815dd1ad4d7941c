"""What is left of the samples once the symbols are taken out, and the sums that a model is fitted to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _native
from .._checks import Array
from ..codes.modulation import as_floats


@dataclass(frozen=True, eq=False)
class Summary:
    """Sums over some positions. Those of several stretches add up, or lie along a first axis."""

    positions: Array
    products: Array  # of z zᴴ, with the symbol variances on its diagonal
    squares: Array  # of each channel's squared power

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(*map(np.add, self.sums, other.sums))

    def __getitem__(self, stretches: int | slice | Array | None) -> "Summary":
        return Summary(*(part[stretches] for part in self.sums))

    @property
    def sums(self) -> tuple[Array, Array, Array]:
        return self.positions, self.products, self.squares

    @cached_property
    def scatter(self) -> Array:
        scatter: Array = self.products * (1 / self.positions)[..., None, None]
        return scatter

    @cached_property
    def effective_count(self) -> Array:
        """Fewer than there are, if the level varies so that a few positions outweigh the rest."""
        powers, m = self.products.diagonal(axis1=-2, axis2=-1).real, self.squares.shape[-1]
        unevenness = np.sort(self.squares * self.positions[..., None] / powers**2)
        gaussian = 2 if np.iscomplexobj(self.products) else 3  # the mean squared power of unit noise
        median = (unevenness[..., m // 2] + unevenness[..., (m - 1) // 2]) / 2
        count: Array = self.positions / np.maximum(1, median / gaussian)
        return count


@dataclass(frozen=True)
class Residuals:
    """What frames reveal of their noise. Each array has the shape (m, positions), or (m, frames, symbols)."""

    noise: Array  # the samples less the symbols' means
    symbol_variance: Array  # the symbols' variances
    energy: Array  # the squared distance to the nearest symbol

    def __len__(self) -> int:
        return int(self.noise.shape[1])

    @property
    def parts(self) -> tuple[Array, Array, Array]:
        return self.noise, self.symbol_variance, self.energy

    def __getitem__(self, positions: Array) -> "Residuals":
        if positions.all():
            return self
        return Residuals(*(np.compress(positions, part, axis=1) for part in self.parts))

    def of_frames(self, frames: slice) -> "Residuals":
        return Residuals(self.noise[:, frames], self.symbol_variance[:, frames], self.energy[:, frames])

    @classmethod
    def of_noise(cls, noise: Array) -> "Residuals":
        """From samples that hold no symbols."""
        energy = np.abs(noise) ** 2
        floor = 1e-7 * energy.mean(axis=(0, -1), keepdims=True) + 1e-25
        return cls(noise, np.zeros_like(energy) + floor, energy)

    @classmethod
    def joined(cls, parts: list["Residuals"]) -> "Residuals":
        return cls(*map(np.hstack, zip(*(each.parts for each in parts), strict=True)))

    def summary(self) -> Summary:
        return self.summaries(1)[0]

    def summaries(self, stretches: int, counted: Array | None = None) -> Summary:
        """Of so many equal stretches, and of the marked positions alone."""
        m, noise, symbol_variance = len(self.noise), self.noise, self.symbol_variance
        if counted is not None:
            noise, symbol_variance = noise * counted, symbol_variance * counted
        wide, symbol_variances, squares = _native.widened(
            as_floats(noise.reshape(m * stretches, -1)), symbol_variance.reshape(m * stretches, -1)
        )
        parts = wide.reshape(-1, stretches, wide.shape[1]).swapaxes(0, 1)
        products = parts @ parts.swapaxes(1, 2)  # NumPy halves the work of this only for real matrices
        if np.iscomplexobj(noise):
            real, products = products, np.empty((stretches, m, m), complex)
            products.real = real[:, :m, :m] + real[:, m:, m:]
            products.imag = real[:, m:, :m] - real[:, :m, m:]
        products.reshape(stretches, -1)[:, :: m + 1] += symbol_variances.reshape(m, -1).T
        positions = (
            np.full(stretches, wide.shape[1]) if counted is None else counted.reshape(stretches, -1).sum(1)
        )
        return Summary(positions, products, squares.reshape(m, -1).T)


@dataclass(frozen=True)
class Evidence:
    """What some frames give a learner."""

    residuals: Residuals  # by channel, frame and symbol
    usable: Array  # by frame and symbol
    in_doubt: Array  # by frame: whether some word is likely to be wrong

    @classmethod
    def whole(cls, residuals: Residuals) -> "Evidence":
        shape = residuals.noise.shape[1:]
        return cls(residuals, np.ones(shape, bool), np.zeros(shape[0], bool))

    def __len__(self) -> int:
        return len(self.usable)

    def __getitem__(self, frames: slice) -> "Evidence":
        return Evidence(self.residuals.of_frames(frames), self.usable[frames], self.in_doubt[frames])

    def __add__(self, later: "Evidence") -> "Evidence":
        return Evidence(
            Residuals.joined([self.residuals, later.residuals]),
            np.concatenate([self.usable, later.usable]),
            np.concatenate([self.in_doubt, later.in_doubt]),
        )

    def positions(self) -> Residuals:
        """The usable ones, in a row."""
        return Residuals(*(part.reshape(len(part), -1) for part in self.residuals.parts))[self.usable.ravel()]
