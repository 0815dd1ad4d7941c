from ._radio import RadioBlock


class radio_sink(RadioBlock):
    """Input: samples for a radio to send. The arguments are as for ``radio_source``.

    It sends only once the radio has confirmed the frequency. The default gain is 20 dB below the most.
    ``length_tag`` names the key that starts each burst.
    """

    def __init__(
        self,
        device: str,
        frequency: float,
        sample_rate: float,
        gain: float | None = None,
        *,
        antenna: str | None = None,
        bandwidth: float | None = None,
        ppm: float = 0.0,
        lo_offset: float = 0.0,
        length_tag: str = "",
    ) -> None:
        super().__init__(
            device,
            frequency,
            sample_rate,
            gain,
            length_tag=str(length_tag),
            antennas=1,
            agc=False,
            antenna=antenna,
            bandwidth=bandwidth,
            ppm=ppm,
            lo_offset=lo_offset,
        )
