"""The standard library's wrappers, taken apart. Pickle would send only their names, or fail on their locks."""

import functools
import sys
from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any, cast

_CACHED = type(functools.cache(len))
_SINGLE_DISPATCH = cast(FunctionType, functools.singledispatch(len)).__code__


def is_importable(value: Any) -> bool:
    """Whether its module and name lead back to it."""
    found: Any = sys.modules.get(getattr(value, "__module__", None) or "")
    for name in getattr(value, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is value


def taken_apart(value: Any) -> tuple[Any, ...] | None:
    """How to make the wrapper again from what it wraps, as `__reduce__` says it. None for any other object."""
    if isinstance(value, _CACHED):
        added = {key: each for key, each in vars(value).items() if not key.startswith(("__", "cache_parameters"))}
        return _cached, (value.__wrapped__, value.cache_parameters()), added
    if isinstance(value, functools.cached_property):
        return functools.cached_property, (value.func,), {"attrname": value.attrname}
    if isinstance(value, FunctionType) and value.__code__ is _SINGLE_DISPATCH:
        return _dispatching, (dict(vars(value)["registry"]),)
    return None


def _cached(function: Callable[..., Any], parameters: Mapping[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _dispatching(registry: Mapping[type, Callable[..., Any]]) -> Any:
    function = functools.singledispatch(registry[object])
    for kind, implementation in registry.items():
        function.register(kind, implementation)
    return function
