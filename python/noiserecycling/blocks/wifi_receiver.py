from functools import lru_cache
from typing import Any

from ..ofdm.frame_log import FrameRecord
from ..ofdm.result import DecodeResult
from ..ofdm.scheduler import DEFAULT_DELAY
from ..recordings.timeline import Moment
from ..waveforms.wifi.metadata import INSIDE, PduSettings, kind_of, own_metadata, shared_metadata
from ..waveforms.wifi.modes import subchannels_in
from ..waveforms.wifi.session import WifiFrame, WifiSession, WifiStatus
from ._block import Block
from ._messages import dict_message, pdu_sharing
from ._receiver_block import ReceiverBlock
from ._sample_clock import SampleClock

_BATCH = 1 << 18  # samples of each subchannel, beside which the cost of a call from GNU Radio is small


@lru_cache(1024)
def _shared_message(kind: tuple[Any, ...], frequency: float | None, settings: PduSettings) -> Any:
    return dict_message(shared_metadata(kind, frequency, settings))


class wifi_receiver(Block, ReceiverBlock):
    """Inputs: each antenna's complex baseband, with ``bandwidth`` samples a second. It publishes each MAC
    frame whose FCS passes on ``pdus``, a dict of counts on ``status``, a few frames a second on ``view``, and
    a record of every detection on ``log``. With ``keep_bad_fcs`` the other frames come too, with
    ``is_intact`` false.

    A PDU's metadata has a frame's fields as ``WifiReceiver`` gives them, its ``time`` and ``date_ns``, and
    the keys that gr-ieee802-11 uses. Without ``keep_fcs`` the bytes end before the FCS, as that module's do.
    ``real_time``, ``max_delay`` and ``threads`` are as for ``ofdm_receiver``, and so are the two
    optional stream outputs: the residual and the cleaned samples.
    """

    _clock: SampleClock

    def __init__(
        self,
        strategy: str = "soft",
        antennas: int = 1,
        *,
        bandwidth: float = 20e6,
        real_time: bool = False,
        threads: int = 2,
        keep_fcs: bool = True,
        max_delay: float = DEFAULT_DELAY,
        keep_bad_fcs: bool = False,
    ) -> None:
        self._session = session = WifiSession(strategy, bandwidth, keep_bad_fcs)
        self._keep_fcs, self._clock = bool(keep_fcs), SampleClock(session.bandwidth, bool(real_time))
        batch = _BATCH * subchannels_in(session.bandwidth)
        ReceiverBlock.__init__(
            self, "wifi_receiver", session, antennas, batch, session.bandwidth, real_time, max_delay, threads
        )

    @property
    def status(self) -> WifiStatus:
        return self._session.status

    def set_strategy(self, strategy: str) -> None:
        self._session.set_strategy(strategy)
        self._stream.effort = self._session.effort

    def _take(self, results: list[DecodeResult]) -> None:
        settings = PduSettings(self._session.bandwidth, self._keep_fcs, self._clock.first_frequency)
        at, deliver = self._clock.at, self._deliver
        for frame in self._session.take(results):
            deliver(frame, at(frame.start, INSIDE), settings)

    def _put_record(self, record: FrameRecord) -> None:
        record.time = self._clock.at(record.start, INSIDE).seconds
        super()._put_record(record)

    def _deliver(self, frame: WifiFrame, moment: Moment, settings: PduSettings) -> None:
        shared = _shared_message(kind_of(frame), moment.frequency, settings)
        self._outbox.append(pdu_sharing(settings.data(frame), own_metadata(frame, moment), shared))
