"""The log of every frame, the file of their channels, and their annotations."""

import csv
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields

import numpy as np

from .._checks import Array
from .._files import as_cell
from ..ofdm.frame_log import FrameRecord
from ..recordings.annotations import Annotations
from ..recordings.array_rows import array_rows
from ._streams import Target

VERSION = 1  # of both files. Columns and arrays may be added without a new one.
COLUMNS = [each.name for each in fields(FrameRecord) if each.name != "channel"]

Write = Callable[[FrameRecord], None]


def _cell(name: str, value: object) -> object:
    if isinstance(value, float):
        return (
            f"{value:.9f}"
            if name == "time"
            else f"{round(value, 0 if name.endswith('_hz') else 2) + 0.0:.15g}"
        )
    return int(value) if isinstance(value, bool) else as_cell(value)


@contextmanager
def log_file(target: Target, is_live: bool) -> Iterator[Write]:
    """What is not known is left empty."""
    with target.opened(is_live) as file:
        text = io.TextIOWrapper(file, "utf-8", newline="", line_buffering=is_live)
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*COLUMNS, "version"])
        try:
            yield lambda record: writer.writerow(
                [*(_cell(name, getattr(record, name)) for name in COLUMNS), VERSION]
            )
        finally:
            text.detach()


def _subcarriers(prefix: str, size: int, sample_rate: float) -> dict[str, Array]:
    numbers = np.arange(size) - size // 2
    return {f"{prefix}subcarrier": numbers, f"{prefix}frequency_hz": numbers * sample_rate / size}


@contextmanager
def csi_file(
    target: Target, antennas: int, size: int, sample_rate: float, fine_size: int | None = None
) -> Iterator[Write]:
    """Its rows are the log's. A frame whose header was not read has a channel of NaN.

    With a ``fine_size``, the frames that have a channel on so many subcarriers get a row in further arrays.
    """
    by_antenna = (antennas,) if antennas > 1 else ()
    blanks: dict[str, Array] = {
        "channel": np.full((*by_antenna, size), np.nan, np.complex64),
        "start": np.zeros((), np.int64),
        "time": np.zeros(()),
        "passed": np.zeros((), bool),
    }
    whole, fine = {**_subcarriers("", size, sample_rate), "version": np.array(VERSION)}, {}
    if fine_size:
        whole |= _subcarriers("fine_", fine_size, sample_rate)
        fine = {"fine_channel": np.zeros((*by_antenna, fine_size), np.complex64), "fine_row": blanks["start"]}
    with target.opened() as file, array_rows(file, blanks | fine, whole) as rows:

        def write(record: FrameRecord) -> None:
            if fine and record.fine_channel is not None:
                rows.add(fine_channel=record.fine_channel, fine_row=rows.counts["channel"])
            rows.add(**{name: getattr(record, name) for name in blanks})

        yield write


def annotate(annotations: Annotations, band: tuple[float, float], record: FrameRecord) -> None:
    """The frame in its band, and its interferer if it has one."""
    kind = f"{record.rate_mbps:.3g} Mb/s" if record.rate_mbps else record.format or "preamble"
    facts = [
        record.format,
        record.length and f"{record.length} bytes",
        record.snr_db is not None and f"SNR {record.snr_db:.1f} dB",
        f"offset {record.offset_hz:.0f} Hz",
        record.collided and "collided",
    ]
    label = f"{kind} {record.outcome}" if record.passed else f"{kind} lost ({record.outcome})"
    annotations.add(record.start, record.samples, band, label, ", ".join(str(fact) for fact in facts if fact))
    centre, width = record.interferer_hz, record.interferer_width_hz
    if centre is not None and width is not None:
        span = record.interferer_start or 0, record.interferer_samples or 0
        edges = centre - width / 2, centre + width / 2
        annotations.add(*span, edges, "interferer", f"{record.interferer_dbfs:.1f} dBFS")
