"""The first two stages of a payload, which are native and take many frames in one call.

``lib/ofdm/receiver/fast_path.h`` describes them: a plain pass, and a pass after excision.
"""

import math

from .. import _native
from .buffer import Capture
from .result import DecodeResult
from .turbo import LINEAR, PLAIN
from .waveform import Payload, Waveform


def decode_fast(
    waveform: Waveform,
    results: list[DecodeResult],
    capture: Capture,
    *,
    excises: bool,
    is_last: bool = False,
) -> None:
    """Fills in the results. A frame that was found under an interferer starts with the excised pass, and any
    other with the plain one.

    The plain pass seldom saves a frame that the excised one has lost, so it waits for the last call. Every
    frame gets it, and so no strategy loses what a weaker one delivers.
    """
    samples, origin = capture
    while results:
        places, tried = [], []
        for result in results:
            payload, detection = result.segment, result.detection
            assert isinstance(payload, Payload)
            form, lag, symbols, bits, _ = payload
            if form.grid.streams > len(samples):  # no linear equaliser can separate them
                continue
            may_excise = excises and form.can_excise and not result.had_excised_pass
            if may_excise and (result.had_plain_pass or detection.excised is not None):
                result.had_excised_pass = is_excised = True
            elif not result.had_plain_pass and (is_last or not result.had_excised_pass):
                result.had_plain_pass, is_excised = True, False
            else:
                continue
            index = detection.start + lag - origin
            path, stream = form.fast_path(bits), form.fast_stream(bits)
            places.append((path, index, symbols, detection.offset, bits, is_excised, stream))
            tried.append((result, payload))
        results = []
        for (result, payload), found in zip(tried, _native.fast_payloads(samples, places), strict=True):
            read, result.measurement, is_excised, quietest, foreign_power, result.disagreement = found
            decoded = payload.format.from_fast_path(payload, read)
            if result.harvest(waveform.check(payload, decoded), LINEAR if is_excised else PLAIN, decoded):
                result.foreign_power, result.least_noise = foreign_power, math.inf if is_excised else quietest
            else:
                result.guess = decoded
                results.append(result)
