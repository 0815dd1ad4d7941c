"""What feeds a block's inputs, in the flowgraph that is running it."""

import re
from collections import deque
from collections.abc import Iterator
from typing import Any

from ._owners import connected_blocks, top_block_of

_EDGE = re.compile(r"(.*):(\d+)->(.*):(\d+)")

Output = tuple[str, int]  # a block's alias, and one of its ports


class Wiring:
    """Hier blocks have been flattened, and virtual sinks and sources joined."""

    def __init__(self, block: Any) -> None:
        self._ours = {each.alias(): each for each in connected_blocks()}
        self._feeds: dict[str, dict[int, Output]] = {}
        graph = top_block_of(block)
        for edge in filter(None, map(_EDGE.fullmatch, graph.edge_list().splitlines() if graph else [])):
            self._feeds.setdefault(edge[3], {})[int(edge[4])] = edge[1], int(edge[2])

    def feed(self, block: Any, port: int) -> Output | None:
        return self._feeds.get(block.alias(), {}).get(port)

    def block(self, output: Output | None) -> Any:
        """None unless it is one of ours."""
        return output and self._ours.get(output[0])

    def inputs(self, output: Output | None) -> int:
        return len(self._feeds.get(output[0], ())) if output else 0

    def origin(self, block: Any, port: int) -> Output | None:
        """The nearest block upstream that is ours, or is no mere link in a chain as a throttle is."""
        output = self.feed(block, port)
        while output and self.inputs(output) == 1 and not self.block(output):
            output = self._feeds[output[0]][0]
        return output

    def upstream(self, output: Output | None, ends: tuple[type, ...]) -> Iterator[tuple[Any, int]]:
        """The blocks of these classes that lead to this output with none between, the nearest first.

        Each comes with the port by which it does.
        """
        waiting, seen = deque([output] if output else []), set()
        while waiting:
            if (output := waiting.popleft()) not in seen:
                seen.add(output)
                if isinstance(block := self.block(output), ends):
                    yield block, output[1]
                else:
                    waiting += self._feeds.get(output[0], {}).values()
