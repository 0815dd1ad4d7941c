"""A simulation's description, read from TOML."""

import hashlib
import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._files import PathLike, check_version, read_text, typed
from ..codes.code import Code
from ..codes.linear import LinearCode
from ..codes.modulation import modulation_named, noise_variance
from ..decoders.decoded import Decoder
from ..noise.model import NoiseModel
from ..recycling.receiver import STRATEGIES, Receiver
from .results import Value
from .specs import Table, checked_table, make_code, make_decoder, make_noise

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 4  # 2 added the scenarios on the air, 3 the formats of Wi-Fi, and 4 their width and streams
BUILT_IN = Path(__file__).with_name("scenarios")
_MAX_BYTES = 4 << 20
MAX_POINTS = 1000
_KEYS = [
    "version", "title", "seed", "modulation", "ebn0_db", "target_bler", "errors", "errors_on", "max_frames",
    "noise", "code", "decoder", "strategies", "curve", "claim",
]  # fmt: skip
_TEXT_KEYS = ["title", "name", "curve", "published", "path", "file"]
_OPTIONS = ["re_recycle", "lead", "order", "failed_parent", "lead_by", "rounds", "memory"]


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    strategy: str  # a receiver's, or "genie"
    ebn0_db: list[float]
    options: Table  # for the Receiver
    warm_up: (
        int | None
    )  # frames that a learning receiver sees before any is counted; None if it is told the noise


