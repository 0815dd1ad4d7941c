"""A picture of a whole recording: each frame's fate, and the interferers that are left without the frames."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._files import PathLike
from ..ofdm.frame_log import FrameRecord
from .plots import literal, save_figure
from .spectrogram import Spectrogram

# By fate, the words in the legend and the colour.
_FATES = {
    "plain": ("passed", "#8c8c8c"),
    "linear": ("rescued by the linear steps", "#0072B2"),
    "recycled": ("rescued by recycling", "#009E73"),
    "lost": ("lost", "#E4002B"),
    "unsupported": ("not decoded", "#E69F00"),
}
_COLLIDED = "collided"
_HATCHED: dict[str, Any] = {"hatch": "////", "ec": "black", "lw": 0.4}
_WHOLE_LANE = 0.0, 1.0  # the bottom and the height of a frame in the strip
_MOST_MARKED = 600  # frames; more would be narrower than their outlines, so they are counted in bins
_MOST_NAMED = 12  # lost frames that get a label
_MOST_BINS = 200
_ROW = 1.2  # from one channel's row of the strip to the next, whose frames have a height of 1
_RANGE_DB = 25, 70  # the least and the most that the colours span

BandOf = Callable[[FrameRecord], tuple[float, float]]  # a frame's lowest and highest frequency


def _fate(record: FrameRecord) -> str:
    return record.outcome if record.outcome in _FATES else "lost"


def _lanes(records: list[FrameRecord]) -> dict[tuple[float, float], list[FrameRecord]]:
    """Frames that have collided share the strip's height, so that none hides another."""
    rows: list[list[FrameRecord]] = [[], []]
    for record in sorted((each for each in records if each.collided), key=lambda each: each.start):
        free = (row for row in rows if not row or row[-1].start + row[-1].samples <= record.start)
        if (row := next(free, None)) is None:
            rows.append(row := [])
        row.append(record)
    shared = {(number / len(rows), 1 / len(rows)): row for number, row in enumerate(rows)}
    return {_WHOLE_LANE: [each for each in records if not each.collided], **shared}


