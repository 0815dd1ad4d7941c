"""What a decoder returns, and what a receiver asks of a decoder."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..codes.code import Encoder


@dataclass(eq=False)
class Decoded:
    """A batch of decoded frames. A failed frame holds a best guess, with ``valid`` false."""

    message: Array  # (frames, k)
    codeword: Array  # (frames, n), in transmit order
    valid: Array  # (frames,): passed the decoder's checks
    confidence: Array  # (frames,): the probability of being right
    effort: Array  # (frames,): queries, list size or iterations
    soft: Array | None = None  # (frames, n): posterior LLRs, if the decoder gives them

    @classmethod
    def from_message(
        cls, code: Encoder, llr: ArrayLike, message: ArrayLike, valid: ArrayLike = True
    ) -> "Decoded":
        """Complete the result of a decoder that finds only messages, judging confidence from the LLRs."""
        bits = _checks.bits("message", message)
        codeword = code.encode(bits)
        confidence = lone_confidence(np.asarray(llr), codeword, code.k)
        passed = np.broadcast_to(np.asarray(valid, bool), confidence.shape).copy()
        return cls(bits, codeword, passed, confidence * passed, np.ones(len(bits), np.int64))


class Decoder(Protocol):
    """Anything with these two members works in a Receiver and in the blocks."""

    @property
    def code(self) -> Encoder: ...
    def decode(self, llr: Array, /) -> Decoded: ...


def lone_confidence(llr: Array, codeword: Array, k: int) -> Array:
    """The chance that each codeword was sent, if the code's other words fall at random."""
    support = np.clip(np.nan_to_num(llr.astype(np.float64)), -1e9, 1e9) * (2.0 * codeword - 1)
    surprise = np.logaddexp(0, -support).sum(axis=-1)
    log_odds = surprise - (codeword.shape[-1] - k) * np.log(2)
    confidence: Array = 1 / (1 - np.expm1(-surprise) * np.exp(np.clip(log_odds, -700, 700)))
    return confidence


def empty_result(frames: int, n: int, k: int, soft: bool = False) -> Decoded:
    return Decoded(
        np.empty((frames, k), np.uint8),
        np.empty((frames, n), np.uint8),
        np.empty(frames, bool),
        np.empty(frames, np.float64),
        np.empty(frames, np.int64),
        np.empty((frames, n), np.float32) if soft else None,
    )


def check_decoder(name: str, decoder: object) -> None:
    code = getattr(decoder, "code", None)
    if not callable(getattr(decoder, "decode", None)) or not (hasattr(code, "n") and hasattr(code, "k")):
        raise ValueError(
            f"{name} must be a decoder, with decode(llr) and a code, such as Orbgrand(code); "
            f"not {_checks.quoted(decoder)}"
        )


def check_result(decoder: Decoder, result: Decoded, frames: int) -> Decoded:
    """Refuse a user's result whose shapes would broadcast silently."""
    n, k = decoder.code.n, decoder.code.k
    shapes = {
        "message": (frames, k),
        "codeword": (frames, n),
        "valid": (frames,),
        "confidence": (frames,),
        "effort": (frames,),
    }
    for field, shape in shapes.items():
        found = np.shape(getattr(result, field)) if hasattr(result, field) else "no such field"
        if found != shape:
            raise ValueError(
                f"{type(decoder).__name__}.decode must return a Decoded whose {field} has shape "
                f"{shape}, not {found}"
            )
    return Decoded(
        _checks.bits("a decoder's message", result.message),
        _checks.bits("a decoder's codeword", result.codeword),
        np.asarray(result.valid, bool),
        np.clip(np.nan_to_num(np.asarray(result.confidence, np.float64)), 0, 1),
        np.asarray(result.effort, np.int64),
        getattr(result, "soft", None),
    )