@dataclass(frozen=True)
class Claim:
    """A published gain to print beside the measured one."""

    curve: str
    channel: int | None
    bler: float
    published: str


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def read_toml(path: PathLike) -> Table:
    text = read_text(path, _MAX_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None


def found_document(source: PathLike) -> tuple[Table, Path]:
    """From a TOML file or a built-in name, with the folder in which its files are looked for."""
    path, names = Path(source), built_in_names()
    if not path.is_file():
        if str(source).lower() not in names:
            raise ValueError(
                f"{str(source)!r} is neither a file nor a built-in "
                f"scenario{_checks.suggestion(source, names)}; "
                f"those are {', '.join(names)}"
            )
        path = BUILT_IN / f"{str(source).lower()}.toml"
    return read_toml(path), path.parent


def values_of(where: str, value: object) -> list[Value]:
    """From one value, a list or a range. Numbers come out rising, and text as it is listed."""
    if isinstance(value, dict):
        span = checked_table(where, value, ["start", "stop", "step"], ["start", "stop", "step"])
        start = _checks.real(f"{where}.start", span["start"])
        stop, step = _checks.real(f"{where}.stop", span["stop"], start), span["step"]
        steps = (stop - start) / _checks.positive(f"{where}.step", step) + 1e-3
        count = _checks.integer(f"the number of points in {where}", int(min(steps, 1e15)) + 1, 1, MAX_POINTS)
        value = [span["start"] + index * step for index in range(count)]
        value = [each if isinstance(each, int) else round(float(f"{each:.12g}"), 12) + 0.0 for each in value]
    listed: list[Any] = value if isinstance(value, list) else [value]
    _checks.integer(f"the number of points in {where}", len(listed), 1, MAX_POINTS)
    for each in listed:
        if not isinstance(each, str | bool):
            _checks.real(where, each)
    distinct = list(dict.fromkeys(listed))
    return distinct if any(isinstance(each, str) for each in distinct) else sorted(distinct)


def _points(where: str, value: object) -> list[float]:
    return sorted({round(_checks.real(where, each, -100, 100), 6) + 0.0 for each in values_of(where, value)})


def _tables(where: str, value: object) -> list[Any]:
    listed = value if isinstance(value, list) else [value]
    _checks.integer(f"the number of entries in {where}", len(listed), 1, _checks.MAX_CHANNELS)
    return listed


def _flag(where: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{where} must be true or false, not {_checks.quoted(value)}")
    return value


class Scenario:
    """Codes, decoders, noise and the curves to measure. The keys are listed in docs/scenarios.md."""

    def __init__(self, document: Table, folder: PathLike = ".") -> None:
        if isinstance(document, dict):
            check_version("the scenario", document.get("version", VERSION), VERSION)
        self.document = checked_table("the scenario", document, _KEYS, ["noise", "code"])
        entries = typed(self.document, _TEXT_KEYS)
        self.folder = Path(folder)
        self.title = str(entries.get("title", ""))
        self.seed = _checks.integer("seed", entries.get("seed", 0), 0, 2**63 - 1)
        self.modulation = modulation_named(entries.get("modulation", "bpsk")).name
        self.target_bler = _checks.real("target_bler", entries.get("target_bler", 1e-3), 1e-15, 1)
        self.errors = _checks.integer("errors", entries.get("errors", 100), 1, 10**12)
        self.errors_on = _checks.choice("errors_on", entries.get("errors_on", "all"), ["all", "each"])
        enough = min(round(5 * self.errors / self.target_bler), 10**15)
        self.max_frames = _checks.integer("max_frames", entries.get("max_frames", enough), 1, 10**15)
        self.noise = make_noise(entries["noise"], self.folder)
        codes = [make_code(table, self.folder) for table in _tables("code", entries["code"])]
        self.codes: list[Code] = self._by_channel("code", codes)
        self.decoders = self._decoders("decoder", entries.get("decoder"))
        named = (
            [{"strategy": name} for name in _tables("strategies", entries["strategies"])]
            if "strategies" in entries
            else []
        )
        tables = named + (_tables("curve", entries["curve"]) if "curve" in entries else [])
        self.curves = [self._curve(table) for table in tables or [{"strategy": name} for name in STRATEGIES]]
        names = [curve.name for curve in self.curves]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two curves are named {name!r}; give each its own name")
        self.claims = (
            [self._claim(table) for table in _tables("claim", entries["claim"])] if "claim" in entries else []
        )

    @classmethod
    def load(cls, source: PathLike) -> "Scenario":
        """From a TOML file or a built-in name."""
        document, folder = found_document(source)
        with _checks.within(str(source)):
            return cls(document, folder)

    def changed(self, **entries: Any) -> "Scenario":
        """The same scenario with some top-level keys replaced."""
        return Scenario({**self.document, **entries}, self.folder)

    def _by_channel(self, where: str, values: list[Any]) -> list[Any]:
        if len(values) not in (1, self.noise.channels):
            raise ValueError(
                f"give one {where}, or one for each of the {self.noise.channels} channels, not {len(values)}"
            )
        return values * (self.noise.channels // len(values))

    def _decoders(self, where: str, value: object) -> list[Decoder]:
        pairs = list(zip(self._by_channel(where, _tables(where, value)), self.codes, strict=True))
        distinct = {(id(table), id(code)): (table, code) for table, code in pairs}
        made = {key: make_decoder(table, code, where) for key, (table, code) in distinct.items()}
        return [made[id(table), id(code)] for table, code in pairs]

    def _curve(self, table: object) -> Curve:
        allowed = ["name", "strategy", "ebn0_db", "learn", "warm_up", "second_decoder", *_OPTIONS]
        entries = checked_table("curve", table, allowed, ["strategy"])
        strategy = _checks.choice("strategy", entries["strategy"], [*STRATEGIES, "genie"])
        learn, again = (_flag(f"curve.{key}", entries.get(key, False)) for key in ("learn", "re_recycle"))
        name = str(entries.get("name", strategy + ", re-recycled" * again + ", learned" * learn))
        options = {key: entries[key] for key in _OPTIONS if key in entries}
        if "second_decoder" in entries:
            options["second_decoders"] = self._decoders("curve.second_decoder", entries["second_decoder"])
        if "ebn0_db" not in entries and "ebn0_db" not in self.document:
            raise ValueError("the scenario needs the key 'ebn0_db'")
        if learn and strategy == "genie":
            raise ValueError("the genie knows the noise, so its curve cannot have learn = true")
        points = _points("ebn0_db", entries.get("ebn0_db", typed(self.document.get("ebn0_db"))))
        warm_up = _checks.integer("curve.warm_up", entries.get("warm_up", 50), 0, 10_000)
        curve = Curve(name, strategy, points, options, warm_up if learn else None)
        with _checks.within(f"curve {name!r}"):
            self.receiver(curve, self.noise)
        return curve

    def _claim(self, table: object) -> Claim:
        entries = checked_table(
            "claim", table, ["curve", "channel", "bler", "published"], ["curve", "published"]
        )
        channel = entries.get("channel")
        return Claim(
            _checks.choice("claim.curve", entries["curve"], [curve.name for curve in self.curves]),
            None
            if channel is None
            else _checks.integer("claim.channel", channel, 0, self.noise.channels - 1),
            _checks.real("claim.bler", entries.get("bler", self.target_bler), 1e-15, 1),
            str(entries["published"]),
        )

    def noise_at(self, ebn0_db: float) -> NoiseModel:
        """Eb/N0 is that of a channel with unit variance in ``noise`` and with channel 0's code."""
        return self.noise.scaled(noise_variance(ebn0_db, self.codes[0].rate, self.modulation))

    def receiver(self, curve: Curve, noise: NoiseModel) -> Receiver:
        if curve.strategy == "genie":
            return Receiver(
                self.decoders, np.diag(noise.genie_variances), "independent", modulation=self.modulation
            )
        told = noise if curve.warm_up is None else None
        return Receiver(self.decoders, told, curve.strategy, modulation=self.modulation, **curve.options)

    def identity(self) -> Table:
        """All that the counts depend on, with the contents of the files that the scenario names."""
        kept = {
            key: value for key, value in self.document.items() if key not in ("version", "title", "claim")
        }
        digest = hashlib.sha256()
        if any(key.lower() == "file" for key in self.document["noise"]):
            digest.update(self.noise.covariance.tobytes())
        for code in dict.fromkeys(self.codes):
            if isinstance(code, LinearCode):
                digest.update(code._identity())
        identity: Table = json.loads(
            json.dumps({**kept, "files": digest.hexdigest()}, default=lambda v: np.asarray(v).tolist())
        )
        return identity
