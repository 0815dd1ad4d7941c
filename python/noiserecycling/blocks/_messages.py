"""Noise models, plans, counts and bytes as messages."""

import math
import struct
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pmt

from .. import _native
from .._checks import Array
from ..noise.model import NoiseModel
from ..ofdm.frame_log import FrameRecord
from ..recycling.plan import Plan, Planner
from ._block import Block

MODEL_IN, MODEL_OUT, PLAN = map(pmt.intern, ["noise", "model", "plan"])
_PARENTS = pmt.intern("parents")
# A PMT's integer is a C long, which on Windows has 32 bits. A count of samples outgrows that in two minutes,
# and then goes as a uint64.
LARGEST_LONG = 2 ** (8 * struct.calcsize("l") - 1) - 1
_MATRIX_READERS = [
    (pmt.is_f32vector, pmt.f32vector_elements),
    (pmt.is_f64vector, pmt.f64vector_elements),
    (pmt.is_c32vector, pmt.c32vector_elements),
    (pmt.is_c64vector, pmt.c64vector_elements),
]
_SCALAR_READERS = [
    (pmt.is_real, pmt.to_double),
    (pmt.is_bool, pmt.to_bool),
    (pmt.is_integer, pmt.to_long),
    (pmt.is_uint64, pmt.to_uint64),
    (pmt.is_symbol, pmt.symbol_to_string),
]
# Versions of GNU Radio differ in whether they write a complex vector's parts as floats or as doubles.
_HAS_WIDE_COMPLEX = len(pmt.serialize_str(pmt.init_c32vector(100, 100 * [0j]))) > 1600


def _body(message: Any) -> Any:
    return pmt.cdr(message) if pmt.is_pair(message) else message


def model_message(model: NoiseModel) -> Any:
    """A PDU that holds the covariance, row by row."""
    make = pmt.init_c64vector if np.iscomplexobj(model.covariance) else pmt.init_f64vector
    return pmt.cons(
        pmt.to_pmt({"channels": model.channels}),
        make(model.covariance.size, model.covariance.ravel().tolist()),
    )


def model_of(message: Any) -> NoiseModel:
    body = _body(message)
    values: Array = np.array(next((read(body) for fits, read in _MATRIX_READERS if fits(body)), []))
    side = math.isqrt(len(values))
    if not len(values) or side * side != len(values):
        raise ValueError(
            "a noise model's message must be a PDU or a vector with the m x m covariance, row by row"
        )
    return NoiseModel(values.reshape(side, side))


def plan_message(plan: Plan) -> Any:
    """The model's PDU, whose metadata also has each channel's parent, or -1."""
    model, parents = model_message(plan.noise), plan._parent_array.tolist()
    return pmt.cons(
        pmt.dict_add(pmt.car(model), _PARENTS, pmt.init_s32vector(len(parents), parents)), pmt.cdr(model)
    )


def plan_of(message: Any) -> Plan:
    noise, metadata = model_of(message), pmt.car(message) if pmt.is_pair(message) else pmt.PMT_NIL
    listed = pmt.dict_ref(metadata, _PARENTS, pmt.PMT_NIL) if pmt.is_dict(metadata) else pmt.PMT_NIL
    parents = np.array(pmt.s32vector_elements(listed) if pmt.is_s32vector(listed) else [], int)
    if len(parents) != noise.channels or parents.min() < -1 or parents.max() >= noise.channels:
        raise ValueError("a plan's message must have each channel's parent, as the planner block sends it")
    ancestors = parents
    for _ in range(noise.channels.bit_length()):
        ancestors = np.where(ancestors < 0, -1, ancestors[ancestors])
    if ancestors.max() >= 0:
        raise ValueError("the parents in a plan's message form a loop")
    return Planner(noise).plan(parents)


def _message(values: dict[str, Any], data: bytes | None) -> Any:
    return pmt.deserialize_str(_native.pmt_wire(values, data, LARGEST_LONG, _HAS_WIDE_COMPLEX, np.uint64))


def dict_message(values: dict[str, Any]) -> Any:
    """Of flags, numbers, text, complex vectors or further dicts. An array's rows follow each other."""
    return _message(values, None)


def status_message(values: Mapping[str, Any]) -> Any:
    """With the last item first, as if they had been added to a PMT's dict in their order."""
    return dict_message(dict(reversed(list(values.items()))))


def record_message(record: FrameRecord) -> Any:
    """A dict, without the fields that are not known. The channels of several antennas follow each other."""
    return status_message({name: value for name, value in vars(record).items() if value is not None})


def bytes_message(data: bytes | Array, metadata: dict[str, Any] | None = None) -> Any:
    """A PDU of bytes, or of an array's floats."""
    if isinstance(data, np.ndarray) and data.dtype == np.float32:
        return pmt.cons(dict_message(metadata or {}), pmt.init_f32vector(len(data), data.tolist()))
    return _message(metadata or {}, bytes(data))


def pdu_sharing(data: bytes, metadata: dict[str, Any], shared: Any) -> Any:
    """A PMT's dict is a list, so PDUs can share its end, which is a ``dict_message``."""
    message = _message(metadata, data)
    pmt.set_cdr(pmt.nthcdr(len(metadata) - 1, pmt.car(message)), shared)
    return message


def scalars_of(message: Any) -> dict[str, Any]:
    """The flags, real numbers and text in a PDU's metadata."""
    if not pmt.is_pair(message) or not pmt.is_dict(pmt.car(message)):
        return {}
    scalars, rest = {}, pmt.dict_items(pmt.car(message))
    while pmt.is_pair(rest) and pmt.is_pair(pair := pmt.car(rest)):
        key, value, rest = pmt.car(pair), pmt.cdr(pair), pmt.cdr(rest)
        if read := next((read for fits, read in _SCALAR_READERS if fits(value)), None):
            scalars[pmt.write_string(key)] = read(value)
    return scalars


def bytes_of(message: Any) -> bytes:
    body = _body(message)
    if pmt.is_symbol(body):
        return str(pmt.symbol_to_string(body)).encode()
    if not pmt.is_u8vector(body):
        raise ValueError("a message must be a PDU of bytes, or text")
    return bytes(pmt.u8vector_elements(body))


class ModelPorts(Block):
    """Message ports for blocks that take or publish noise models.

    A bad message is logged and changes nothing.
    """

    set_noise: Callable[[NoiseModel], None]
    message_port_register_in: Any
    message_subscribers: Any
    message_port_pub: Any
    set_msg_handler: Any
    _published: object = None

    def _accept_models(self) -> None:
        self.message_port_register_in(MODEL_IN)
        self.set_msg_handler(MODEL_IN, self._on_model)

    def _on_model(self, message: Any) -> None:
        try:
            self.set_noise(model_of(message))
        except ValueError as error:
            self._warn(f"keeping the noise model: {error}")

    def _publish(self, model: NoiseModel | None) -> None:
        """Publish the model if it is new and anything listens."""
        if model is not None and model is not self._published and self._has_listeners():
            self._published = model
            self.message_port_pub(MODEL_OUT, model_message(model))

    def _has_listeners(self) -> bool:
        return not pmt.is_null(self.message_subscribers(MODEL_OUT))
