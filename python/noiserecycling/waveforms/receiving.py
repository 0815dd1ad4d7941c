"""What the library's receivers share."""

from collections.abc import Iterator
from typing import Any, Protocol

from numpy.typing import ArrayLike

from .. import _checks
from .._lazy import Stateful
from .._samples import checked_antennas, checked_streams
from ..ofdm.frame_log import FrameLog, FrameRecord
from ..ofdm.residual import Residual
from ..ofdm.result import DecodeResult
from ..ofdm.stages import Effort
from ..ofdm.waveform import HeaderMemory, Payload, Waveform
from ..ofdm.wide.receiver import receiver_of


class Session(Protocol):
    """What a waveform remembers between frames."""

    status: Any
    strategy: str
    effort: Effort

    @property
    def waveform(self) -> Waveform: ...
    @property
    def header_memory(self) -> HeaderMemory | None: ...
    @property
    def has_foreign_decoder(self) -> bool: ...
    def set_strategy(self, strategy: str, /) -> None: ...
    def take(self, results: list[DecodeResult], /) -> list[Any]:
        """Counts them, and returns what they deliver."""

    def describe(self, payload: Payload, result: DecodeResult, /) -> dict[str, Any]:
        """Fields of the frame's record, with its ``length`` at least."""


class Receiving(Stateful):
    _residual: Residual | None = None  # a command may set one, and take what it makes ready

    def __init__(self, session: Session, antennas: int, log: bool, sample_rate: float) -> None:
        self._own_session, antennas = session, checked_antennas(antennas)
        self._stream = receiver_of(session.waveform, antennas, session.effort, session.header_memory)
        self._log = FrameLog(session.waveform, session.describe, antennas, sample_rate) if log else None
        self.log: list[FrameRecord] = []

    @property
    def status(self) -> Any:
        """Running counts, and measurements of the latest frame."""
        return self._own_session.status

    @status.setter
    def status(self, status: Any) -> None:
        self._own_session.status = status

    @property
    def strategy(self) -> str:
        """Setting it makes a receiver that learns the noise start afresh."""
        return self._own_session.strategy

    @strategy.setter
    def strategy(self, strategy: str) -> None:
        self._own_session.set_strategy(strategy)
        self._stream.effort = self._own_session.effort

    def _delivered(self, samples: ArrayLike, threads: int) -> Iterator[Any]:
        for results in self._results(samples, threads):
            yield from self._take(results)
            for result in results if self._log or self._residual else ():
                self._inspect(result)

    def _take(self, results: list[DecodeResult]) -> list[Any]:
        return self._own_session.take(results)

    def _results(self, samples: ArrayLike, threads: int) -> Iterator[list[DecodeResult]]:
        """The caller inspects each batch before it asks for the next."""
        session, stream = self._own_session, self._stream
        streams, threads = checked_streams(samples, stream.buffer.antennas), _checks.threads(threads)
        if self._log:
            self._log.add(streams, stream.first_open_place)
        if self._residual:
            self._residual.add(streams)
        yield from stream.receive(streams, 1 if session.has_foreign_decoder else threads)
        if self._residual:
            self._residual.advance(stream.first_open_place)

    def _inspect(self, result: DecodeResult) -> None:
        if self._log:
            self._log.note(result).run_here()
            self.log += self._log.ready()
        if self._residual and result.parts and (job := self._residual.subtract(result)):
            job.run_here()
