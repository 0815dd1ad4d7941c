from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray

_Array = NDArray[Any]

def instruction_sets() -> list[str]: ...
def instruction_set() -> str: ...
def use_instruction_set(name: str, /) -> None: ...
def block_extrinsics(llr: _Array, codeword: _Array, confidence: _Array, /) -> _Array: ...
def llr_scales(llr: _Array, wanted: float, enough: float, /) -> _Array: ...
def correlated_gaussian(seed: int, start: int, count: int, factor: _Array, /) -> _Array: ...
def maximum_arborescence(weight: _Array, root: int, /) -> list[int]: ...
def all_below(values: _Array, limit: float, /) -> bool: ...
def moved_symbols(values: _Array, width: int, sources: _Array, rows: int, filler: float, /) -> _Array: ...
def widened(noise: _Array, symbol_variance: _Array, /) -> tuple[_Array, _Array, _Array]: ...
def forward_backward(evidence: _Array, on: float, off: float, /) -> _Array: ...

class BitMatrix:
    def __init__(self, bits: _Array, /) -> None: ...
    def multiply(self, bits: _Array, /) -> _Array: ...
    def reduce(self, candidates: ArrayLike, /) -> list[int]: ...
    def unpack(self) -> _Array: ...

class CheckEncoder:
    def __init__(self, check_ends: _Array, edges: _Array, order: _Array, most_bits: int, /) -> None: ...
    @property
    def message(self) -> list[int]: ...
    def encode(self, bits: _Array, /) -> _Array: ...

class Crc:
    def __init__(self, polynomial: int, length: int, /) -> None: ...
    def parity(self, bits: _Array, /) -> _Array: ...

class LiftedCode:
    def __init__(
        self, layers: list[list[tuple[int, int]]], lifting: int, systematic: int, k: int, sent: _Array, /
    ) -> None: ...
    def encode(self, bits: _Array, /) -> _Array: ...

class _Decoder:
    def decode(
        self,
        llr: _Array,
        message: _Array,
        codeword: _Array,
        valid: _Array,
        confidence: _Array,
        effort: _Array,
        soft: _Array | None,
    ) -> None: ...

class Orbgrand(_Decoder):
    def __init__(
        self, columns: _Array, information: _Array, even: bool, limit: int, line: bool, /
    ) -> None: ...

class Sgrand(_Decoder):
    def __init__(self, columns: _Array, information: _Array, even: bool, limit: int, /) -> None: ...

class PlainGuessing(_Decoder):
    def __init__(self, columns: _Array, information: _Array, limit: int, heap: bool, /) -> None: ...

class PolarList(_Decoder):
    def __init__(
        self,
        frozen: _Array,
        checks: _Array,
        message: _Array,
        sent: _Array,
        shortened: _Array,
        sizes: Sequence[int],
        /,
    ) -> None: ...

class LiftedMinSum(_Decoder):
    def __init__(self, code: LiftedCode, iterations: int, /) -> None: ...

class SparseDecoder(_Decoder):
    def __init__(
        self,
        variables: int,
        check_ends: _Array,
        edges: _Array,
        sent: _Array,
        message: _Array,
        zeros: _Array,
        iterations: int,
        sum_product: bool,
        /,
    ) -> None: ...

class Constellation:
    def __init__(self, axes: int, axis_bits: int, levels: _Array, /) -> None: ...
    def demap(self, samples: _Array, precision: _Array, /) -> _Array: ...
    def residuals(
        self, is_data: _Array, samples: _Array, inverse_gains: _Array | None, beliefs: _Array | None, /
    ) -> tuple[_Array, _Array]: ...
    def distances(self, is_data: _Array, samples: _Array, inverse_gains: _Array | None, /) -> _Array: ...

class TreeDetector:
    def __init__(
        self,
        constellation: Constellation,
        channels: int,
        row_ends: _Array,
        columns: _Array,
        values: _Array,
        order: ArrayLike,
        parents: ArrayLike,
        /,
    ) -> None: ...
    def detect(self, samples: _Array, priors: _Array | None, inverse_gains: _Array | None, /) -> _Array: ...

class LinearDetector:
    def __init__(
        self, constellation: Constellation, data: int, white: _Array, loadings: _Array, /
    ) -> None: ...
    def detect(self, samples: _Array, priors: _Array | None, inverse_gains: _Array | None, /) -> _Array: ...

class FactorDetector:
    def __init__(
        self,
        constellation: Constellation,
        channels: int,
        data: int,
        white: _Array,
        loadings: _Array | None,
        shared: _Array,
        sweeps: int,
        /,
    ) -> None: ...
    def detect(self, samples: _Array, priors: _Array | None, inverse_gains: _Array | None, /) -> _Array: ...

class Acquisition:
    def __init__(self, preamble: _Array, prefix: int, used: int, /) -> None: ...
    @property
    def length(self) -> int: ...
    @property
    def before(self) -> int: ...
    @property
    def after(self) -> int: ...
    def search(self, samples: _Array, /) -> tuple[int, float] | None: ...

class Equaliser:
    def __init__(
        self,
        known: _Array,
        prefix: int,
        data: _Array,
        pilots: _Array,
        order: _Array,
        header_mask: _Array,
        basis: _Array,
        prior: _Array,
        header_decoder: PolarList,
        /,
    ) -> None: ...
    def equalise(
        self, samples: _Array, offset: float, equalised: _Array, inverse_gains: _Array, frame: int
    ) -> tuple[_Array, float, float] | None: ...
