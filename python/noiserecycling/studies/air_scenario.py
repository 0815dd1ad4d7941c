"""A scenario on the air: a waveform, what it meets, and the one key that varies."""

import copy
import hashlib
import json
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from .. import _checks
from .._files import PathLike, check_version, typed
from . import air_case
from .air_case import AirCase
from .air_specs import digest_of
from .delivery import NINE_IN_TEN
from .measuring import CASES
from .results import Value
from .scenario import MAX_POINTS, VERSION, values_of
from .scene import RECEIVERS
from .specs import Table, checked_table

SNR, POWER, CASE = "snr_db", "interferer.power_db", "case"
_KEYS = [
    "version", "title", "seed", "strategies", "errors", "max_frames", "target_bler", "find", "step", CASE,
    *air_case.KEYS,
]  # fmt: skip
_TEXT_KEYS = ["title", "name", "path"]
# A list under one of these keys is one value, and so no axis.
_LISTS = (
    "echoes", "subcarriers", "pilots", "empty", "occupied_carriers", "pilot_carriers", "pilot_symbols",
    "sync_words", "sync_word1", "sync_word2", "interleaver", "scrambler", "polynomials", "puncturing",
    "generator", "parity_check", "constellation",
)  # fmt: skip
_GUESS_DB = 15  # where a search for the SNR starts, unless the scenario says
_ONLY_CASE = "the scenario"  # of a search that has neither cases nor an axis
_DEEPEST = 3  # tables within tables, as in waveform.code

Place = tuple[str | int, ...]  # the keys that lead to a value


class Spot(NamedTuple):
    """A point of the scenario, which every strategy is tried at."""

    case: str | None  # its name, unless that is the axis
    value: Value
    entries: Table

    def curve(self, strategy: str) -> str:
        return strategy if self.case is None else f"{self.case}: {strategy}"


def is_on_air(document: Table) -> bool:
    return any(str(key).lower().replace("-", "_") in ("waveform", "interferer", SNR) for key in document)


def _lowered(where: str, value: Any, depth: int = 0) -> Any:
    """With the keys of all tables spelt as ``checked_table`` does."""
    if isinstance(value, list) and depth < _DEEPEST and all(isinstance(each, dict) for each in value):
        return [_lowered(where, each, depth) for each in value]
    if not isinstance(value, dict) or depth > _DEEPEST:
        return value
    entries = checked_table(where, value, [str(key).lower().replace("-", "_") for key in value])
    return {key: _lowered(key, each, depth + 1) for key, each in entries.items()}


