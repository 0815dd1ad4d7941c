"""What a display shows of one frame."""

import numpy as np

from .. import _native
from .._checks import Array
from .buffer import Capture
from .grid import Field, ResourceGrid
from .padding import nearest_bits
from .receptions import Receptions
from .residual import estimated_carrier
from .result import DecodeResult, Separation
from .single_carrier import CarrierPayload
from .turbo import word_llr
from .waveform import Payload, Waveform, bank_of, layout_of

_MOST_SAMPLES = 1 << 16  # more would not show on a screen
_MOST_POINTS = 2000


def _errors(points: Array, sent: Array, field: Field, size: int) -> Array:
    """By subcarrier from the lowest up, the RMS distance of the points from those that were sent."""
    bins = (field.cells + size // 2) % size
    squares = np.bincount(bins, np.nan_to_num(np.abs(points - sent) ** 2, posinf=0), size)
    return np.array(np.sqrt(squares / np.maximum(np.bincount(bins, minlength=size), 1)), np.complex64)


def _uncleaned_points(grid: ResourceGrid, reception: _native.Reception, field: Field) -> Array:
    """Those of the strongest antenna; or of two streams, those that MMSE gives."""
    if grid.streams > 1:
        plain = _native.Diversity(grid.kernel, reception.samples(), 0)
        return plain.with_interference(field.kernel).points(field.kernel)
    cells, response = (
        each[reception.strongest].ravel() for each in (reception.raw_cells(), reception.response())
    )
    points: Array = cells[field.cells] / response[field.cells]
    return points


def _view(
    grid: ResourceGrid, reception: _native.Reception, field: Field, codewords: Array, is_cleaned: bool
) -> dict[str, Array]:
    """The strongest antenna's samples as ``received``, less DC and the frequency offset; their ``residual``
    without the decoded signal; and the payload's points ``before`` and ``after`` the interference goes, with
    their ``error_before`` and ``error_after``.
    """
    received, bits = reception.samples()[antenna := reception.strongest], field.joined(codewords)
    if not field.is_padding_known:  # it may be anything, so the nearest points stand for it
        decided = nearest_bits(field.modulation, reception.points(field.kernel))
        is_coded = field.joined(np.ones(codewords.shape, np.float32)) != 0
        bits = np.where(is_coded, bits, decided).astype(np.uint8)
    residual = received - reception.signal(field.kernel, bits)[antenna]
    shown = np.linspace(0, len(field.cells) - 1, min(len(field.cells), _MOST_POINTS)).astype(int)
    sent = field.modulation.modulate(bits)
    with np.errstate(all="ignore"):
        before = _uncleaned_points(grid, reception, field)
        after = reception.points(field.kernel) if is_cleaned else before
        return {
            "received": received[:_MOST_SAMPLES],
            "residual": residual[:_MOST_SAMPLES],
            "before": before[shown],
            "after": after[shown],
            "error_before": _errors(before, sent, field, grid.size),
            "error_after": _errors(after, sent, field, grid.size),
        }


def inspected(waveform: Waveform, result: DecodeResult) -> tuple[_native.Reception, Field, Array] | None:
    """A reception, the payload's field and its likeliest codewords; or None if its samples were not kept."""
    if not isinstance(payload := result.segment, Payload) or not result.capture:
        return None
    (grid, field), bank = layout_of(payload), bank_of(payload)
    reception, codewords = result.reception, result.codewords
    if not reception:
        receptions = Receptions(grid, result.capture, result.detection, payload.lag)
        for known, bits in waveform.known_fields(payload):
            receptions.know(known, bits)
        reception = receptions.diversity()
    if codewords is None:
        codewords = bank.decode(
            word_llr(reception, field, bank), np.arange(len(bank.decoders)), False
        ).codeword
    return reception, field, codewords


def _collided_view(waveform: Waveform, result: DecodeResult, parted: Separation) -> dict[str, Array] | None:
    """Its interference is the other frames, so it is demodulated with them and without."""
    assert result.capture and isinstance(result.segment, Payload)
    mixed, alone = (DecodeResult(result.detection, result.segment) for _ in range(2))
    mixed.capture, alone.capture = result.capture, result.capture.padded(0)
    first = max(parted.start, alone.capture.origin)
    others = parted.others[:, first - parted.start :]
    shared = alone.capture.cut(first, others.shape[1])
    shared -= others[:, : shared.shape[1]]
    if not (cleaned := inspected(waveform, alone)):
        return None
    mixed.codewords, after = cleaned[2], _view(layout_of(result.segment).grid, *cleaned, True)
    before = view_of(waveform, mixed, False)
    return before and {**before, "after": after["after"], "error_after": after["error_after"]}


def _carrier_view(waveform: Waveform, result: DecodeResult, capture: Capture) -> dict[str, Array]:
    """A single carrier has no points on subcarriers, so it shows only the first antenna's samples."""
    start, signal = estimated_carrier(waveform, result, capture)
    first = max(start, capture.origin)
    received = capture.samples[0, first - capture.origin :][: signal.shape[1] - first + start][:_MOST_SAMPLES]
    return {"received": received, "residual": received - signal[0, first - start :][: len(received)]}


def view_of(waveform: Waveform, result: DecodeResult, is_cleaned: bool) -> dict[str, Array] | None:
    if isinstance(result.segment, CarrierPayload):
        return _carrier_view(waveform, result, result.capture) if result.capture else None
    if not isinstance(result.segment, Payload):
        return None
    if result.separation and result.capture:
        return _collided_view(waveform, result, result.separation)
    found = inspected(waveform, result)
    return _view(layout_of(result.segment).grid, *found, is_cleaned) if found else None
