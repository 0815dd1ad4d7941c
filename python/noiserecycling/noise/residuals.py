"""What is left of the samples once the symbols are taken out, and the sums that a model is fitted to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _native
from .._checks import Array
from ..codes.modulation import as_floats


@dataclass(frozen=True, eq=False)
class Summary:
    """Sums over some positions. Those of several stretches add up."""

    positions: int
    products: Array  # of z zᴴ, with the symbol variances on its diagonal
    squares: Array  # of each channel's squared power
    gaussian: int  # the mean squared power of unit Gaussian noise

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(
            self.positions + other.positions,
            self.products + other.products,
            self.squares + other.squares,
            self.gaussian,
        )

    @cached_property
    def scatter(self) -> Array:
        return self.products * (1 / self.positions)

    @cached_property
    def effective_count(self) -> float:
        """Fewer than there are, if the level varies so that a few positions outweigh the rest."""
        unevenness = np.sort(self.squares * self.positions / self.products.diagonal().real ** 2)
        median = (unevenness[len(unevenness) // 2] + unevenness[(len(unevenness) - 1) // 2]) / 2
        return self.positions / max(1.0, float(median) / self.gaussian)


@dataclass(frozen=True)
class Residuals:
    """What frames reveal of their noise. Each array has the shape (m, positions), or (m, frames, symbols)."""

    noise: Array  # the samples less the symbols' means
    symbol_variance: Array  # the symbols' variances
    energy: Array  # the squared distance to the nearest symbol

    def __len__(self) -> int:
        return int(self.noise.shape[1])

    def __getitem__(self, positions: Array) -> "Residuals":
        if positions.all():
            return self
        return Residuals(
            *(
                np.compress(positions, part, axis=1)
                for part in (self.noise, self.symbol_variance, self.energy)
            )
        )

    @classmethod
    def of_noise(cls, noise: Array) -> "Residuals":
        """From samples that hold no symbols."""
        energy = np.abs(noise) ** 2
        return cls(noise, np.full_like(energy, 1e-7 * energy.mean() + 1e-25), energy)

    @classmethod
    def joined(cls, parts: list["Residuals"]) -> "Residuals":
        if len(parts) == 1:
            return parts[0]
        return cls(
            *(
                np.hstack([getattr(part, name) for part in parts])
                for name in ("noise", "symbol_variance", "energy")
            )
        )

    def summary(self) -> Summary:
        m, is_complex = len(self.noise), np.iscomplexobj(self.noise)
        parts, symbol_variances, squares = _native.widened(as_floats(self.noise), self.symbol_variance)
        matrix: Array = parts @ parts.T  # NumPy halves the work of this product only for real matrices
        if is_complex:
            real, matrix = matrix, np.empty((m, m), complex)
            matrix.real, matrix.imag = real[:m, :m] + real[m:, m:], real[m:, :m] - real[:m, m:]
        matrix.flat[:: m + 1] += symbol_variances
        return Summary(len(self), matrix, squares, 2 if is_complex else 3)
