"""Quantities in words."""


def hertz(value: float, unit: str = "Hz") -> str:
    scale, prefix = next(((s, p) for s, p in ((1e6, "M"), (1e3, "k")) if abs(value) >= s), (1, ""))
    return f"{value / scale:.10g} {prefix}{unit}"
