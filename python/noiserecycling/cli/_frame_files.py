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


def _channels(record: FrameRecord) -> dict[str, Array]:
    """Those that it has, by the prefix of their array's name."""
    channels: dict[str, Array] = {}
    for prefix, channel in ("", record.channel), ("fine_", record.fine_channel):
        if channel is not None and record.streams == 2:
            channels |= {prefix: channel[:, 0], f"{prefix}streams_": channel}
        elif channel is not None:
            channels[prefix] = channel
    return channels


@contextmanager
def csi_file(
    target: Target, antennas: int, size: int, sample_rate: float, fine_size: int | None = None
) -> Iterator[Write]:
    """Its rows are the log's. A frame whose header was not read has a channel of NaN.

    With a ``fine_size``, the frames that have a channel on so many subcarriers get a row in further arrays.
    So do the frames with two streams, of which the usual arrays have the first.
    """
    by_antenna = (antennas,) if antennas > 1 else ()
    blanks: dict[str, Array] = {
        "channel": np.full((*by_antenna, size), np.nan, np.complex64),
        "start": np.zeros((), np.int64),
        "time": np.zeros(()),
        "passed": np.zeros((), bool),
        "centre_hz": np.zeros(()),
    }
    whole = {**_subcarriers("", size, sample_rate), "version": np.array(VERSION)}
    # The shapes of the further arrays' rows, by the prefix of their names.
    further: dict[str, tuple[int, ...]] = {"streams_": (antennas, 2, size)}
    if fine_size:
        whole |= _subcarriers("fine_", fine_size, sample_rate)
        further |= {"fine_": (*by_antenna, fine_size), "fine_streams_": (antennas, 2, fine_size)}
    sparse: dict[str, Array] = {}
    for prefix, shape in further.items():
        sparse |= {f"{prefix}channel": np.zeros(shape, np.complex64), f"{prefix}row": blanks["start"]}
    with target.opened() as file, array_rows(file, blanks | sparse, whole) as rows:

        def write(record: FrameRecord) -> None:
            channels = _channels(record)
            row = {name: getattr(record, name) for name in blanks} | {"channel": channels.get("")}
            for prefix in further.keys() & channels.keys():
                row |= {f"{prefix}channel": channels[prefix], f"{prefix}row": rows.counts["channel"]}
            rows.add(**row)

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
