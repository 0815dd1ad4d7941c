"""Radios by name: "uhd" or "soapy", then a colon and the device's arguments."""

from dataclasses import dataclass
from typing import Any

from .. import _checks


@dataclass(frozen=True)
class Radio:
    name: str
    frequency: float
    sample_rate: float
    gain: float
    antennas: int = 1  # channels of one stream, which the driver starts together

    def open(self, transmit: bool) -> Any:
        """A source or a sink block, tuned."""
        driver, _, arguments = self.name.partition(":")
        try:
            return (
                self._uhd(arguments, transmit)
                if driver.lower() == "uhd"
                else self._soapy(arguments, transmit)
            )
        except (ImportError, RuntimeError, ValueError) as error:
            raise ValueError(f"cannot open the radio {_checks.quoted(self.name)}: {error}") from None

    def _uhd(self, arguments: str, transmit: bool) -> Any:
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(self.antennas)))
        block = uhd.usrp_sink(arguments, stream, "") if transmit else uhd.usrp_source(arguments, stream)
        block.set_samp_rate(self.sample_rate)
        for channel in range(self.antennas):
            block.set_center_freq(self.frequency, channel)
            block.set_gain(self.gain, channel)
        return block

    def _soapy(self, arguments: str, transmit: bool) -> Any:
        from gnuradio import soapy

        blank = [""] * self.antennas
        block = (soapy.sink if transmit else soapy.source)(
            arguments, "fc32", self.antennas, "", "", blank, blank
        )
        for channel in range(self.antennas):
            block.set_sample_rate(channel, self.sample_rate)
            block.set_frequency(channel, self.frequency)
            block.set_gain(channel, self.gain)
        return block
