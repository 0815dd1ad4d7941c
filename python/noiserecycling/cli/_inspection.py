"""The options with which ``wifi`` and ``receive`` show each frame, and the files that those write."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from ..ofdm.frame_log import FrameRecord
from ..ofdm.wide.receiver import AnyReceiver
from ..recordings.annotations import Annotations
from ..recordings.antennas import Antennas
from ..recordings.timeline import Timeline
from ..recordings.tuning import Tuning
from ..recordings.writing import written_files
from ..studies.recording_plot import RecordingPlot
from ..waveforms.receiving import Receiving
from ._derived import DerivedRecording
from ._frame_files import Write, annotate, csi_file, log_file
from ._receiving import until_interrupted
from ._recording_options import check_apart
from ._report import plot_path
from ._sample_outputs import SampleOutputs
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


def _recorded_hz(hertz: float, tuning: Tuning) -> float:
    return (hertz + tuning.offset) * (-1 if tuning.swap_iq else 1)


def _as_recorded(record: FrameRecord, tuning: Tuning, timeline: Timeline, reach: int) -> FrameRecord:
    """With its places in the recording's samples, and its interferer in hertz from the recording's centre."""
    record.time = timeline.at(record.start, reach).seconds
    for name in "start", "samples", "interferer_start", "interferer_samples":
        if (value := getattr(record, name)) is not None:
            setattr(record, name, round(value * tuning.recording_rate / timeline.sample_rate))
    if record.interferer_hz is not None:
        record.interferer_hz = _recorded_hz(record.interferer_hz, tuning)
    return record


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

    def _open(self, stack: ExitStack, stream: AnyReceiver, sample_rate: float, is_live: bool) -> None:
        """The log and the channels. The stack puts each file in its place."""
        if self._log:
            self._writers.append(stack.enter_context(log_file(self._log, is_live)))
        if self._csi:
            antennas, size = stream.buffer.antennas, stream.waveform.preamble.cells.shape[1]
            channels = csi_file(self._csi, antennas, size, sample_rate, self._fine_size)
            self._writers.append(stack.enter_context(channels))

    def _add(self, record: FrameRecord) -> None:
        for write in self._writers:
            write(record)

    @contextmanager
    def following(self, block: Any) -> Iterator[None]:
        """The files take the records of a receiver block, behind a radio."""
        with ExitStack() as stack:
            self._open(stack, block._stream, block._sample_rate, is_live=True)
            block._on_record = self._add if self.has_log else None
            yield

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
        low, high = sorted(_recorded_hz(edge, tuning) for edge in (-reach, reach))
        plot, outputs = None, None
        with ExitStack() as stack:
            self._open(stack, receiver._stream, tuning.link_rate, recording.is_streamed)
            residual, cleaned = (
                [stack.enter_context(each.opened(recording))] if each else [] for each in self._derived
            )
            if self._annotations:
                self._writers.append(partial(annotate, self._annotations, (low, high)))
            if self._plot_path:
                plot = RecordingPlot(
                    stream.path.name, tuning.recording_rate, recording.frequency, (low, high)
                )
                self._writers.append(plot.add)
                residual.append(plot.residual.add)
            if residual or cleaned:
                outputs = SampleOutputs(receiver, tuning, residual, cleaned)
            with until_interrupted(recording.is_streamed):
                for recorded, block in stream.blocks_as_recorded(is_wanted=bool(outputs)):
                    has_enough = take(list(receiver._delivered(block, threads)))
                    for record in receiver.log:
                        self._add(_as_recorded(record, tuning, timeline, preamble.length // 2))
                    receiver.log.clear()
                    if plot:
                        plot.heard.add(recorded)
                    if outputs:
                        outputs.add(recorded, block[0])
                    if has_enough and not self.is_wanted:
                        break
            if outputs:
                outputs.finish()
        if plot and self._plot_path:
            plot.save(self._plot_path)
        if self._annotations:
            self._annotations.write()
