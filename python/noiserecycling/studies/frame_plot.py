"""A picture of one frame: what was received, what interfered, and what taking that out did to the points."""

from typing import Any

import numpy as np

from .._checks import Array
from .plots import COLOURS, literal

_TITLES = {"received": "Received", "residual": "Residual", "before": "Before", "after": "After"}
_WINDOW = 128  # samples
_MOST_COLUMNS = 300
_RANGE_DB = 30, 80  # the least and the most that the colours span
_REACH = 1.8  # of the constellation's axes; the outermost point lies at 1.08


def _spectrogram_db(samples: Array) -> Array:
    step = max(_WINDOW // 4, len(samples) // _MOST_COLUMNS)
    pieces = np.lib.stride_tricks.sliding_window_view(samples, _WINDOW)[::step] * np.blackman(_WINDOW)
    levels: Array = 20 * np.log10(np.abs(np.fft.fftshift(np.fft.fft(pieces), axes=1)).T + 1e-30)
    return levels


class FramePlot:
    """Its artists are made once, so that drawing the next frame is quick."""

    def __init__(self, figure: Any, label: str) -> None:
        self._figure, self._label = figure, label
        self._artists: dict[str, Any] = {}

    def _lay_out(self) -> None:
        self._figure.clear()
        layout = {"width_ratios": [3, 3, 2, 2], "left": 0.07, "right": 0.99, "bottom": 0.2, "top": 0.88}
        for axes, (name, title) in zip(
            self._figure.subplots(1, 4, gridspec_kw=layout), _TITLES.items(), strict=True
        ):
            axes.set_title(literal(f"{self._label}: {title.lower()}") if self._label else title, fontsize=10)
            axes.tick_params(labelsize=8)
            if name in ("received", "residual"):
                self._artists[name] = axes.imshow([[0]], origin="lower", aspect="auto", cmap="magma")
                axes.set_xlabel("Sample", fontsize=9)
            else:
                (self._artists[name],) = axes.plot(
                    [], [], ".", ms=1.5, color=COLOURS[3 if name == "after" else 4]
                )
                axes.set(xlim=(-_REACH, _REACH), ylim=(-_REACH, _REACH), aspect="equal", xticks=[], yticks=[])
        self._artists["received"].axes.set_ylabel("Cycles a sample", fontsize=9)

    def draw(self, view: object) -> None:
        if not isinstance(view, dict) or not all(isinstance(view.get(name), np.ndarray) for name in _TITLES):
            raise ValueError(f"a view is a dict of the complex vectors {', '.join(_TITLES)}")
        levels = {name: _spectrogram_db(view[name]) for name in ("received", "residual")}
        if not self._artists:
            self._lay_out()
        top = levels["received"].max()
        span = np.clip(top - np.median(levels["residual"]), *_RANGE_DB)
        for name, image in levels.items():
            self._artists[name].set(
                data=image, clim=(top - span, top), extent=(0, len(view[name]), -0.5, 0.5)
            )
        for name in "before", "after":
            self._artists[name].set_data(view[name].real, view[name].imag)
