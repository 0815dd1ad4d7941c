from ._radio import RadioBlock


class radio_source(RadioBlock):
    """Outputs: each antenna's samples from a radio, at exactly ``sample_rate``. Hertz are the unit.

    Args:
        device: "uhd:" or "soapy:", and the driver's arguments, as in "soapy:driver=hackrf".
        gain: in dB. By default it is the middle of the radio's range, up to 48.
        antennas: so many of the radio's channels, in one aligned stream.
        antenna: the port's name. By default it is the driver's choice, or the one for the band.
        bandwidth: of the analogue filter. By default it passes the whole signal.
        ppm: by which the radio's clock is fast.
        lo_offset: how far above the signal to put the oscillator, with its DC and its flicker noise.
        agc: automatic gain, which may step in mid-frame.

    A frequency, gain or port that the radio does not have is refused. A rate that it lacks is resampled.
    """

    def __init__(
        self,
        device: str,
        frequency: float,
        sample_rate: float,
        gain: float | None = None,
        *,
        antennas: int = 1,
        antenna: str | None = None,
        bandwidth: float | None = None,
        ppm: float = 0.0,
        lo_offset: float = 0.0,
        agc: bool = False,
    ) -> None:
        super().__init__(
            device,
            frequency,
            sample_rate,
            gain,
            antennas=antennas,
            antenna=antenna,
            bandwidth=bandwidth,
            ppm=ppm,
            lo_offset=lo_offset,
            agc=agc,
            length_tag=None,
        )

    @property
    def seconds_heard(self) -> float:
        """The length of the samples that the driver has given so far. The flowgraph must have started."""
        return float(self._device.block.nitems_written(0) / self._rate)

    @property
    def tells_overflows(self) -> bool:
        """Whether its driver tags the stream where it has dropped samples."""
        return self._device.tells_overflows
