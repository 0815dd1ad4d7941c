"""Codes, decoders and noise from plain tables, as scenarios and commands name them."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .. import _checks
from ..codes.bch import BchCode
from ..codes.code import Code
from ..codes.convolutional import ConvolutionalCode
from ..codes.crc import CrcCode
from ..codes.ldpc import LdpcCode
from ..codes.linear import LinearCode, RandomLinearCode
from ..codes.polar import PolarCode
from ..codes.wifi_ldpc import WifiLdpcCode
from ..decoders.belief import BeliefPropagation
from ..decoders.decoded import Decoder
from ..decoders.default import default_decoder
from ..decoders.grand import Orbgrand, Sgrand
from ..decoders.scl import CaScl
from ..decoders.trellis import Bcjr, Viterbi
from ..noise.files import matrix_of
from ..noise.model import NoiseModel
from ..noise.table import parse_number

Table = dict[str, Any]

CODES: dict[str, Callable[..., Code]] = {
    "random": RandomLinearCode,
    "polar": PolarCode,
    "ldpc": LdpcCode,
    "ldpc-block": LdpcCode.code_block,
    "wifi-ldpc": WifiLdpcCode,
    "bch": BchCode,
    "crc": CrcCode,
    "convolutional": ConvolutionalCode,
    "alist": LinearCode.from_alist,
    "linear": LinearCode,
}
DECODERS: dict[str, Callable[..., Decoder]] = {
    "orbgrand": Orbgrand,
    "sgrand": Sgrand,
    "ca-scl": CaScl,
    "belief-propagation": BeliefPropagation,
    "viterbi": Viterbi,
    "bcjr": Bcjr,
}


def checked_table(where: str, table: object, allowed: Iterable[str], required: Iterable[str] = ()) -> Table:
    """The table with its keys in lower case, if it has the required keys and no others than those allowed."""
    if not isinstance(table, dict):
        raise ValueError(f"{where} must be a table, not {_checks.quoted(table)}")
    known, entries = (
        list(allowed),
        {str(key).lower().replace("-", "_"): value for key, value in table.items()},
    )
    if len(entries) < len(table):
        raise ValueError(f"{where} gives a key twice, in different spellings: {_checks.quoted(list(table))}")
    for key in entries:
        if key not in known:
            raise ValueError(
                f"{where} has no key {key!r}{_checks.suggestion(key, known)}; its keys are {', '.join(known)}"
            )
    for key in required:
        if key not in entries:
            raise ValueError(f"{where} needs the key {key!r}")
    return entries


def _arguments(
    where: str, table: object, makers: dict[str, Callable[..., Any]], given: int
) -> tuple[str, Table]:
    """The kind that a table names, and its other entries, checked against that maker's parameters."""
    by_kind = {
        kind: list(inspect.signature(maker).parameters.values())[given:] for kind, maker in makers.items()
    }
    every_key = dict.fromkeys(parameter.name for parameters in by_kind.values() for parameter in parameters)
    entries = checked_table(where, table, ["kind", *every_key], ["kind"])
    kind = _checks.choice(f"{where}.kind", entries.pop("kind"), makers)
    required = [parameter.name for parameter in by_kind[kind] if parameter.default is parameter.empty]
    return kind, checked_table(
        f"{where} of kind {kind!r}", entries, [p.name for p in by_kind[kind]], required
    )


def make_code(table: object, folder: Path = Path(), where: str = "code") -> Code:
    kind, arguments = _arguments(where, table, CODES, 0)
    if "path" in arguments:
        arguments["path"] = folder / str(arguments["path"])
    with _checks.within(where):
        return CODES[kind](**arguments)


def make_decoder(table: object, code: Code, where: str = "decoder") -> Decoder:
    if table is None:
        return default_decoder(code)
    kind, arguments = _arguments(where, table, DECODERS, 1)
    with _checks.within(where):
        return DECODERS[kind](code, **arguments)


def make_noise(table: object, folder: Path) -> NoiseModel:
    entries = checked_table(
        "noise", table, ["channels", "rho", "variances", "correlation", "covariance", "file"]
    )
    forms = [key for key in ("rho", "correlation", "covariance", "file") if key in entries]
    if len(forms) != 1:
        raise ValueError(f"noise needs exactly one of rho, correlation, covariance and file, but has {forms}")
    form, variances = forms[0], entries.get("variances", 1.0)
    if form in ("covariance", "file") and "variances" in entries:
        raise ValueError(
            f"noise.variances goes with rho or correlation, since noise.{form} holds the variances"
        )
    if form == "rho" and isinstance(variances, list):
        entries.setdefault("channels", len(variances))
    if form == "rho" and "channels" not in entries:
        raise ValueError("noise needs the key 'channels' beside rho")
    with _checks.within(f"noise.{form}"):
        if form == "rho":
            channels = _checks.integer("channels", entries["channels"], 1, _checks.MAX_CHANNELS)
            rho = entries["rho"]
            if isinstance(rho, str) and (rho := parse_number(rho)) is None:  # such as "0.5+0.2j"
                raise ValueError(f"the text {_checks.quoted(entries['rho'])} is not a number")
            model = NoiseModel.gauss_markov(channels, rho, variances)
        elif form == "correlation":
            model = NoiseModel.from_correlation(variances, matrix_of(entries[form]))
        elif form == "covariance":
            model = NoiseModel(matrix_of(entries[form]))
        else:
            model = NoiseModel.from_file(folder / str(entries[form]))
    if entries.get("channels", model.channels) != model.channels:
        raise ValueError(
            f"noise.channels is {_checks.quoted(entries['channels'])}, but noise.{form} has {model.channels}"
        )
    return model
