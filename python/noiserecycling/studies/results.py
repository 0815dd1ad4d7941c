"""The counts of a simulation or a sweep, what follows from them, and their files."""

import csv
import io
import json
import math
from dataclasses import asdict, dataclass, field
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._files import PathLike, as_cell, check_version, read_text, typed, write_text
from .intervals import clustered_interval
from .specs import Table

FORMAT = "gr-noiserecycling results"
VERSION = 3
EBN0 = "ebn0_db"  # the only axis before version 3
# A variable of a flowgraph may be named like one of these columns, so its own column then gets a prefix.
_COLUMNS = (
    "curve", "channel", "frames", "block_errors", "bler", "bler_low", "bler_high", "bit_errors", "ber",
    "ber_low", "ber_high", "decodes_per_frame", "remedy", "gain_db",
)  # fmt: skip

Value = float | str


@dataclass
class Point:
    """The counts of one curve at one value of its axis.

    Lists are by channel, and are empty for what was not counted. A ``channel`` of None means all together.
    """

    value: Value
    block_errors: list[int] = field(default_factory=list)
    bit_errors: list[int] = field(default_factory=list)
    decodes: list[int] = field(default_factory=list)
    frames: int = 0
    batches: int = 0
    done: bool = False
    # Sums over the frames of squared counts, which show how errors cluster: of wrong blocks and of wrong bits
    # on all channels together, and then of each channel's wrong bits.
    squares: list[float] = field(default_factory=list, compare=False)
    k: list[int] = field(default_factory=list)  # the bits in a message, if the simulation's do not apply
    # If the curve is the best of several remedies, such as filters, the block errors of each.
    remedies: dict[str, int] = field(default_factory=dict)
    needed: float | None = None  # the level that a search has found, at which the counts were then taken

    def __post_init__(self) -> None:
        """Version 1 has no squares. Its channels are taken to fail together, with failures of one size."""
        if not self.squares:
            m, pairs = len(self.block_errors), zip(self.bit_errors, self.block_errors, strict=False)
            by_channel = [bits**2 / max(blocks, 1) for bits, blocks in pairs]
            self.squares = [m * self.errors(), m * sum(by_channel), *by_channel]

    @property
    def ebn0_db(self) -> Value:
        return self.value

    @property
    def remedy(self) -> str | None:
        """The best."""
        return min(self.remedies, key=self.remedies.__getitem__, default=None)

    def add(self, batch: "Point") -> None:
        for name in "block_errors", "bit_errors", "decodes", "squares":
            pairs = zip_longest(getattr(self, name), getattr(batch, name), fillvalue=0)
            setattr(self, name, [total + more for total, more in pairs])
        self.frames, self.batches, self.k = self.frames + batch.frames, self.batches + 1, batch.k or self.k
        self.remedies = {name: self.remedies.get(name, 0) + lost for name, lost in batch.remedies.items()}
        if self.remedies:  # the best of each batch would add up to less than any one remedy loses
            self.block_errors[0] = self.squares[0] = min(self.remedies.values())

    def errors(self, channel: int | None = None) -> int:
        return sum(self.block_errors) if channel is None else self.block_errors[channel]

    def blocks(self, channel: int | None = None) -> int:
        return self.frames * (len(self.block_errors) if channel is None else 1)

    def bler(self, channel: int | None = None) -> float:
        return self.errors(channel) / self.blocks(channel)

    def bler_interval(self, channel: int | None = None) -> tuple[float, float]:
        squares = self.squares[0] if channel is None else self.errors(channel)
        return clustered_interval(
            self.errors(channel), squares, self.frames, self.blocks(channel) // self.frames
        )


def squares_of(wrong_bits: Array) -> Array:
    """A point's ``squares``, from the wrong bits by channel and frame."""
    by_frame = np.vstack([np.count_nonzero(wrong_bits, axis=0), wrong_bits.sum(axis=0), wrong_bits])
    squares: Array = np.square(by_frame, dtype=float).sum(axis=1)
    return squares


def column_of(name: str) -> str:
    """The heading under which a setting stands in the rows."""
    own = name.rsplit(".", 1)[-1]
    return "set_" * (own in _COLUMNS) + own


