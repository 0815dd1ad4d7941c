"""Objects that put off their costly parts. Companion builds every variable again at each edit."""

from functools import cached_property
from typing import Any


class Lazy:
    """Leaves cached properties out of pickles and copies, since compiled objects cannot be pickled."""

    def __getstate__(self) -> dict[str, Any]:
        kind = type(self)
        return {
            k: v for k, v in vars(self).items() if not isinstance(getattr(kind, k, None), cached_property)
        }
