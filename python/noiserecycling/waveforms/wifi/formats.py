"""The formats of 802.11 frames, as users name them to the transmitter and learn them from the receiver."""

from dataclasses import dataclass, fields
from typing import Any, Protocol

from ... import _checks
from ..._checks import Array
from ...ofdm.detector import Detection

# By standard: the highest MCS, the guard intervals in microseconds, and the settings that it has.
_MODERN = "mcs", "ldpc", "stbc", "guard_us", "beamformed", "width_mhz", "streams"
_STANDARDS: dict[str, tuple[int, tuple[float, ...], tuple[str, ...]]] = {
    "b": (0, (0.8,), ("short_preamble",)),
    "a": (0, (0.8,), ("width_mhz",)),
    "n": (7, (0.8, 0.4), (*_MODERN, "greenfield")),
    "ac": (9, (0.8, 0.4), _MODERN),
    "ax": (11, (0.8, 1.6, 3.2), (*_MODERN, "training", "dcm", "extended_range", "tones", "extension_us")),
}
STANDARDS = tuple(_STANDARDS)
_NAMES = {"b": "802.11b", "a": "802.11a/g/p", "n": "802.11n", "ac": "802.11ac", "ax": "802.11ax"}
_HE_TRAININGS = {0.8: (2, 1, 4), 1.6: (2,), 3.2: (4,)}  # by guard interval, with the usual one first
_DCM_SCHEMES = 0, 1, 3, 4
WIDTHS_MHZ = 20, 40, 80
HT_SCHEMES = 8  # 802.11n numbers each further stream's so much higher


