"""95% confidence intervals for error rates. Frames are independent, but errors within one cluster."""

import math

_Z = 1.959964


def wilson_interval(errors: float, trials: float) -> tuple[float, float]:
    centre = (errors + _Z**2 / 2) / (trials + _Z**2)
    reach = _Z * math.sqrt(errors * (trials - errors) / trials + _Z**2 / 4) / (trials + _Z**2)
    return max(centre - reach, 0.0) if errors else 0.0, min(centre + reach, 1.0)


def clustered_interval(errors: int, squares: float, frames: int, size: int) -> tuple[float, float]:
    """For frames of ``size`` trials each. ``squares`` sums the square of each frame's errors.

    It is Wilson's on fewer trials: fewer by the design effect, the factor by which a frame's errors vary more
    than independent ones would (Kish, 1965). A few errors tell little of that factor, so one more is imagined
    from a frame that failed whole.
    """
    right = 1 - errors / (frames * size)
    effect = (squares - errors**2 / frames + size * right) / ((errors + 1) * right) if right else size
    effect = min(max(effect, 1), size)
    return wilson_interval(errors / effect, frames * size / effect)
