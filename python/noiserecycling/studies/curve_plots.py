"""The figure of a simulation or a sweep."""

import math
from typing import Any

import numpy as np

from .._files import PathLike
from .plots import COLOURS, MARKERS, literal, new_figure, save_figure
from .results import Point, Simulation, Value

_MOST_CHANNEL_PANELS, _MOST_COLUMNS = 4, 4
_COARSE_TARGET = 0.05  # from which the share that is delivered says more than a logarithmic error rate
_STYLES = {"independent": 0, "linear": 1, "mvdr": 2, "soft": 3, "filter": 4, "static": 5, "dynamic": 6}
_LABELS = {
    "ebn0_db": "Eb/N0 (dB)",
    "snr_db": "SNR (dB)",
    "interferer.power_db": "Interferer over signal (dB)",
    "interferer.frequency": "Interferer's frequency (cycles a sample)",
    "channel.doppler_hz": "Doppler (Hz)",
    "channel.offset": "Frequency offset (subcarriers)",
    "waveform.rate_mbps": "Rate (Mb/s)",
    "waveform.bytes": "Bytes in a frame",
    "antennas": "Antennas",
    "front_end": "Front end",
    "case": "Case",
}


def axis_label(axis: str) -> str:
    return _LABELS.get(axis, axis)


def shown(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:g}"


class _Panel:
    """Some curves on one pair of axes. Text on the axis takes the places 0, 1, 2..."""

    def __init__(self, simulation: Simulation, names: list[str], channel: int | None = None) -> None:
        self._simulation, self._names, self._channel = simulation, names, channel
        values = dict.fromkeys(point.value for name in names for point in simulation.curves[name])
        self.words = list(values) if any(isinstance(value, str) for value in values) else []

    def _places(self, points: list[Point]) -> Any:
        return np.array([self.words.index(p.value) if self.words else p.value for p in points], float)

    def _curves(self) -> list[tuple[list[Point], dict[str, Any]]]:
        """Each with its style. A strategy has the same in every figure."""
        curves = []
        for index, name in enumerate(self._names):
            strategy = self._simulation.settings.get(name, {}).get("strategy")
            own = (
                _STYLES.get(strategy, index) % len(COLOURS)
                if isinstance(strategy, str)
                else index % len(COLOURS)
            )
            style = {"color": COLOURS[own], "marker": MARKERS[own], "label": literal(str(strategy or name))}
            line = "none" if self.words else "--" if name == "genie" else "-"
            curves.append((self._simulation.measured(name), {**style, "ls": line, "ms": 4, "lw": 1.2}))
        return curves

    def _name_places(self, axes: Any) -> None:
        axes.set_xlabel(literal(axis_label(self._simulation.axis)))
        if self.words:
            is_crowded = sum(len(shown(word)) for word in self.words) > 40
            turned = {"rotation": 30, "ha": "right"} if is_crowded else {}
            axes.set_xticks(range(len(self.words)), [literal(shown(word)) for word in self.words], **turned)
            axes.set_xlim(-0.5, len(self.words) - 0.5)

    def _draw_rates(self, axes: Any, points: list[Point], style: dict[str, Any], is_share: bool) -> None:
        rates = np.array([[p.bler(self._channel), *p.bler_interval(self._channel)] for p in points])
        middle, *bounds = (
            (100 * (1 - rates[..., [0, 2, 1]]) if is_share and points else rates).reshape(-1, 3).T
        )
        axes.errorbar(self._places(points), middle, np.abs(bounds - middle), **style)

    def draw_errors(self, axes: Any) -> None:
        """A logarithmic axis has no zero, so a point without errors shows as an arrow at its upper bound."""
        for points, style in self._curves():
            self._draw_rates(axes, [p for p in points if p.errors(self._channel)], style, is_share=False)
            clean = [] if self._simulation.k else [p for p in points if not p.errors(self._channel)]
            highs = [p.bler_interval(self._channel)[1] for p in clean]
            axes.plot(
                self._places(clean), highs, ls="none", marker=r"$\downarrow$", ms=9, color=style["color"]
            )
        axes.axhline(self._simulation.target_bler, color="0.5", lw=0.8, ls=":")
        axes.set_yscale("log")
        self._name_places(axes)

    def draw_shares(self, axes: Any) -> None:
        for points, style in self._curves():
            self._draw_rates(axes, points, style, is_share=True)
        axes.set_ylim(-3, 103)
        self._name_places(axes)

    def draw_levels(self, axes: Any) -> None:
        """A curve has a gap where no level is enough."""
        for points, style in self._curves():
            axes.plot(
                self._places(points), [math.nan if p.needed is None else p.needed for p in points], **style
            )
        self._name_places(axes)

    def draw_ladder(self, axes: Any, is_falling: bool) -> None:
        """A row for each case. Those for which no level is enough stand at the edge."""
        curves = self._curves()
        levels = [p.needed for points, _ in curves for p in points if p.needed is not None] or [0.0]
        low, high = math.floor(min(levels)), math.ceil(max(levels))
        margin = max(1.0, (high - low) / 8)
        edge = low - margin if is_falling else high + margin
        for index, (points, style) in enumerate(curves):
            rows = self._places(points) + 0.14 * (index - (len(curves) - 1) / 2)
            axes.plot([edge if p.needed is None else p.needed for p in points], rows, **{**style, "ms": 5})
        ticks = [tick for tick in axes.get_xticks() if low - margin / 3 <= tick <= high + margin / 3]
        is_out = any(p.needed is None for points, _ in curves for p in points)
        axes.set_xticks([*ticks, *[edge] * is_out], [*(f"{tick:g}" for tick in ticks), *["fails"] * is_out])
        axes.set_yticks(range(len(self.words)), [literal(shown(word)) for word in self.words])
        axes.set_ylim(len(self.words) - 0.5, -0.5)


