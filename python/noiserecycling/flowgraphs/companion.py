"""Compiling a Companion flowgraph for a sweep, with some of its variables set."""

import copy
import hashlib
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from .. import _checks
from .._files import read_text
from ..studies.results import Value

SEED = (
    "noiserecycling_sweep_seed"  # a parameter of the compiled flowgraph, which is added to its blocks' seeds
)
_SEEDED = "analog_", "channels_", "noiserecycling_"  # elsewhere a seed defines a scrambler or a code
_VARIABLES = "parameter", "variable_config", "variable_qtgui_", "qtgui_dialcontrol"  # and "variable" itself
_HARDWARE = "noiserecycling_radio_", "uhd_", "soapy_", "osmosdr_", "rtlsdr_", "iio_", "limesdr_", "audio_"
_TRANSMITTERS = "noiserecycling_ofdm_transmitter", "noiserecycling_wifi_transmitter"
_STROBE_MS = 2  # about as fast as a receiver takes frames
_LOOKS = "comment", "gui_hint", "alias", "title", "description", "author"  # parameters that change no count
_MAX_BYTES = 16 << 20


def _platform() -> Any:
    from gnuradio import gr
    from gnuradio.grc.core import Messages
    from gnuradio.grc.core.platform import Platform

    Messages.MESSENGERS_LIST.clear()  # it would print each step
    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    platform = Platform(name="gr-noiserecycling", prefs=gr.prefs(), version=gr.version(), version_parts=parts)
    platform.build_library()
    return platform


def _literal(value: Value) -> str:
    """Python's source for it. Text is spelt by its code points, so that Companion finds no name in it."""
    return (
        "'" + "".join(f"\\U{ord(each):08x}" for each in value) + "'"
        if isinstance(value, str)
        else repr(value)
    )


def _is_enabled(block: dict[str, Any]) -> bool:
    return block.get("states", {}).get("state", "enabled") in ("enabled", True)


class Flowgraph:
    """The user's file is never changed. As Companion does, this evaluates the expressions in it."""

    def __init__(self, path: Path) -> None:
        self.path, text = path.absolute(), read_text(path, _MAX_BYTES)
        self._platform = _platform()
        sys.path.append(str(self.path.parent))  # for the modules that it imports
        with tempfile.TemporaryDirectory() as folder:
            (plain := Path(folder, path.name)).write_text(text, encoding="utf-8")
            try:
                self._data = self._platform.parse_flow_graph(str(plain))
                self._blocks = {each["name"]: each for each in self._data["blocks"] if _is_enabled(each)}
                options, _ = self._data["options"]["parameters"], self._data["metadata"]["file_format"]
            except Exception as error:  # YAML's, XML's, or those of a document of another shape
                raise ValueError(
                    f"{path} is not a Companion flowgraph ({type(error).__name__}: {error})"
                ) from None
        if str(options.get("generate_options")).startswith("hb"):
            raise ValueError(f"{path} is a hier block; sweep a flowgraph that uses it")
        self.title, kinds = (
            str(options.get("title") or path.stem),
            [each["id"] for each in self._blocks.values()],
        )
        self.has_hardware = any(kind.startswith(_HARDWARE) for kind in kinds)
        self._is_driven_by_messages = not self.has_hardware and any(kind in _TRANSMITTERS for kind in kinds)
        graph = self._built({})
        self.is_seeded = any(map(_has_seed, graph.get_enabled_blocks()))
        self.learns = any(map(_learns, graph.get_enabled_blocks()))
        self.variables = {
            name: graph.namespace.get(name)
            for name, each in self._blocks.items()
            if each["id"] == "variable" or each["id"].startswith(_VARIABLES)
        }

    def digest(self, swept: list[str]) -> str:
        """Of all that the counts depend on, so moving a block or a swept slider changes nothing."""
        blocks = {
            name: [
                each["id"],
                {key: value for key, value in each.get("parameters", {}).items() if key not in _LOOKS},
            ]
            for name, each in self._blocks.items()
            if name not in swept and each["id"] != "note"
        }
        wires = sorted(list(map(str, each)) for each in self._data.get("connections") or [])
        return hashlib.sha256(json.dumps([blocks, wires], sort_keys=True, default=str).encode()).hexdigest()

    def _built(self, values: dict[str, Value]) -> Any:
        data = copy.deepcopy(self._data)
        data["options"]["parameters"]["output_language"] = "python"
        for block in filter(_is_enabled, data["blocks"]):
            if block["name"] in values:  # a slider would round the value, and a chooser would refuse it
                block.update(id="variable", parameters={"value": _literal(values[block["name"]])})
            elif block["id"].startswith("blocks_throttle") and not self.has_hardware:
                # Companion cannot bypass a block that feeds a virtual sink, so it is opened wide instead.
                block.setdefault("parameters", {}).update(samples_per_second="1e15", ignoretag="True")
            elif block["id"] == "blocks_message_strobe" and self._is_driven_by_messages:
                block["parameters"]["period"] = str(_STROBE_MS)
        seed = {"name": SEED, "id": "parameter", "parameters": {"type": "intx", "value": "0"}}
        data["blocks"].append({**seed, "states": {"state": "enabled"}})
        data["connections"] = data.get("connections") or []
        graph = self._platform.make_flow_graph()
        graph.grc_file_path = str(self.path)
        has_loose_wires = graph.import_data(data)
        for block in filter(_has_seed, graph.get_enabled_blocks()):
            own = block.params["seed"]
            own.set_value(f"(int({own.get_value() or 0}) + {SEED}) % {2**31 - 1}")
        graph.rewrite()
        graph.validate()
        if has_loose_wires or not graph.is_valid():
            faults = [f"{place}: {' '.join(text.split())}" for place, text in graph.iter_error_messages()]
            settings = "".join(f", with {name} = {_checks.quoted(value)}" for name, value in values.items())
            raise ValueError(
                f"Companion finds fault with {self.path.name}{settings}: "
                + ("; ".join(faults[:3]) or "a connection leads to a port that is not there")
            )
        return graph

    def compiled(self, values: dict[str, Value], folder: Path) -> Path:
        """The script, which holds a class of its own name."""
        generator = self._platform.Generator(self._built(values), str(folder))
        generator.write()
        return Path(generator.file_path)


def _learns(block: Any) -> bool:
    if block.key == "noiserecycling_recycling_receiver":
        return block.params["noise"].get_evaluated() is None
    return block.key in ("noiserecycling_covariance_estimator", "noiserecycling_planner")


def _has_seed(block: Any) -> bool:
    return bool(block.key.startswith(_SEEDED) and "seed" in block.params)
