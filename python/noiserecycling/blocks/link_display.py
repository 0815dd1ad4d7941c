from typing import Any

import pmt
from PyQt5 import QtCore, QtWidgets

from ._display import Display

_LINES = [
    "{frames} frames good, {lost_frames} lost",
    "{detections} preambles, {failed_headers} failed headers, {failed_codewords} failed codewords",
    "Offset {frequency_offset:+.2f} subcarriers, SNR {snr_db:.1f} dB, "
    "predicted gain {predicted_gain_db:.1f} dB",
]
_WIFI_LINES = [
    "{frames} frames good, {lost_frames} lost, {failed_headers} failed headers",
    "{plain_frames} plain, {linear_frames} after the linear round, {recycled_frames} recycled",
    "Offset {frequency_offset:+.2f} subcarriers, SNR {snr_db:.1f} dB",
]
_FAULTS = {
    "overflows": "Overflows",
    "clipped_samples": "Clipped samples",
    "skipped_frames": "Frames cut short to keep up",
    "unsearched_samples": "Samples left unsearched",
}


class link_display(Display):
    """Shows the latest message from an OFDM or Wi-Fi receiver's ``status`` port, under a label."""

    def __init__(self, label: str = "Link") -> None:
        self._label, text = str(label), QtWidgets.QLabel()
        text.setTextFormat(QtCore.Qt.PlainText)
        text.setWordWrap(True)
        text.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Maximum)
        text.setText(f"{self._label}: no preamble yet")
        super().__init__({"status": 0}, text, 0.2)

    def _show(self, messages: dict[int, Any]) -> None:
        if not messages:
            return
        status = dict(pmt.to_python(messages[0]) or {})
        lines = "\n".join(_WIFI_LINES if "recycled_frames" in status else _LINES)
        lines += "".join(f"\n{words}: {{{key}}}" for key, words in _FAULTS.items() if status.get(key))
        if "progress" in status and not status.get("frames"):
            lines += "\n{progress}"
        try:
            self._widget.setText(f"{self._label}: {lines.format_map(status)}")
        except KeyError as error:
            raise ValueError(f"a status has the key {error}") from None
