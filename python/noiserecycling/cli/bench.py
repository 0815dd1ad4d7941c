"""Speeds beside the baselines, with error rates."""

import argparse
import importlib
import sys
from typing import Any

from .. import _checks, _native
from ..bench.race import race
from ._report import number, print_json, print_table

_GROUPS = {
    **dict.fromkeys(["guessing", "ldpc", "calls", "strategies", "scaling", "threads"], "..bench.library"),
    **dict.fromkeys(["polar", "alist", "viterbi", "channel", "flowgraph", "ofdm"], "..bench.gnu_radio"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"by default all: {', '.join(_GROUPS)}")
    parser.add_argument("--quick", action="store_true", help="a tenth of the frames, and one turn")
    parser.add_argument("--instruction-set", choices=_native.instruction_sets(), help="by default the widest")


def run(args: argparse.Namespace) -> None:
    if args.instruction_set:
        _native.use_instruction_set(args.instruction_set)
    size, turns = (1, 1) if args.quick else (10, 5)
    rows: list[dict[str, Any]] = []
    for group in [_checks.choice("a group", name, _GROUPS) for name in args.groups] or _GROUPS:
        print(f"timing {group}", file=sys.stderr)
        for case in getattr(importlib.import_module(_GROUPS[group], __package__), group)(size):
            rows += race(case, turns)
    if args.json:
        print_json({"instruction_set": _native.instruction_set(), "results": rows})
        return
    cells = (
        [
            r["case"],
            r["name"],
            f"{r['microseconds']:.3g} a {r['unit']}",
            f"{r['speed']:.2f}",
            number(r["bler"], ".1e"),
        ]
        for r in rows
    )
    print_table(["Case", "Contender", "Microseconds", "Speed", "BLER"], cells)
    print(f"Speed is relative to each case's first row. Instruction set: {_native.instruction_set()}.")
