from typing import Any

import pmt
from gnuradio import gr

from .. import _checks
from .._files import PathLike
from ..recordings.pcap import PcapWriter
from ..waveforms.wifi.modes import checked_bandwidth
from ._block import Block
from ._messages import bytes_of, numbers_of

_MESSAGES = pmt.intern("pdus")


class pcap_sink(Block, gr.basic_block):
    """Writes the ``pdus`` of a Wi-Fi receiver to a pcap file or a named pipe, with radiotap headers.

    As a File Sink does, it replaces the file. ``frequency`` and ``bandwidth`` are the channel's, in hertz.
    """

    def __init__(self, path: PathLike, frequency: float | None = None, *, bandwidth: float = 20e6) -> None:
        channel = None if frequency is None else _checks.real("frequency", frequency, 0, 65e9)
        width = checked_bandwidth(bandwidth)
        try:
            file = open(path, "wb")  # noqa: SIM115 (it stays open across restarts)
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from None
        gr.basic_block.__init__(self, "pcap_sink", None, None)
        self._writer = PcapWriter(file, channel, width)
        self.message_port_register_in(_MESSAGES)
        self.set_msg_handler(_MESSAGES, self._on_message)

    def stop(self) -> bool:
        while self.nmsgs(_MESSAGES):
            self._on_message(self.gateway.delete_head_nowait(_MESSAGES))
        return True

    def _on_message(self, message: Any) -> None:
        try:
            if not self.fault:
                self._writer.write(bytes_of(message), numbers_of(message))
        except ValueError as error:
            self._warn(f"dropping a message: {error}")
        except OSError as error:
            self._fail(error)
