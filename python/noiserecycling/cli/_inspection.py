"""The options with which ``wifi`` and ``receive`` show each frame, and the files that those write."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..ofdm.frame_log import FrameRecord
from ..ofdm.wide.receiver import AnyReceiver
from ..recordings.annotations import Annotations
from ..recordings.antennas import Antennas
from ..recordings.timeline import Timeline
from ..recordings.tuning import Tuning
from ..recordings.writing import written_files
from ..studies.recording_plot import BandOf, RecordingPlot
from ..waveforms.receiving import Receiving
from ..waveforms.wifi.modes import SUBCHANNEL
from ._derived import DerivedRecording
from ._frame_files import Write, annotate, csi_file, log_file
from ._receiving import until_interrupted
from ._recording_options import check_apart
from ._report import plot_path
from ._sample_outputs import SampleOutputs, Sink
from ._streams import Target

_FOR_RECORDINGS = "residual", "cleaned", "annotate", "plot"


def add_inspection(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("each frame (the last four need a recording)")
    group.add_argument(
        "--log", metavar="FILE", help="a CSV file with a row for every detection, lost ones too"
    )
    group.add_argument("--csi", metavar="FILE", help="an .npz file with the channel of each row of the log")
    group.add_argument("--residual", metavar="FILE", help="the recording without the frames that passed")
    group.add_argument("--cleaned", metavar="FILE", help="the recording without its interference")
    group.add_argument(
        "--annotate",
        nargs="?",
        const="",
        metavar="FILE",
        help="mark the frames in SigMF metadata, by default its own",
    )
    group.add_argument(
        "--plot", metavar="FILE", help="draw the recording and its residual: .png, .pdf or .svg"
    )


def _check_names(names: dict[str, Any]) -> None:
    """By option."""
    options: dict[object, str] = {}
    for option, name in names.items():
        for path in written_files(name) if name else ():
            if (other := options.setdefault(path.resolve(), option)) != option:
                raise ValueError(f"--{other} and --{option} both name {name}")


def recorded_hz(hertz: float, tuning: Tuning) -> float:
    return (hertz + tuning.offset) * (-1 if tuning.swap_iq else 1)


def _as_recorded(record: FrameRecord, tuning: Tuning, timeline: Timeline, reach: int) -> FrameRecord:
    """With its places in the recording's samples, and its frequencies from the recording's centre."""
    record.time = timeline.at(record.start, reach).seconds
    for name in "start", "samples", "interferer_start", "interferer_samples":
        if (value := getattr(record, name)) is not None:
            setattr(record, name, round(value * tuning.recording_rate / timeline.sample_rate))
    record.centre_hz = recorded_hz(record.centre_hz, tuning)
    if record.interferer_hz is not None:
        record.interferer_hz = recorded_hz(record.interferer_hz, tuning)
    return record


def centre_channel(record: FrameRecord, subchannels: int, wanted: int) -> None:
    """Gives a Wi-Fi frame's channel the subcarriers of ``wanted`` subchannels around the frame's own centre.

    It comes from a receiver with so many ``subchannels``.
    """
    for name in "channel", "fine_channel":
        if (channel := getattr(record, name)) is not None:
            each = channel.shape[-1] // subchannels
            centred = np.roll(channel, -round(each * record.centre_hz / SUBCHANNEL), axis=-1)
            added = each * (wanted - subchannels) // 2
            setattr(record, name, np.pad(centred, [(0, 0)] * (channel.ndim - 1) + [(added, added)]))


class CsiShape(NamedTuple):
    """Of the channels that --csi saves."""

    antennas: int
    size: int
    sample_rate: float
    fine_size: int | None


class Outputs(NamedTuple):
    """Where a recording's records and its remaining samples go."""

    add: Write
    residual: list[Sink]
    cleaned: list[Sink]
    plot: RecordingPlot | None


