"""Step one of soft recycling: every channel's extrinsic LLRs, as suits the noise's structure."""

import numpy as np

from .. import _native
from .._checks import Array
from ..codes.modulation import as_floats
from ..noise.model import NoiseModel
from ..noise.source import real_form
from ..noise.structure import Factors, Forest, depths
from .strategy import Setup

_SWEEPS = 2  # of expectation propagation: one to learn from the first rows, one to pass that back
_DEFINITE = 0.999  # keeps the shared part of a dense covariance positive definite
# An edge of a tree costs the square of the points, so beyond 64-QAM a tree is taken as a dense covariance.
_MOST_TREE_BITS = 6


class Detector:
    def __init__(self, setup: Setup, noise: NoiseModel, is_complex: bool) -> None:
        self._setup, self._variances = setup, noise.variances
        self._order = np.concatenate([setup.data, setup.references])  # the kernels want data first
        self._parts = 2 if is_complex else 1
        structure = noise._structure
        self._kernel: _native.TreeDetector | _native.FactorDetector | None
        if isinstance(structure, Forest) and not structure.edges:
            self._kernel = None
        elif isinstance(structure, Forest) and setup.modulation.bits <= _MOST_TREE_BITS:
            self._kernel = self._tree(structure)
        elif isinstance(structure, Factors):
            loadings = self._real(structure.loadings[self._order] / np.sqrt(self._parts))
            self._kernel = self._factors(structure.diagonal, loadings, np.eye(loadings.shape[1]))
        else:
            # The largest multiple of the genie's variances that leaves the rest a covariance.
            root = np.sqrt(noise.genie_variances)
            white = root**2 * _DEFINITE / np.linalg.eigvalsh(noise._precision * np.outer(root, root))[-1]
            shared = (noise.covariance - np.diag(white))[np.ix_(self._order, self._order)]
            self._kernel = self._factors(white, None, self._real(shared / self._parts))

    @property
    def is_plain(self) -> bool:
        """Whether beliefs about one channel say nothing about another."""
        return self._kernel is None

    def _real(self, matrix: Array) -> Array:
        return real_form(matrix) if self._parts == 2 else matrix

    def _factors(self, white: Array, loadings: Array | None, shared: Array) -> _native.FactorDetector:
        rows = np.repeat(white[self._order] / self._parts, self._parts)
        constellation, data = self._setup.modulation.kernel, len(self._setup.data)
        return _native.FactorDetector(constellation, len(white), data, rows, loadings, shared, _SWEEPS)

    def _tree(self, forest: Forest) -> _native.TreeDetector:
        data, place = self._setup.data, np.argsort(self._order)
        rows, columns, values = forest.precision()
        rows, columns = place[rows], place[columns]
        row_ends = np.cumsum(np.bincount(rows))[: len(data)]
        entries = np.argsort(rows, kind="stable")[: row_ends[-1]]
        above = forest.parents[data]
        parents = np.where((above >= 0) & self._setup.is_data[above], place[above], -1)
        order = np.argsort(depths(parents), kind="stable")
        constellation = self._setup.modulation.kernel
        return _native.TreeDetector(
            constellation,
            len(place),
            row_ends,
            columns[entries],
            values[entries] * self._parts,
            order,
            parents,
        )

    def detect(self, samples: Array, priors: Array | None, inverse_gains: Array | None) -> Array:
        """From samples of shape (m, positions) to LLRs of shape (data, positions * bits)."""
        setup, kernel = self._setup, self._kernel
        if kernel is None:
            variance = setup.data_rows(self._variances)[:, None]
            if inverse_gains is not None:
                variance = variance.astype(np.float32) * np.abs(setup.data_rows(inverse_gains)) ** 2
            return setup.modulation.llr(setup.data_rows(samples), variance)
        if setup.data[-1] >= len(setup.data):
            samples, inverse_gains = (
                samples[self._order],
                None if inverse_gains is None else inverse_gains[self._order],
            )
        return kernel.detect(
            as_floats(samples), priors, None if inverse_gains is None else as_floats(inverse_gains)
        )
