"""The public interface as data. At a release, once the tests pass, store it:

./gr-noiserecycling python tests/promises/interface.py > tests/promises/released/interface.json
"""

import argparse
import dataclasses
import functools
import importlib
import inspect
import json
from pathlib import Path

import yaml
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling import cli


def arguments(function):
    """Each is "kind name" or "kind name=default"."""
    return [
        f"{each.kind.name.lower()} {each.name}" + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith(nr.__name__)]
    found = {field.name: None for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    for name in sorted({name for base in ours for name in vars(base)} - {"work", "general_work", "forecast"}):
        if name == "__init__" or not name.startswith("_"):
            member = getattr(kind, name)
            is_method = callable(member) and not isinstance(member, functools.cached_property | type)
            found[name] = arguments(member) if is_method else None
    return found


def python():
    found = {}
    for name in (name for name in dir(nr) if not name.startswith("_")):
        value = getattr(nr, name)
        if inspect.isclass(value):
            found.update({f"{name}.{member}": listed for member, listed in members(value).items()})
        else:
            found[name] = arguments(value)
    return found


def companion():
    """A saved flowgraph may omit a parameter, so the defaults are part of the interface."""
    found = {}
    for path in sorted((Path(nr.__file__).parent / "grc").glob("*.yml")):
        block = yaml.safe_load(path.read_text())
        facts = found[block["id"]] = []
        for parameter in block.get("parameters", []):
            facts.append(f"parameter {parameter['id']}={parameter.get('default')}")
            facts += [f"option {parameter['id']} {option}" for option in parameter.get("options", [])]
        for side in "inputs", "outputs":
            streams = [port for port in block.get(side, []) if port.get("domain") != "message"]
            facts += [f"{side} {port['id']}" for port in block.get(side, []) if port not in streams]
            facts += [f"{side} {index} {port.get('dtype')}" for index, port in enumerate(streams)]
    return found


def commands():
    found = {}
    for name in cli.COMMANDS:
        parser, facts = argparse.ArgumentParser(add_help=False), found.setdefault(name, [])
        if name not in ("python", "companion", "grcc"):
            importlib.import_module(f"{cli.__name__}.{name}").configure(parser)
        for place, action in enumerate(parser._actions):
            for flag in action.option_strings or [f"argument {place}"]:
                facts.append(f"{flag} takes {action.nargs}")
                if not action.required:
                    facts.append(f"{flag} is optional")
                if flag != "--instruction-set":  # its choices are the machine's
                    facts += [f"{flag} {choice}" for choice in action.choices or []]
    return found


if __name__ == "__main__":
    parts = []
    for part in python, companion, commands:
        lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(facts)}" for name, facts in part().items())
        parts.append(f'"{part.__name__}": {{\n{lines}\n}}')
    print("{" + ",\n".join(parts) + "}")