def _panels(simulation: Simulation, by_channel: bool) -> dict[str, _Panel]:
    """By title."""
    if by_channel and len(simulation.k) <= _MOST_CHANNEL_PANELS:
        return {
            f"Channel {j}": _Panel(simulation, list(simulation.curves), j) for j in range(len(simulation.k))
        }
    cases: dict[str, list[str]] = {}
    for name in simulation.curves:
        own = simulation.settings.get(name, {})
        cases.setdefault(str(own.get("case", "")) if "strategy" in own else "", []).append(name)
    return {case: _Panel(simulation, names) for case, names in cases.items()}


def _draw(simulation: Simulation, panel: _Panel, axes: Any) -> str:
    """It gives the label of the vertical axis."""
    if simulation.sought:
        label = f"{axis_label(simulation.sought)} for {100 * (1 - simulation.target_bler):g}% of the frames"
        if not panel.words:
            panel.draw_levels(axes)
            return label
        panel.draw_ladder(axes, is_falling=simulation.sought != "snr_db")
        axes.set_xlabel(label)
        return ""
    if simulation.target_bler >= _COARSE_TARGET and not simulation.k:
        panel.draw_shares(axes)
        return "Frames delivered (%)"
    panel.draw_errors(axes)
    lowest = axes.get_ylim()[0]
    axes.set_ylim(max(lowest, simulation.target_bler / 300) if simulation.k else lowest, 1.3)
    return "Block error rate"


def draw_simulation(simulation: Simulation, axes: Any) -> None:
    """All its curves on these axes."""
    axes.set_ylabel(_draw(simulation, _Panel(simulation, list(simulation.curves)), axes))


def plot_simulation(simulation: Simulation, path: PathLike, by_channel: bool = False) -> None:
    """Error rates with 95% intervals, or the levels that were found. Each case or channel has a panel."""
    panels = _panels(simulation, by_channel)
    columns = min(len(panels), _MOST_COLUMNS)
    rows, words = -(-len(panels) // columns), max(len(panel.words) for panel in panels.values())
    is_ladder = bool(simulation.sought and words)
    width = (8.4 if is_ladder else 5.6) if columns == 1 else 4.6 if simulation.settings else 3.7
    height = 1.7 + 0.28 * words if is_ladder else 4.6 if rows == 1 else 3.2
    figure, every = new_figure(columns, rows, width, height, sharey=True)
    for index, (title, panel) in enumerate(panels.items()):
        label = _draw(simulation, panel, every[index])
        every[index].set(title=literal(title), ylabel="" if index % columns else label)
    for axes in every[len(panels) :]:
        axes.set_visible(False)
    figure.suptitle(literal(simulation.title), fontsize=11)
    handles, labels = every[0].get_legend_handles_labels()
    abreast = 4 if columns > 1 or max(map(len, labels), default=0) < 12 else 2
    margin = (0.21 * -(-len(labels) // abreast) + 0.08) / figure.get_figheight()
    figure.get_layout_engine().set(rect=(0, margin, 1, 1 - margin))
    figure.legend(handles, labels, loc="lower center", ncol=abreast, frameon=False, fontsize=9)
    save_figure(figure, path)