def _axes(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Each list or range that stands where one value would."""
    if isinstance(value, dict) and not value.keys() & {"start", "stop"}:
        for key, each in value.items():
            yield from _axes(each, (*place, key)) if key not in _LISTS else ()
    elif isinstance(value, list) and place == ("interferer",):
        for index, each in enumerate(value):
            yield from _axes(each, (*place, index))
    elif isinstance(value, list | dict):
        yield place, value


def _name(place: Place) -> str:
    return ".".join(key for key in place if isinstance(key, str))


def _has(entries: Any, place: Place) -> bool:
    """Whether it sets that key, for any of its interferers."""
    if isinstance(entries, list):
        return any(_has(each, place) for each in entries)
    first, *rest = (key for key in place if isinstance(key, str))
    return isinstance(entries, dict) and first in entries and (not rest or _has(entries[first], tuple(rest)))


def _with(entries: Any, place: Place, value: object) -> Any:
    """A copy. What lacks the place, as a case with other interferers may, stays as it is."""
    if not place:
        return value
    key, changed = place[0], copy.copy(entries)
    if isinstance(entries, dict) and isinstance(key, str) and (key in entries or len(place) == 1):
        changed[key] = _with(entries.get(key), place[1:], value)
    elif isinstance(entries, list):
        for index in range(len(entries)):
            if isinstance(key, str) or key == index:  # a key of one interferer holds for each of a case's
                changed[index] = _with(entries[index], place[isinstance(key, int) :], value)
    elif isinstance(entries, dict) and key == 0:
        return _with(entries, place[1:], value)
    return changed


def _merged(base: Table, case: Table) -> Table:
    """A case's tables add to the scenario's."""
    both = {key for key in case if isinstance(case[key], dict) and isinstance(base.get(key), dict)}
    return {**base, **case, **{key: {**base[key], **case[key]} for key in both}}


class AirScenario:
    """The keys are listed in docs/scenarios.md."""

    def __init__(self, document: Table, folder: PathLike = ".") -> None:
        check_version("the scenario", _lowered("the scenario", document).get("version", VERSION), VERSION)
        self.document, self.folder = checked_table("the scenario", document, _KEYS), Path(folder).absolute()
        entries = typed(_lowered("the scenario", self.document), _TEXT_KEYS)
        self.title = str(entries.get("title", ""))
        self.seed = _checks.integer("seed", entries.get("seed", 0), 0, 2**62)
        self.target_bler = _checks.real("target_bler", entries.get("target_bler", NINE_IN_TEN), 1e-15, 1)
        self.errors = _checks.integer("errors", entries.get("errors", 100), 1, 10**12)
        self.sought = _checks.choice("find", entries["find"], [SNR, POWER]) if "find" in entries else None
        self.step = _checks.real("step", entries.get("step", 0.5), 0.01, 20)
        enough = round(10 / self.target_bler if self.sought else self.errors / self.target_bler)
        self.max_frames = _checks.integer(
            "max_frames", entries.get("max_frames", min(enough, 10**15)), 1, 10**15
        )
        named = entries.get("strategies", list(RECEIVERS))
        named = named if isinstance(named, list) else [named]
        _checks.integer("the number of strategies", len(named), 1, len(air_case.STRATEGIES))
        self.strategies = list(
            dict.fromkeys(_checks.choice("a strategy", s, air_case.STRATEGIES) for s in named)
        )
        self._base = {key: entries[key] for key in air_case.KEYS if key in entries}
        if self.sought == SNR:
            self._base.setdefault(SNR, _GUESS_DB)
        self._cases = self._checked_cases(entries.get(CASE, []))
        self._digests: dict[str, str] = {}
        self._lay_out()

    def _checked_cases(self, tables: object) -> dict[str, Table]:
        cases: dict[str, Table] = {}
        for table in tables if isinstance(tables, list) else [tables]:
            entries = checked_table(CASE, table, ["name", *air_case.KEYS], ["name"])
            if (name := str(entries.pop("name"))) in cases:
                raise ValueError(f"two cases are named {name!r}; give each its own name")
            for place, _ in _axes(entries):
                raise ValueError(
                    f"the case {name!r} has a list as {_name(place)}; the axis goes above the cases"
                )
            cases[name] = entries
        return cases

    def _lay_out(self) -> None:
        axes = list(_axes(self._base))
        if len(axes) > 1:
            names = " and ".join(_name(place) for place, _ in axes)
            raise ValueError(
                f"only one key can be a list or a range, but {names} are; use [[case]] for another"
            )
        self._place: Place = axes[0][0] if axes else ()
        self.axis = _name(self._place) or (CASE if self._cases or self.sought else SNR)
        if axes and self.axis == self.sought:
            raise ValueError(
                f"{self.axis} is to be found, so give only one value, at which the search starts"
            )
        for name, own in self._cases.items() if axes else ():
            if _has(own, self._place):
                raise ValueError(f"the case {name!r} sets {self.axis}, which is the axis")
        values = values_of(self.axis, axes[0][1]) if axes else [self._base.get(SNR, 0)]
        _checks.integer("the number of points", len(values) * max(len(self._cases), 1), 1, MAX_POINTS)
        if self.axis == CASE:
            named = self._cases or {_ONLY_CASE: {}}
            self.spots = [Spot(None, name, _merged(self._base, own)) for name, own in named.items()]
        else:
            cases: list[tuple[str | None, Table]] = [
                (name, _merged(self._base, own)) for name, own in self._cases.items()
            ]
            self.spots = [
                Spot(name, value, _with(entries, self._place, value) if axes else entries)
                for name, entries in cases or [(None, self._base)]
                for value in values
            ]
        for spot in self.spots:
            case = spot.value if self.axis == CASE and self._cases else spot.case
            with nullcontext() if case is None else _checks.within(f"the case {case!r}"):
                self._check(spot)

    def _check(self, spot: Spot) -> None:
        case = AirCase(
            checked_table("the scenario", spot.entries, air_case.KEYS, ["waveform", SNR]), self.folder
        )
        for strategy in self.strategies:
            case.check_strategy(strategy)
        if self.sought == POWER and not case.powers_db:
            raise ValueError(f"{POWER} cannot be found without an interferer")
        if self.sought and self.max_frames > case.most_frames:
            raise ValueError(
                f"a search holds all its frames in memory, so max_frames can be {case.most_frames} at most"
            )
        self._digests.update({file.path.name: digest_of(file) for file in case.files})
        if not isinstance(spot.entries["waveform"], dict):
            self._digests["waveform"] = hashlib.sha256(case.sample.sent.round(3).tobytes()).hexdigest()

    def changed(self, **entries: Any) -> "AirScenario":
        """The same scenario with some top-level keys replaced."""
        return AirScenario({**self.document, **entries}, self.folder) if entries else self

    def identity(self) -> Table:
        """All that a point's counts depend on. A run may resume with other values, strategies and limits."""
        search = {"find": self.sought, "step": self.step, "max_frames": self.max_frames}
        kept = {
            **(self._base if self.axis == CASE else _with(self._base, self._place or (SNR,), None)),
            **({**search, "target_bler": self.target_bler} if self.sought else {}),
            "seed": self.seed,
            **({CASES: self._cases} if self._cases else {}),
            **({"files": self._digests} if self._digests else {}),
        }
        identity: Table = json.loads(json.dumps(kept, default=repr))
        return identity