class RecordingPlot:
    """Records count in the recording's samples, and in hertz from its centre."""

    def __init__(self, title: str, sample_rate: float, centre: float | None, band_of: BandOf) -> None:
        self.heard, self.residual = Spectrogram(), Spectrogram()
        self._title, self._rate, self._centre, self._band_of = title, sample_rate, centre, band_of
        self._marked: list[FrameRecord] = []
        self._lost: list[FrameRecord] = []
        self._totals: Counter[str] = Counter()
        self._bins, self._bin_samples = np.zeros((len(_FATES) + 1, _MOST_BINS), int), 1024

    def add(self, record: FrameRecord) -> None:
        self._totals[fate := _fate(record)] += 1
        self._totals[_COLLIDED] += record.collided
        for kept in [self._marked] + [self._lost] * (fate == "lost"):
            if len(kept) <= _MOST_MARKED:
                kept.append(replace(record, channel=None))
        while record.start >= _MOST_BINS * self._bin_samples:
            self._bins = np.pad(self._bins[:, ::2] + self._bins[:, 1::2], [(0, 0), (0, _MOST_BINS // 2)])
            self._bin_samples *= 2
        column = max(record.start, 0) // self._bin_samples
        self._bins[list(_FATES).index(fate), column] += 1
        self._bins[-1, column] += record.collided

    def _ms(self, samples: Any) -> Any:
        return 1e3 * samples / self._rate

    def _mhz(self, hertz: float) -> float:
        return (hertz + (self._centre or 0)) / 1e6

    def _outline(self, axes: Any, start: int, count: int, band: tuple[float, float], colour: str) -> None:
        from matplotlib.patches import Rectangle

        corner, height = (self._ms(start), self._mhz(band[0])), (band[1] - band[0]) / 1e6
        axes.add_patch(Rectangle(corner, self._ms(count), height, fill=False, ec=colour, lw=1.3))

    def _centres(self) -> list[float]:
        """Of the frames. Each has a row of the strip."""
        return sorted({record.centre_hz for record in self._marked})

    def _draw_row(self, axes: Any, row: float, marked: list[FrameRecord]) -> None:
        for fate, (_, colour) in _FATES.items():
            for (bottom, height), records in _lanes(marked).items():
                spans = [(self._ms(r.start), self._ms(r.samples)) for r in records if _fate(r) == fate]
                hatch = {"ec": colour, "lw": 0.4} if (bottom, height) == _WHOLE_LANE else _HATCHED
                axes.broken_barh(spans, (row + bottom, height), fc=colour, **hatch)

    def _draw_fates(self, axes: Any) -> None:
        if len(self._marked) <= _MOST_MARKED:
            centres = self._centres()
            for row, centre in enumerate(centres):
                self._draw_row(axes, row * _ROW, [each for each in self._marked if each.centre_hz == centre])
            names = [f"{self._mhz(centre):g}" for centre in centres] if len(centres) > 1 else []
            axes.set_yticks(np.arange(len(names)) * _ROW + 0.5, names, size=8)
            axes.set(ylim=(0, max(len(centres) - 1, 0) * _ROW + 1))
            axes.set_ylabel("Frames", rotation=0, ha="right", va="center")
            return
        edges, tops = (
            self._ms(np.arange(_MOST_BINS + 1) * self._bin_samples),
            np.cumsum(self._bins[:-1], axis=0),
        )
        for top, (_, colour) in reversed(list(zip(tops, _FATES.values(), strict=True))):
            axes.stairs(top, edges, fill=True, color=colour)
        if self._totals[_COLLIDED]:
            axes.stairs(self._bins[-1], edges, fill=True, fc="none", **_HATCHED)
        axes.set_ylabel(f"Frames in\n{self._ms(self._bin_samples):.3g} ms")

    def _draw_losses(self, heard: Any, residual: Any) -> None:
        """Each lost frame is outlined above, and the interferer that was found in it below."""
        colour = _FATES["lost"][1]
        for index, record in enumerate(self._lost if len(self._lost) <= _MOST_MARKED else []):
            band = self._band_of(record)
            self._outline(heard, record.start, record.samples, band, colour)
            centre, width = record.interferer_hz, record.interferer_width_hz
            label, height = record.outcome, band[1]
            if centre is not None and width is not None and record.outcome != "collision":
                height, span = (
                    centre + 0.8 * width,
                    (record.interferer_start or 0, record.interferer_samples or 0),
                )
                self._outline(residual, *span, (centre - 0.8 * width, height), colour)
                over_db = (record.interferer_dbfs or 0) - (record.power_dbfs or 0)
                label = f"{width / 1e6:.2g} MHz wide, {over_db:+.0f} dB"
            if len(self._lost) <= _MOST_NAMED:
                middle = self._ms(record.start + record.samples / 2)
                for axes, text, low in (heard, "", band[1]), (residual, f": {label}", height):
                    box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": colour, "lw": 0.8}
                    place = middle, self._mhz(min(low, 0.42 * self._rate))
                    rise = (0, 4 + 13 * (index % 2) * bool(text))
                    style = {
                        "textcoords": "offset points",
                        "ha": "center",
                        "va": "bottom",
                        "size": 8,
                        "bbox": box,
                    }
                    axes.annotate(f"{index + 1}{text}", place, rise, **style).set_in_layout(False)

    def save(self, path: PathLike) -> None:
        from matplotlib.figure import Figure
        from matplotlib.patches import Patch

        figure = Figure(figsize=(12, 7), layout="constrained")
        is_binned = len(self._marked) > _MOST_MARKED
        ratios = {"height_ratios": [2.5 if is_binned else max(0.8, 0.5 * len(self._centres())), 8, 8]}
        fates, heard, residual = figure.subplots(3, 1, sharex=True, gridspec_kw=ratios)
        levels = self.heard.decibels(), self.residual.decibels()
        top = float(np.quantile(levels[0], 0.999))
        span = np.clip(top - np.quantile(levels[1], 0.3), *_RANGE_DB)
        band = self._mhz(-self._rate / 2), self._mhz(self._rate / 2)
        for axes, own, step, name in zip(
            (heard, residual),
            levels,
            (self.heard.step, self.residual.step),
            ("As recorded", "Residual"),
            strict=True,
        ):
            extent = 0, self._ms(own.shape[1] * step), *band
            image = axes.imshow(
                own, "viridis", origin="lower", aspect="auto", extent=extent, vmin=top - span, vmax=top
            )
            axes.set(ylabel=f"{name} (MHz{'' if self._centre else ' from the centre'})", ylim=band)
            axes.ticklabel_format(useOffset=False)
        figure.colorbar(
            image, ax=[heard, residual], label="Power (dBFS in the whole band)", pad=0.01, aspect=40
        )
        self._draw_fates(fates)
        self._draw_losses(heard, residual)
        residual.set(xlabel="Time (ms)", xlim=(0, self._ms(max(self.heard.samples, 1))))
        keys = [
            Patch(color=colour, label=f"{self._totals[fate]} {words}")
            for fate, (words, colour) in _FATES.items()
            if self._totals[fate] or fate != "unsupported"
        ]
        if count := self._totals[_COLLIDED]:
            keys.append(Patch(fc="white", label=f"{count} {_COLLIDED}", **_HATCHED))
        fates.legend(handles=keys, ncol=len(keys), loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
        figure.suptitle(literal(self._title), fontsize=11)
        save_figure(figure, path)
