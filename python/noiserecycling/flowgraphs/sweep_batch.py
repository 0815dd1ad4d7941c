"""One batch of a sweep: a process that runs a compiled flowgraph until its blocks have counted enough.

A flowgraph may hang, crash or print, so it never runs in the sweep's own process.
"""

import importlib
import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..studies.results import Point
from .companion import SEED

_POLLING = 0.01  # seconds
_STOPPING = 5  # seconds that a flowgraph is given to stop, in which a radio is switched off
# A buffer holds about so many, and they may all pass before the first message that a learning block sends.
_WARM_UP_BITS = 1 << 20
_DEEPEST = 8  # hier blocks within each other
_kept: list[object] = []  # to the end of the process, since taking a flowgraph or its window apart may hang


@dataclass(frozen=True)
class Order:
    script: str
    folder: str  # the flowgraph's, in which its own modules lie
    seed: int
    frames: int  # with none, it only names the blocks that count
    errors: int | None  # at which it may end sooner
    warm_up: int | None  # frames that error counters leave out; None is about a million bits
    patience: float  # seconds without a frame


@dataclass(frozen=True)
class Tally:
    """Of one error counter or receiver."""

    label: str
    is_receiver: bool
    is_exact: bool  # it knows of every frame that was sent
    point: Point


class Batch:
    """A future, which starts at once."""

    def __init__(self, order: Order) -> None:
        self._log, self._answer = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115 (cancel closes them)
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, json.dumps(asdict(order))],
            stdin=subprocess.PIPE,
            stdout=self._answer,
            stderr=self._log,
            env={**os.environ, "QT_QPA_PLATFORM": "offscreen"},
            start_new_session=True,  # Ctrl-C is for the sweep, which then ends its batches
        )
        self.warnings: list[str] = []

    def result(self) -> dict[str, Tally]:
        """By the blocks' names."""
        status = self._process.wait()
        for file in self._log, self._answer:
            file.seek(0)
        lines, answer = self._log.read().decode(errors="replace").splitlines(), self._answer.read()
        self.cancel()
        # What blocks say of being stopped in mid-stream is the sweep's own doing.
        self.warnings = [line for line in lines if ":warning:" in line and "stopped with" not in line]
        if not answer:
            raise ValueError(f"the flowgraph ended with the status {status}: {' '.join(lines[-3:])}")
        if isinstance(found := json.loads(answer), str):
            raise ValueError(found)
        return {name: Tally(**{**own, "point": Point(**own["point"])}) for name, own in found.items()}

    def cancel(self) -> None:
        self._process.kill()
        self._process.communicate()
        self._log.close()
        self._answer.close()


def _blocks_in(graph: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    from gnuradio import gr

    from ..blocks._block import Block

    for name, block in list(vars(graph).items()):
        if isinstance(block, Block):
            yield prefix + name, block
        elif isinstance(block, gr.hier_block2) and prefix.count(".") < _DEEPEST:
            yield from _blocks_in(block, f"{prefix}{name}.")


def _tally(block: Any) -> Tally | None:
    from ..blocks._receiver_block import ReceiverBlock
    from ..blocks._sent_frames import offered_frames
    from ..blocks.error_counter import error_counter

    if isinstance(block, error_counter):
        return Tally(block._label, False, True, block._point())
    if not isinstance(block, ReceiverBlock):
        return None
    status, counts = block._reported  # which its own thread has taken at one moment
    frames = offered_frames({**vars(status), **counts})
    return Tally("", True, bool(counts["sent_frames"]), Point(0, [frames - status.frames], frames=frames))


def _counted(graph: Any, blocks: dict[str, Any], order: Order) -> dict[str, Tally]:
    waiter, finished = threading.Thread(target=graph.wait, daemon=True), dict[str, Tally]()
    waiter.start()
    progress, moved_at = 0, time.monotonic()
    while True:
        has_ended = not waiter.is_alive()
        tallies = {
            name: tally for name, block in blocks.items() if (tally := finished.get(name) or _tally(block))
        }
        for name, block in blocks.items():
            if block.fault:
                raise ValueError(f"its block {name} has stopped: {block.fault}")
        for name, tally in tallies.items():
            has_errors = order.errors is not None and tally.point.errors() >= order.errors
            if name not in finished and (tally.point.frames >= order.frames or has_errors):
                finished[name] = _tally(blocks[name]) or tally  # the first may have been read in mid-count
        if has_ended and any(getattr(block, "_warm_up", 0) for block in blocks.values()):
            raise ValueError("the flowgraph ended within its warm-up; make it longer, or lower --warm-up")
        if has_ended or len(finished) == len(tallies):
            return {**tallies, **finished}
        if progress != (progress := sum(tally.point.frames for tally in tallies.values())):
            moved_at = time.monotonic()
        if time.monotonic() > moved_at + order.patience:
            raise ValueError(
                f"{', '.join(sorted(tallies.keys() - finished))} counted no frame in {order.patience:g} "
                "seconds. If the flowgraph is only slow, give --timeout. A receiver that finds no preamble "
                "counts frames only if the transmitter's tags reach it"
            )
        time.sleep(_POLLING)


def _run(order: Order) -> dict[str, Tally]:
    script = Path(order.script)
    sys.path[:0] = [str(script.parent), order.folder]
    np.random.seed(order.seed)  # noqa: NPY002 (Companion's Random Source draws from this one)
    random.seed(order.seed)
    module = importlib.import_module(script.stem)
    if make_application := getattr(getattr(module, "Qt", None), "QApplication", None):
        _kept.append(make_application([]))
    _kept.append(graph := getattr(module, script.stem)(**{SEED: order.seed}))
    getattr(module, "snippets_main_after_init", bool)(graph)
    blocks = dict(sorted(_blocks_in(graph), key=lambda each: each[0]))
    if not order.frames:
        return {name: tally for name, block in blocks.items() if (tally := _tally(block))}
    for block in blocks.values():
        if hasattr(block, "_last_frame"):
            block._last_frame = order.frames
            block._warm_up = _WARM_UP_BITS // int(block._k.sum()) if order.warm_up is None else order.warm_up
    graph.start()
    try:
        getattr(module, "snippets_main_after_start", bool)(graph)
        return _counted(graph, blocks, order)
    finally:
        stopper = threading.Thread(target=lambda: (graph.stop(), graph.wait()), daemon=True)
        stopper.start()
        stopper.join(_STOPPING)


def _main() -> None:
    def end_with_the_sweep() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    lifeline, answer = os.dup(0), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # all that the flowgraph prints goes to the log
    threading.Thread(target=end_with_the_sweep, daemon=True).start()
    found: object
    try:
        found = {name: asdict(tally) for name, tally in _run(Order(**json.loads(sys.argv[1]))).items()}
    except Exception as error:  # the flowgraph's own code may raise anything
        found = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    json.dump(found, answer)
    answer.flush()
    os._exit(0)  # a block that has not stopped would keep the process


if __name__ == "__main__":
    _main()
