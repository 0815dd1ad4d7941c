"""Adapters that let gr-fec's encoder and decoder objects serve as a code and a decoder."""

import ctypes
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..codes.code import Code
from .compiled import checked_llr
from .decoded import Decoded

_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)
_SLACK = 4096  # bytes; some of gr-fec's codecs read and write past their frames
_in_use = threading.Lock()  # gr-fec's objects keep state, and flowgraphs share them


def _check_codec(name: str, codec: object) -> None:
    if not hasattr(codec, "generic_work"):
        raise ValueError(
            f"{name} must be one gr-fec {name} object, with parallelism 0, not {_checks.quoted(codec)}"
        )


def each_frame(codec: Any, frames: Array, size: int) -> Array:
    """The ``size`` bytes that the codec makes of each row."""
    rows = np.ascontiguousarray(frames).view(np.uint8)
    given, made = np.zeros(rows.shape[1] + _SLACK, np.uint8), np.zeros(8 * size + _SLACK, np.uint8)
    pointers = [_capsule(buffer.ctypes.data, None, None) for buffer in (given, made)]
    out = np.empty((len(rows), size), np.uint8)
    with _in_use:
        for row, result in zip(rows, out, strict=True):
            given[: len(row)] = row
            codec.generic_work(*pointers)
            result[:] = made[:size]
    return out


class GrFecCode(Code):
    """A gr-fec encoder as a code. Its frames must stand alone: streaming convolutional codes do not."""

    def __init__(self, encoder: Any) -> None:
        _check_codec("encoder", encoder)
        super().__init__(encoder.get_output_size(), encoder.get_input_size())
        self._encoder = encoder
        probe = np.zeros((3, self.k), np.uint8)
        probe[1] = 1
        words = self._encode(probe)
        if np.any(words[0] != words[2]):
            raise ValueError(
                "this gr-fec encoder carries state from frame to frame; use a terminated or tail-biting one"
            )

    def _encode(self, messages: Array) -> Array:
        if self._encoder.get_input_conversion() == "pack":
            messages = np.packbits(messages, axis=1)
        if self._encoder.get_output_conversion() == "packed_bits":
            return np.unpackbits(each_frame(self._encoder, messages, -(-self.n // 8)), axis=1)[:, : self.n]
        return each_frame(self._encoder, messages, self.n) & 1


class GrFecDecoder:
    """A gr-fec decoder, with the encoder that it undoes. It is given the LLRs times ``llr_scale``.

    gr-fec's decoders cannot report failure, so a frame is ``valid`` if its codeword is likelier right than
    wrong.
    """

    def __init__(self, encoder: Any, decoder: Any, llr_scale: float = 1.0) -> None:
        self.code = encoder if isinstance(encoder, Code) else GrFecCode(encoder)
        _check_codec("decoder", decoder)
        self._decoder, self._scale = decoder, _checks.positive("llr_scale", llr_scale)
        sizes = decoder.get_input_size(), decoder.get_output_size()
        if sizes != (self.code.n, self.code.k) or decoder.get_history():
            raise ValueError(
                f"the gr-fec decoder must map frames of {self.code.n} values to {self.code.k} bits "
                "with no history, "
                f"but maps {sizes[0]} to {sizes[1]} with a history of {decoder.get_history()}"
            )

    def decode(self, llr: ArrayLike) -> Decoded:
        values, codec, k = checked_llr(llr, self.code.n), self._decoder, self.code.k
        given: Array = np.clip(np.nan_to_num(values), -30, 30) * np.float32(self._scale)
        conversion = codec.get_input_conversion()
        if conversion == "uchar":  # eight steps a nat fill the byte without clipping typical frames
            given = np.clip(np.rint(8 * given + codec.get_shift()), 0, 255).astype(np.uint8)
        elif conversion == "packed_bits":
            given = np.packbits(given > 0, axis=1)
        else:
            given += np.float32(codec.get_shift())
        if codec.get_output_conversion() == "unpack":
            message: Array = np.unpackbits(each_frame(codec, given, -(-k // 8)), axis=1)[:, :k]
        else:
            message = each_frame(codec, given, k) & 1
        out = Decoded.from_message(self.code, values, message)
        out.valid = out.confidence > 0.5
        return out
