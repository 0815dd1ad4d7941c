"""Tags that give the length of a packet in a tagged stream, which must follow a change of rate."""

import re
from typing import Any

import pmt

_USUAL_KEY = re.compile(r"(len|length)([_ .-]?(tag|key|name))*$|^(len|length)[_ .-]", re.IGNORECASE)


def packet_length(tag: Any, key: str) -> int | None:
    """The length in a tag whose key is ``key``, or is named like "packet_len"; otherwise None."""
    if not pmt.is_symbol(tag.key) or not (pmt.is_integer(tag.value) or pmt.is_uint64(tag.value)):
        return None
    name = pmt.symbol_to_string(tag.key)
    length = int(pmt.to_python(tag.value)) if name == key or _USUAL_KEY.search(name) else 0
    return length if length > 0 else None
