"""The standard library's wrappers, taken apart. Pickle would send only their names, or fail on their locks."""

import functools
import sys
from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any, cast

# `functools` has no public names for these two, so they are taken from examples.
_CACHED_FUNCTION_TYPE = type(functools.cache(len))
_SINGLE_DISPATCH_CODE = cast(FunctionType, functools.singledispatch(len)).__code__


def is_importable(value: Any) -> bool:
    """Tell whether the module and the name of a function or a class lead back to it."""
    module_name = getattr(value, "__module__", None) or ""
    found: Any = sys.modules.get(module_name)
    for name in getattr(value, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is value


def taken_apart(value: Any) -> tuple[Any, ...] | None:
    """Return how to make a wrapper again from what it wraps, or None if the value is no such wrapper.

    The form is that of `__reduce__`: a function, its arguments, and optionally the attributes to set on its result.
    """
    if isinstance(value, _CACHED_FUNCTION_TYPE):
        arguments = (value.__wrapped__, value.cache_parameters())
        return _cached, arguments, _added_attributes(value)
    if isinstance(value, functools.cached_property):
        return functools.cached_property, (value.func,), {"attrname": value.attrname}
    if isinstance(value, FunctionType) and value.__code__ is _SINGLE_DISPATCH_CODE:
        registry = dict(vars(value)["registry"])
        return _dispatching, (registry,)
    return None


def _added_attributes(cached_function: Any) -> dict[str, Any]:
    """Return the attributes of a cached function, without those that `functools` gave it."""
    attributes = vars(cached_function)
    return {name: value for name, value in attributes.items() if not name.startswith(("__", "cache_parameters"))}


def _cached(function: Callable[..., Any], parameters: Mapping[str, Any]) -> Any:
    """Return a function with a new, empty cache."""
    return functools.lru_cache(**parameters)(function)


def _dispatching(registry: Mapping[type, Callable[..., Any]]) -> Any:
    """Return a `singledispatch` function with these implementations, by the type of their first argument."""
    function = functools.singledispatch(registry[object])
    for kind, implementation in registry.items():
        function.register(kind, implementation)
    return function
