"""A picture of one frame: what was received, what interfered, and what taking that out did to the points."""

from typing import Any

import numpy as np

from .._checks import Array
from .plots import COLOURS, literal

_PANELS = {
    "received": "Received",
    "residual": "Without the frame",
    "errors": "Interference and noise",
    "before": "Before",
    "after": "After",
}
_NEEDED = "received", "residual"
_ERROR_DB, _STEP_DB = (-55, 40), 5  # the legend lies below 1024-QAM's errors, which are near -35 dB
_WINDOW = 128  # samples
_MOST_COLUMNS = 300
_RANGE_DB = 30, 80  # the least and the most that the colours span
_REACH = 1.8  # of the constellation's axes; the outermost point of 1024-QAM lies at 1.19


def _spectrogram_db(samples: Array) -> Array:
    """White noise shows at its own power."""
    step, window = max(_WINDOW // 4, len(samples) // _MOST_COLUMNS), np.blackman(_WINDOW)
    pieces = (
        np.lib.stride_tricks.sliding_window_view(samples, _WINDOW)[::step] * window / np.linalg.norm(window)
    )
    levels: Array = 20 * np.log10(np.abs(np.fft.fftshift(np.fft.fft(pieces), axes=1)).T + 1e-30)
    return levels


class FramePlot:
    """Its artists are made once, so that drawing the next frame is quick."""

    def __init__(self, figure: Any, label: str, sample_rate: float | None = None) -> None:
        self._figure, self._label = figure, label
        self._artists: dict[str, Any] = {}
        # The band and a sample's length in the axes' units, and the names of those.
        self._band, self._tick, self._units = 1.0, 1.0, ("Cycles a sample", "Sample")
        if sample_rate:
            unit, name = (1e6, "MHz") if sample_rate >= 1e6 else (1e3, "kHz")
            self._band, self._tick = sample_rate / unit, 1e3 / sample_rate
            self._units = f"Frequency ({name})", "Time (ms)"

    def _lay_out(self) -> None:
        figure, (frequency, time) = self._figure, self._units
        figure.clear()
        figure.set_layout_engine("constrained")
        panels = dict(
            zip(_PANELS, figure.subplots(1, 5, gridspec_kw={"width_ratios": [3, 3, 3, 2, 2]}), strict=True)
        )
        for name, axes in panels.items():
            is_named = self._label and name == "received"
            axes.set_title(literal(f"{self._label}: {name}") if is_named else _PANELS[name], fontsize=10)
            axes.tick_params(labelsize=8)
        for name in "received", "residual":
            self._artists[name] = panels[name].imshow([[0]], origin="lower", aspect="auto", cmap="viridis")
            panels[name].set_xlabel(time, fontsize=9)
        panels["received"].set_ylabel(frequency, fontsize=9)
        panels["residual"].tick_params(labelleft=False)
        bar = figure.colorbar(self._artists["residual"], ax=panels["residual"], pad=0.03)
        bar.set_label("Power (dBFS)", fontsize=9)
        bar.ax.tick_params(labelsize=8)
        for name, colour in ("before", COLOURS[4]), ("after", COLOURS[3]):
            (self._artists[name],) = panels[name].plot([], [], ".", ms=1.5, color=colour)
            panels[name].set(
                xlim=(-_REACH, _REACH), ylim=(-_REACH, _REACH), aspect="equal", xticks=[], yticks=[]
            )
            (self._artists[f"error_{name}"],) = panels["errors"].plot([], [], color=colour, label=name)
        panels["errors"].set(xlim=(-self._band / 2, self._band / 2), ylim=_ERROR_DB)
        panels["errors"].set_xlabel(frequency, fontsize=9)
        panels["errors"].set_ylabel("dB over the signal", fontsize=9)
        panels["errors"].legend(frameon=False, fontsize=8, ncol=2, loc="lower center")
        panels["errors"].grid(True, color="0.9")

    def draw(self, view: object) -> None:
        """A view may lack the points and their errors, as that of a frame on a single carrier does."""
        if not isinstance(view, dict) or not all(isinstance(view.get(name), np.ndarray) for name in _NEEDED):
            raise ValueError(f"a view is a dict of the complex vectors {', '.join(_NEEDED)}")
        levels = {name: _spectrogram_db(view[name]) for name in ("received", "residual")}
        if not self._artists:
            self._lay_out()
        # The colours' limits move in steps, so that they stand still from frame to frame.
        top = _STEP_DB * np.ceil(levels["received"].max() / _STEP_DB)
        span = np.clip(_STEP_DB * np.round((top - np.median(levels["residual"])) / _STEP_DB), *_RANGE_DB)
        for name, image in levels.items():
            extent = 0, len(view[name]) * self._tick, -self._band / 2, self._band / 2
            self._artists[name].set(data=image, clim=(top - span, top), extent=extent)
        for name in "before", "after":
            points = np.asarray(view.get(name, []))
            self._artists[name].set_data(points.real, points.imag)
            errors = np.abs(view.get(f"error_{name}", []))
            used = np.flatnonzero(errors)
            places = (used - len(errors) // 2) * self._band / max(len(errors), 1)
            self._artists[f"error_{name}"].set_data(places, np.clip(20 * np.log10(errors[used]), *_ERROR_DB))