@dataclass
class Simulation:
    title: str
    target_bler: float
    k: list[int]  # by channel; empty unless all curves share their codes
    baseline: str | None  # the curve that gains are measured from
    scenario: Table
    curves: dict[str, list[Point]]
    axis: str = EBN0  # the scenario's key, or the flowgraph's variable
    sought: str | None = None  # the key whose level each point has searched for
    settings: dict[str, Table] = field(default_factory=dict)  # by curve, what sets it apart from the others

    def measured(self, curve: str) -> list[Point]:
        name = curve if curve in self.curves else _checks.choice("curve", curve, self.curves)
        return [point for point in self.curves[name] if point.frames]

    def deciding_points(self, curve: str, channel: int | None, bler: float) -> tuple[Point, Point] | None:
        points = [point for point in self.measured(curve) if point.errors(channel)]
        return next(((a, b) for a, b in pairwise(points) if a.bler(channel) >= bler > b.bler(channel)), None)

    def required_ebn0(
        self, curve: str, channel: int | None = None, bler: float | None = None
    ) -> float | None:
        """Where on its axis the curve falls through the target, or None if no two points bracket that."""
        bler = bler or self.target_bler
        pair = self.deciding_points(curve, channel, bler)
        if pair is None or self.sought:
            return None
        (first, above), (second, below) = ((point.value, point.bler(channel)) for point in pair)
        if isinstance(first, str) or isinstance(second, str):
            return None
        return first + (second - first) * math.log(above / bler) / math.log(above / below)

    def gain(self, curve: str, channel: int | None = None, bler: float | None = None) -> float | None:
        """The gain in dB over independent decoding."""
        alone = None if self.baseline is None else self.required_ebn0(self.baseline, channel, bler)
        needed = self.required_ebn0(curve, channel, bler)
        return None if alone is None or needed is None else alone - needed

    @property
    def channel_choices(self) -> list[int | None]:
        return [None, *range(len(self.k))]

    def summary(self) -> list[Table]:
        return [
            {
                "curve": name,
                "channel": j,
                column_of(self.axis): self.required_ebn0(name, j),
                "gain_db": self.gain(name, j),
            }
            for name in self.curves
            for j in self.channel_choices
        ]

    def rows(self) -> list[Table]:
        return [
            self._row(name, point, j)
            for name in self.curves
            for point in self.measured(name)
            for j in [None, *range(len(point.block_errors) if self.k or point.block_errors[1:] else 0)]
        ]

    def _row(self, curve: str, point: Point, channel: int | None) -> Table:
        mine = slice(None) if channel is None else slice(channel, channel + 1)
        low, high = point.bler_interval(channel)
        row: Table = {
            "curve": curve,
            **{column_of(name): value for name, value in self.settings.get(curve, {}).items()},
            column_of(self.axis): point.value,
            **({f"found_{column_of(self.sought)}": point.needed} if self.sought else {}),
            "channel": "all" if channel is None else channel,
            "frames": point.frames,
            "block_errors": point.errors(channel),
            "bler": point.bler(channel),
            "bler_low": low,
            "bler_high": high,
        }
        if point.bit_errors:
            wrong, size = sum(point.bit_errors[mine]), sum((point.k or self.k)[mine])
            squares = point.squares[1 if channel is None else 2 + channel]
            low, high = clustered_interval(wrong, squares, point.frames, size)
            row.update(bit_errors=wrong, ber=wrong / (point.frames * size), ber_low=low, ber_high=high)
        if point.decodes:
            row["decodes_per_frame"] = sum(point.decodes[mine]) / point.blocks(channel)
        if point.remedies:
            row["remedy"] = point.remedy
        return row

    def document(self) -> Table:
        fields = asdict(self)
        if self.axis == EBN0:  # scripts that read the earlier versions look for this key
            for point in (point for points in fields["curves"].values() for point in points):
                point[EBN0] = point.pop("value")
        return {"format": FORMAT, "version": VERSION, **fields, "summary": self.summary()}

    def save(self, path: PathLike) -> None:
        write_text(path, json.dumps(self.document()) + "\n")

    def save_csv(self, path: PathLike) -> None:
        text, rows = io.StringIO(), self.rows()
        writer = csv.DictWriter(text, list({key: None for row in rows for key in row}), lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: as_cell(value) for key, value in row.items()} for row in rows)
        write_text(path, text.getvalue())

    @classmethod
    def load(cls, path: PathLike) -> "Simulation":
        text = read_text(path)
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{path} does not hold results, since it is not valid JSON: {error}") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise ValueError(f"{path} does not hold results of gr-noiserecycling")
        check_version(path, document.get("version"), VERSION)
        try:
            curves = {name: list(map(_stored_point, points)) for name, points in document["curves"].items()}
            fields = {key: document[key] for key in ("title", "target_bler", "k", "baseline", "scenario")}
            fields.update({key: document[key] for key in ("axis", "sought", "settings") if key in document})
            fields.update(target_bler=typed(fields["target_bler"]), k=typed(fields["k"]))
            loaded = cls(**fields, curves=curves)
            loaded.rows()
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
            raise ValueError(f"the results in {path} are damaged ({error!r})") from None
        return loaded


def _stored_point(fields: Any) -> Point:
    return Point(**{"value" if key == EBN0 else key: each for key, each in typed(fields, ["value"]).items()})
