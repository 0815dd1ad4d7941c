"""What a display shows of one frame."""

import numpy as np

from .. import _native
from .._checks import Array
from .waveform import Field

_MOST_SAMPLES = 1 << 16  # more would not show on a screen
_MOST_POINTS = 2000


def view(reception: _native.Reception, field: Field, codewords: Array, is_cleaned: bool) -> dict[str, Array]:
    """The strongest antenna's samples as ``received``, less DC and the frequency offset; their ``residual``
    without the decoded signal; and the payload's points ``before`` and ``after`` the interference goes.
    """
    received = reception.samples()[antenna := reception.strongest]
    residual = received - reception.signal(field.kernel, field.modulation.padded(codewords))[antenna]
    shown = np.linspace(0, len(field.cells) - 1, min(len(field.cells), _MOST_POINTS)).astype(int)
    cells = field.cells[shown]
    with np.errstate(all="ignore"):
        before = reception.raw_cells()[antenna].ravel()[cells] / reception.response()[antenna].ravel()[cells]
    return {
        "received": received[:_MOST_SAMPLES],
        "residual": residual[:_MOST_SAMPLES],
        "before": before,
        "after": reception.points(field.kernel)[shown] if is_cleaned else before,
    }
