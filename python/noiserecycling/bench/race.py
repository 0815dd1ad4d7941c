"""Contenders take turns, since only ratios within one run mean much."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._checks import Array

QUIET_REPEATS = 5  # for two threads: the cores of a shared machine are seldom both undisturbed


@dataclass(frozen=True)
class Contender:
    name: str
    run: Callable[[], Array | None]  # the timed work; gives the decoded messages, if there are any
    items: int
    sent: Array | None = None


@dataclass(frozen=True)
class Case:
    title: str
    unit: str
    contenders: list[Contender]  # the first is the yardstick
    repeats: int = 1  # of each turn


def race(case: Case, turns: int) -> list[dict[str, object]]:
    """Each contender's best time of some turns, after one to warm up."""
    rows: list[dict[str, object]] = []
    best, blers = np.full(len(case.contenders), np.inf), []
    for contender in case.contenders:
        decoded, sent = contender.run(), contender.sent
        blers.append(
            None
            if decoded is None or sent is None
            else float(np.any(np.reshape(decoded, sent.shape) != sent, axis=-1).mean())
        )
    for _ in range(turns * case.repeats if turns > 1 else 1):
        for index, contender in enumerate(case.contenders):
            start = time.perf_counter()
            contender.run()
            best[index] = min(best[index], (time.perf_counter() - start) / contender.items)
    for contender, seconds, bler in zip(case.contenders, best, blers, strict=True):
        rows.append(
            {
                "case": case.title,
                "name": contender.name,
                "unit": case.unit,
                "microseconds": 1e6 * seconds,
                "speed": best[0] / seconds,
                "bler": bler,
            }
        )
    return rows