class Inspection:
    """Its options are checked when it is made, before a radio is opened or a sample is decoded.

    ``fine_size`` is the number of subcarriers of a record's ``fine_channel``, if the waveform has those.
    """

    def __init__(
        self, args: argparse.Namespace, recording: Antennas | None, fine_size: int | None = None
    ) -> None:
        self._fine_size = fine_size
        if not recording and (names := [name for name in _FOR_RECORDINGS if getattr(args, name) is not None]):
            raise ValueError(
                f"--{names[0]} needs a recording; behind a radio, use the receiver block's outputs"
            )
        self._log, self._csi = (Target(name, args.force) if name else None for name in (args.log, args.csi))
        self._plot_path = plot_path(args.plot) if args.plot else None
        self._derived = [
            DerivedRecording(option, name, args.force) if name else None
            for option, name in (("--residual", args.residual), ("--cleaned", args.cleaned))
        ]
        self._annotations: Annotations | None = None
        if recording:
            self._check_apart(recording)
            if args.annotate is not None:
                self._annotations = Annotations(recording, args.annotate, args.force)
        named = {option: getattr(args, option) for option in ("log", "csi", *_FOR_RECORDINGS)}
        named["annotate"] = self._annotations and self._annotations.path
        _check_names({"to": args.to, **named})
        self.names = [str(name) for name in named.values() if name and name != "-"]
        self._writers: list[Write] = []
        self.has_log = bool(self._log or self._csi or self._annotations or self._plot_path)
        self.is_wanted = self.has_log or any(self._derived)

    def _check_apart(self, recording: Antennas) -> None:
        for option, target in ("--log", self._log), ("--csi", self._csi):
            if target:
                check_apart(target, recording, option)
        for derived in filter(None, self._derived):
            derived.check_apart(recording)

    def _shape_of(self, stream: AnyReceiver, sample_rate: float) -> CsiShape:
        return CsiShape(
            stream.buffer.antennas, stream.waveform.preamble.cells.shape[1], sample_rate, self._fine_size
        )

    def _open(self, stack: ExitStack, shape: CsiShape, is_live: bool) -> None:
        """The log and the channels. The stack puts each file in its place."""
        if self._log:
            self._writers.append(stack.enter_context(log_file(self._log, is_live)))
        if self._csi:
            self._writers.append(stack.enter_context(csi_file(self._csi, *shape)))

    def _add(self, record: FrameRecord) -> None:
        for write in self._writers:
            write(record)

    @contextmanager
    def following(self, block: Any, subchannels: int = 1) -> Iterator[None]:
        """The files take the records of a receiver block, behind a radio."""

        def add(record: FrameRecord) -> None:
            if subchannels > 1:
                centre_channel(record, subchannels, subchannels)
            self._add(record)

        with ExitStack() as stack:
            self._open(stack, self._shape_of(block._stream, block._sample_rate), is_live=True)
            block._on_record = add if self.has_log else None
            yield

    @contextmanager
    def writing(
        self, recording: Antennas, rate: float, shape: CsiShape, band_of: BandOf
    ) -> Iterator[Outputs]:
        """All the files of a recording at this rate. They are whole once this ends."""
        plot = None
        with ExitStack() as stack:
            self._open(stack, shape, recording.is_streamed)
            residual, cleaned = (
                [stack.enter_context(each.opened(recording))] if each else [] for each in self._derived
            )
            if annotations := self._annotations:
                self._writers.append(lambda record: annotate(annotations, band_of(record), record))
            if self._plot_path:
                plot = RecordingPlot(recording.first.path.name, rate, recording.frequency, band_of)
                self._writers.append(plot.add)
                residual.append(plot.residual.add)
            yield Outputs(self._add, residual, cleaned, plot)
        if plot and self._plot_path:
            plot.save(self._plot_path)
        if self._annotations:
            self._annotations.write()

    def receive(
        self,
        recording: Antennas,
        tuning: Tuning,
        receiver: Receiving,
        threads: int,
        take: Callable[[list[Any]], bool | None],
    ) -> None:
        """``take`` gets what each block delivers. If it has had enough, and no file needs the rest, this
        ends.
        """
        stream, preamble = tuning.applied_to(recording), receiver._stream.waveform.preamble
        timeline, reach = (
            stream.timeline(),
            tuning.link_rate * (preamble.occupancy + 1 / preamble.cells.shape[1]) / 2,
        )
        low, high = sorted(recorded_hz(edge, tuning) for edge in (-reach, reach))
        shape = self._shape_of(receiver._stream, tuning.link_rate)
        with self.writing(recording, tuning.recording_rate, shape, lambda _: (low, high)) as files:
            add, residual, cleaned, plot = files
            outputs = SampleOutputs(receiver, tuning, residual, cleaned) if residual or cleaned else None
            with until_interrupted(recording.is_streamed):
                for recorded, block in stream.blocks_as_recorded(is_wanted=bool(outputs)):
                    has_enough = take(list(receiver._delivered(block, threads)))
                    for record in receiver.log:
                        add(_as_recorded(record, tuning, timeline, preamble.length // 2))
                    receiver.log.clear()
                    if plot:
                        plot.heard.add(recorded)
                    if outputs:
                        outputs.add(recorded, block[0])
                    if has_enough and not self.is_wanted:
                        break
            if outputs:
                outputs.finish()
