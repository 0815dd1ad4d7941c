"""What the command line says about a recording's tuning, and what ``receive`` says back."""

import argparse

from .._units import hertz
from ..codes.modulation import modulation_named
from ..recordings.antennas import Antennas
from ..recordings.tuning import Tuning
from ..waveforms.link.format import OfdmFormat
from ..waveforms.link.session import LinkStatus
from ..waveforms.link.tuning import holds
from ._causes import payload_cause, radio_cause, recording_cause
from ._radio_options import DEFAULT_RATE, link_rate
from ._recording_options import offset_in


def guesses(recording: Antennas, args: argparse.Namespace) -> list[Tuning]:
    """The likeliest first. ``--rate`` is the link's, but may have been meant as a raw file's."""
    link, offset = link_rate(args), offset_in(recording, args)
    own = recording.sample_rate or link
    if abs(offset) > own / 2:
        if args.offset is not None:
            raise ValueError(
                f"--offset {hertz(offset)} lies outside the recording's band of ±{hertz(own / 2)}"
            )
        offset = 0.0  # --frequency may be the one before a converter
    # Unless told otherwise, a link that was recorded at some rate most often ran at that rate.
    links = [own, link] if args.rate is None else [link, own, DEFAULT_RATE]
    return [Tuning(own, rate, offset, args.swap_iq) for rate in links]


def described(tuning: Tuning) -> str | None:
    steps = ["swapping I and Q"] * tuning.swap_iq
    if tuning.offset:
        steps.append(f"moving the signal to the centre from {hertz(round(tuning.offset))}")
    if tuning.recording_rate != tuning.link_rate:
        steps.append(
            f"resampling from {hertz(tuning.recording_rate, 'S/s')} to {hertz(tuning.link_rate, 'S/s')}"
        )
    return f"Read the recording after {', and '.join(steps)}." if steps else None


def diagnosis(
    status: LinkStatus,
    faults: dict[str, int],
    form: OfdmFormat,
    recording: Antennas | None,
    tried: list[Tuning],
) -> str:
    """Why no file came. For a radio, ``recording`` is None and ``tried`` is empty."""
    if status.frames:
        return "the frames that arrived are not parts of a file"
    if status.foreign_frames:
        return "the frames have another modulation, mapping, code or format version than this receiver"
    if cause := recording_cause(recording) if recording else radio_cause(faults):
        return cause
    if status.detections > status.failed_headers:
        bits = form.code.k / form.code.n * modulation_named(form.modulation).bits
        cause = payload_cause(status.snr_db, bits, faults["overflows"])
        return f"headers arrived, but no frame passed its check. {cause}"
    causes = [
        "the transmitter's sample rate is another (--rate)",
        "its FFT size, prefix or subcarriers are others",
        "the signal is absent, or too weak",
    ]
    if not tried:
        off_centre = (
            f"the radio is tuned more than 4 of the {form.fft_size} subcarriers off the signal's frequency"
        )
        causes += [off_centre, "I and Q are swapped, or a mixer mirrors the spectrum"]
    else:
        rates = " and ".join(dict.fromkeys(hertz(tuning.link_rate, "S/s") for tuning in tried))
        own = hertz(tried[0].recording_rate, "S/s")
        causes[0] = f"the link ran at another rate than {rates} (--rate)"
        causes += [
            f"the recording's rate is not {own} (--recording-rate), or its sample format is another "
            "(--format)",
            "a weak signal lies off the centre frequency (--offset); swapped I and Q were tried",
        ]
        if not all(holds(tuning, form) for tuning in tried):
            causes.insert(0, f"a recording at {own} is too narrow, or far too wide, for the link")
    found = "preambles were found, but no header decoded" if status.detections else "no preamble was found"
    return f"{found}. Likely causes:" + ";".join(f"\n- {cause}" for cause in causes)
