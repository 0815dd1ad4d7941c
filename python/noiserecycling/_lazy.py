"""How objects are copied, pickled and changed, given that they make their costly parts on first use.

Companion builds every variable again at each edit, so constructors must be cheap.
"""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


def _cached(instance: object) -> list[str]:
    kind = type(instance)
    return [name for name in list(vars(instance)) if isinstance(getattr(kind, name, None), cached_property)]


class Lazy:
    """Leaves cached properties out of pickles and copies, since compiled objects cannot be pickled."""

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        for name in _cached(self):
            state.pop(name, None)
        return state


class Stateful:
    """An object that changes as it is used. Even its shallow copy goes on alone, from the same state."""

    def _shared(self) -> list[object]:
        """The parts that a shallow copy shares."""
        return []

    def __copy__(self) -> Any:
        return copy.deepcopy(self, {id(part): part for part in self._shared()})


class Setting(Generic[Value]):
    """An attribute that is checked whenever it is set, and then discards its object's cached properties."""

    def __init__(self, check: Callable[[Any, Any], Value]) -> None:
        """``check`` takes the object and the value."""
        self._check = check

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        value: Any = self if instance is None else vars(instance)[self._name]
        return value  # type: ignore[no-any-return]

    def __set__(self, instance: object, value: Value) -> None:
        vars(instance)[self._name] = self._check(instance, value)
        for name in _cached(instance):
            vars(instance).pop(name, None)