@dataclass(frozen=True)
class WifiFormat:
    """How a Wi-Fi frame is sent. Settings that the standard forbids are refused.

    Args:
        standard: "b", "a" (which stands for g and p too), "n", "ac" or "ax". The first two have no MCS, and
            the transmitter's ``rate_mbps`` chooses their rate.
        mcs: that of each stream: 0 to 7 for "n", to 9 for "ac", and to 11 for "ax". With two streams, "n"
            also takes its own numbers for them, which are 8 to 15.
        ldpc: whether it has the LDPC code in place of the convolutional one.
        stbc: whether two antennas send it in Alamouti's space-time block code.
        guard_us: the guard interval: 0.8, or 0.4 for "n" and "ac", or 1.6 or 3.2 for "ax".
        beamformed: whether its header says that its channel need not be smooth.
        greenfield: whether an "n" frame does without the legacy preamble.
        short_preamble: whether a "b" frame has it.
        training: the length of an "ax" frame's long training, as 1, 2 or 4 times 3.2 µs. With 0 it is the
            usual one for the guard interval.
        dcm: whether "ax" sends each point on two subcarriers (dual carrier modulation).
        extended_range: whether it is an "ax" frame for extended range.
        tones: 242, or 106 if an extended-range frame takes only the channel's upper half.
        extension_us: an "ax" frame's packet extension: 0, 4, 8, 12 or 16.
        width_mhz: 20, 40, or for all but "n" 80. A wide "a" frame is the same one in each subchannel of 20
            MHz, which the standard calls a non-HT duplicate.
        streams: 1, or for "n", "ac" and "ax" 2 spatial streams. Two antennas send those, at twice the rate.

    Examples:
        >>> nr.WifiFormat("ax", mcs=11, ldpc=True)
        WifiFormat('ax', mcs=11, ldpc=True, training=2)
    """

    standard: str = "a"
    mcs: int = 0
    ldpc: bool = False
    stbc: bool = False
    guard_us: float = 0.8
    beamformed: bool = False
    greenfield: bool = False
    short_preamble: bool = False
    training: int = 0
    dcm: bool = False
    extended_range: bool = False
    tones: int = 242
    extension_us: int = 0
    width_mhz: int = 20
    streams: int = 1

    def __post_init__(self) -> None:
        self._keep("standard", _checks.choice("standard", self.standard, STANDARDS))
        highest, guards, settings = _STANDARDS[self.standard]
        for setting in fields(self)[1:]:
            value = getattr(self, setting.name)
            if isinstance(setting.default, bool):
                self._keep(setting.name, bool(self._one_of(setting.name, value, (False, True))))
            if setting.name not in settings and value != setting.default:
                raise ValueError(f"{self.name} has no setting {setting.name}")
        self._keep("streams", self._one_of("streams", self.streams, (1, 2)))
        if self.standard == "n":
            name = f"with streams = {self.streams}, the mcs of {self.name}"
            self._keep("mcs", _checks.integer(name, self.mcs, 0, self.streams * HT_SCHEMES - 1) % HT_SCHEMES)
        self._keep("mcs", _checks.integer(f"the mcs of {self.name}", self.mcs, 0, highest))
        self._keep("guard_us", self._one_of("guard_us", self.guard_us, guards))
        widths = WIDTHS_MHZ[:2] if self.standard == "n" else WIDTHS_MHZ
        self._keep("width_mhz", self._one_of("width_mhz", self.width_mhz, widths))
        if self.standard == "ax":
            trainings = _HE_TRAININGS[self.guard_us]
            name = f"with guard_us = {self.guard_us}, training"
            self._keep("training", self._one_of(name, self.training or trainings[0], trainings))
            self._keep("tones", self._one_of("tones", self.tones, (242, 106)))
            self._keep("extension_us", self._one_of("extension_us", self.extension_us, (0, 4, 8, 12, 16)))
        if conflict := self._conflict():
            raise ValueError(f"{conflict}, so there is no {self!r}")

    def _keep(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _one_of(self, name: str, value: Any, allowed: tuple[Any, ...]) -> Any:
        if getattr(value, "ndim", 0) or value not in allowed:
            listed = " or ".join(map(str, allowed))
            raise ValueError(f"{name} of {self.name} must be {listed}, not {_checks.quoted(value)}")
        return allowed[allowed.index(value)]

    def _conflict(self) -> str | None:
        is_long_training_with_short_guard = self.training == 4 and self.guard_us == 0.8
        conflicts = {
            "MCS 10 and 11 need LDPC": self.mcs > 9 and not self.ldpc,
            "on 20 MHz, MCS 9 of 802.11ac needs LDPC": (
                self.standard == "ac" and self.mcs == 9 and not self.ldpc and self.width_mhz == 20
            ),
            "beyond 20 MHz, 802.11ax needs LDPC": self.standard == "ax"
            and self.width_mhz > 20
            and not self.ldpc,
            "STBC is sent here with only one stream": self.stbc and self.streams > 1,
            "extended range has only one stream": self.extended_range and self.streams > 1,
            "extended range has only 20 MHz": self.extended_range and self.width_mhz > 20,
            "greenfield has no short guard interval": self.greenfield and self.guard_us != 0.8,
            "DCM needs MCS 0, 1, 3 or 4": self.dcm and self.mcs not in _DCM_SCHEMES,
            "DCM and STBC exclude each other": self.dcm and self.stbc,
            "a training of 4 with a guard of 0.8 µs excludes DCM and STBC": (
                is_long_training_with_short_guard and (self.dcm or self.stbc)
            ),
            "extended range has only MCS 0 to 2": self.extended_range and self.mcs > 2,
            "106 tones need extended range and MCS 0": (
                self.tones == 106 and (self.mcs > 0 or not self.extended_range)
            ),
        }
        return next((text for text, applies in conflicts.items() if applies), None)

    def __repr__(self) -> str:
        given = [each for each in fields(self)[1:] if getattr(self, each.name) != each.default]
        settings = (f", {each.name}={getattr(self, each.name)!r}" for each in given)
        return f"WifiFormat({self.standard!r}{''.join(settings)})"

    @property
    def name(self) -> str:
        """Such as "802.11ac"."""
        return _NAMES[self.standard]


def subchannels_of(form: WifiFormat) -> int:
    """Those of 20 MHz that it fills. A frame's samples are so many times as dense as at 20 MS/s."""
    return form.width_mhz // 20


def chains_of(form: WifiFormat) -> int:
    """The antennas that send it. Each needs a long training."""
    return 2 if form.stbc else form.streams


def mcs_of(form: WifiFormat) -> int | None:
    """As its standard numbers it, if it has one."""
    if form.standard in ("a", "b"):
        return None
    return form.mcs + HT_SCHEMES * (form.streams - 1) if form.standard == "n" else form.mcs


LEGACY_FORMAT = WifiFormat()


def samples_before_data(form: WifiFormat) -> int:
    """From the preamble's start to the data field's, at 20 MS/s."""
    trainings = chains_of(form)
    if form.standard == "b":
        return 20 * (96 if form.short_preamble else 192)
    if form.standard == "ax":
        signal_symbols = 4 if form.extended_range else 2
        return 80 * (7 + signal_symbols) + trainings * (64 * form.training + round(20 * form.guard_us))
    symbols = {"a": 5, "n": (5 if form.greenfield else 8) + trainings, "ac": 9 + trainings}
    return 80 * symbols[form.standard]


class FrameHeader(Protocol):
    """What a session needs to know of a payload. It is the payload's context."""

    @property
    def format(self) -> WifiFormat: ...

    @property
    def length(self) -> int:
        """Of the PSDU, in bytes."""

    @property
    def is_aggregate(self) -> bool: ...

    @property
    def fields(self) -> tuple[tuple[str, int], ...]:
        """What else its header says, by name."""

    def rate_mbps(self, bandwidth: float, /) -> float: ...

    def report(self, measured: Any, detection: Detection, /) -> tuple[Array, float, float, float, float]:
        """The channel, the frequency offset in 64ths of the bandwidth, the SNR, the power and the noise."""

    def damaged(self, guess: bytes, /) -> dict[int, bytes]:
        """By their place, the frames in a decoder's message whose FCS fails."""

    def scrambler_seed(self, message: bytes, /) -> int | None: ...
