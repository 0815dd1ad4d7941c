"""Noise recycling: decode one channel, and use its noise to help its neighbours.

The library needs only NumPy. The blocks import GNU Radio when they are first named.
"""

import importlib
import sys
from typing import Any

from ._version import __version__

try:
    importlib.import_module("._native", __name__)
except ImportError as _error:
    raise ImportError(
        f"the compiled part of gr-noiserecycling does not load in {sys.executable} ({_error}). It may be missing, or "
        "built for another Python: install the module again with the Python that imports gnuradio.gr."
    ) from _error

from .codes.bch import BchCode
from .codes.crc import CrcCode
from .codes.ldpc import LdpcCode
from .codes.linear import LinearCode, RandomLinearCode
from .codes.modulation import demodulate, modulate, noise_variance
from .codes.polar import PolarCode
from .decoders.belief import BeliefPropagation
from .decoders.decoded import Decoded, Decoder
from .decoders.gr_fec import GrFecCode, GrFecDecoder
from .decoders.grand import Orbgrand, Sgrand
from .decoders.scl import CaScl
from .noise.model import NoiseModel
from .noise.source import NoiseSource
from .recycling.plan import Plan, plan_order
from .recycling.receiver import Receiver
from .studies.rates import achievable_rates, code_rate, gauss_markov_rates, pair_bound, recycled_bler
from .studies.results import Simulation
from .studies.simulation import simulate
