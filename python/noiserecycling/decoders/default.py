"""The decoder that suits a code."""

from .. import _checks
from ..codes.code import Code, Encoder
from ..codes.convolutional import ConvolutionalCode
from ..codes.ldpc import LdpcCode
from ..codes.polar import PolarCode
from .belief import BeliefPropagation
from .decoded import Decoder
from .grand import USEFUL_REDUNDANCY, Orbgrand
from .scl import CaScl
from .trellis import Viterbi


def default_decoder(code: Encoder) -> Decoder:
    if not isinstance(code, Code):
        raise ValueError(f"no built-in decoder suits {_checks.quoted(code)}; give one")
    if isinstance(code, PolarCode):
        return CaScl(code)
    if isinstance(code, ConvolutionalCode):
        return Viterbi(code)
    guessable = code.n - code.k <= USEFUL_REDUNDANCY and not isinstance(code, LdpcCode)
    return Orbgrand(code) if guessable else BeliefPropagation(code)
