"""A radio as the command line names it. GNU Radio is loaded only when it is opened."""

import sys
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Radio:
    name: str
    frequency: float
    sample_rate: float
    antennas: int = 1
    options: dict[str, Any] = field(default_factory=dict)  # for the block

    def source(self) -> Any:
        from ..blocks.radio_source import radio_source

        return _told(
            radio_source(self.name, self.frequency, self.sample_rate, antennas=self.antennas, **self.options)
        )

    def sink(self) -> Any:
        from ..blocks.radio_sink import radio_sink

        return _told(radio_sink(self.name, self.frequency, self.sample_rate, **self.options))


def _told(block: Any) -> Any:
    print(f"The radio is at {block.summary}.", file=sys.stderr)
    return block
