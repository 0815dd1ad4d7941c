"""A simulation's counts, what follows from them, and their files."""

import csv
import io
import json
import math
from dataclasses import asdict, dataclass, field
from itertools import pairwise

from .. import _checks
from .._files import PathLike, check_version, read_text, typed, write_text
from .intervals import clustered_interval
from .specs import Table

FORMAT = "gr-noiserecycling results"
VERSION = 2


@dataclass
class Point:
    """The counts of one curve at one Eb/N0.

    Lists are by channel; a ``channel`` of None means all together.
    """

    ebn0_db: float
    block_errors: list[int]
    bit_errors: list[int]
    decodes: list[int]
    frames: int = 0
    batches: int = 0
    done: bool = False
    # Sums over the frames of squared counts, which show how errors cluster: of wrong blocks and of wrong bits
    # on all channels together, and then of each channel's wrong bits.
    squares: list[float] = field(default_factory=list, compare=False)

    def __post_init__(self) -> None:
        """Version 1 has no squares. Its channels are taken to fail together, with failures of one size."""
        if not self.squares:
            m, pairs = len(self.block_errors), zip(self.bit_errors, self.block_errors, strict=True)
            by_channel = [bits**2 / max(blocks, 1) for bits, blocks in pairs]
            self.squares = [m * self.errors(), m * sum(by_channel), *by_channel]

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


@dataclass
class Simulation:
    title: str
    target_bler: float
    k: list[int]  # by channel
    baseline: str | None  # the curve that gains are measured from
    scenario: Table
    curves: dict[str, list[Point]]

    def measured(self, curve: str) -> list[Point]:
        return [point for point in self.curves[_checks.choice("curve", curve, self.curves)] if point.frames]

    def deciding_points(self, curve: str, channel: int | None, bler: float) -> tuple[Point, Point] | None:
        points = [point for point in self.measured(curve) if point.errors(channel)]
        return next(((a, b) for a, b in pairwise(points) if a.bler(channel) >= bler > b.bler(channel)), None)

    def required_ebn0(
        self, curve: str, channel: int | None = None, bler: float | None = None
    ) -> float | None:
        """The Eb/N0 in dB at which the curve crosses the target, or None if no two points bracket it."""
        bler = bler or self.target_bler
        pair = self.deciding_points(curve, channel, bler)
        if pair is None:
            return None
        above, below = (point.bler(channel) for point in pair)
        return pair[0].ebn0_db + (pair[1].ebn0_db - pair[0].ebn0_db) * math.log(above / bler) / math.log(
            above / below
        )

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
                "ebn0_db": self.required_ebn0(name, j),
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
            for j in self.channel_choices
        ]

    def _row(self, curve: str, point: Point, channel: int | None) -> Table:
        mine = slice(None) if channel is None else slice(channel, channel + 1)
        errors, blocks = point.errors(channel), point.blocks(channel)
        wrong_bits = sum(point.bit_errors[mine])
        ber = wrong_bits / (point.frames * sum(self.k[mine]))
        low, high = point.bler_interval(channel)
        squares = point.squares[1 if channel is None else 2 + channel]
        ber_low, ber_high = clustered_interval(wrong_bits, squares, point.frames, sum(self.k[mine]))
        return {
            "curve": curve,
            "ebn0_db": point.ebn0_db,
            "channel": "all" if channel is None else channel,
            "frames": point.frames,
            "block_errors": errors,
            "bler": point.bler(channel),
            "bler_low": low,
            "bler_high": high,
            "bit_errors": wrong_bits,
            "ber": ber,
            "ber_low": ber_low,
            "ber_high": ber_high,
            "decodes_per_frame": sum(point.decodes[mine]) / blocks,
        }

    def document(self) -> Table:
        return {"format": FORMAT, "version": VERSION, **asdict(self), "summary": self.summary()}

    def save(self, path: PathLike) -> None:
        write_text(path, json.dumps(self.document()) + "\n")

    def save_csv(self, path: PathLike) -> None:
        text, rows = io.StringIO(), self.rows()
        writer = csv.DictWriter(text, list(rows[0]) if rows else [], lineterminator="\n")
        writer.writeheader()
        for row in rows:  # a spreadsheet would run a name that starts like a formula
            is_formula = row["curve"].lstrip().startswith(("=", "+", "-", "@"))
            writer.writerow({**row, "curve": "'" * is_formula + row["curve"]})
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
            curves = {
                name: [Point(**typed(point)) for point in points]
                for name, points in document["curves"].items()
            }
            fields = {key: document[key] for key in ("title", "target_bler", "k", "baseline", "scenario")}
            fields.update(target_bler=typed(fields["target_bler"]), k=typed(fields["k"]))
            loaded = cls(**fields, curves=curves)
            loaded.rows()
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
            raise ValueError(f"the results in {path} are damaged ({error!r})") from None
        return loaded
