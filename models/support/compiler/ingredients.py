"""All that goes into a kernel's machine code, which we call its ingredients.

A kernel's cache is named after them, so an edit recompiles just the kernels that it reaches. Comments, docstrings and
line numbers are no ingredients. The decorators of `compiled.py` fill the four tables below.
"""

from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

IMPLEMENTATIONS: dict[Callable[..., Any], Callable[..., Any]] = {}
"""For each function that a kernel may call, this gives what Numba compiles in its place."""
SPARSE_VERSIONS: dict[Callable[..., Any], Callable[..., Any]] = {}
"""This gives what Numba compiles instead where the first argument is a sparse array."""
INLINED: set[Callable[..., Any]] = set()
"""The code of these functions is copied into their callers."""
REORDERED: set[Callable[..., Any]] = set()
"""These functions may take their sums in any order."""


def ingredients_of(function: Callable[..., Any], arguments: tuple[Any, ...]) -> str:
    """Return a text that changes whenever the kernel's machine code for these arguments would."""
    return repr([*_tuple_layout(arguments), *_function_ingredients(function, seen=set())])


def _tuple_layout(value: Any) -> list[Any]:
    """Return the class and the fields of a tuple, and of each tuple inside it.

    They count because compiled code finds a named tuple's fields by their order, and the cache names its class.
    """
    if not isinstance(value, tuple):
        return []
    inner_layouts = [_tuple_layout(member) for member in value]
    return [type(value), getattr(value, "_fields", ()), *inner_layouts]


def _function_ingredients(function: Callable[..., Any], seen: set[Any]) -> Iterator[Any]:
    """Yield the function's bytecode, and the constants, named tuples and functions that it names, however deep."""
    seen.add(function)
    yield function.__module__, function.__qualname__, function.__defaults__
    for code in _with_nested_code(function.__code__):
        literals = [
            constant
            for constant in code.co_consts
            if not isinstance(constant, CodeType) and constant is not function.__doc__
        ]
        yield code.co_code, code.co_names, code.co_varnames, literals
        for value in _named_values(function, code):
            yield from _value_ingredients(value, seen)


def _with_nested_code(code: CodeType) -> Iterator[CodeType]:
    """Yield the code, and then that of each function or comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested_code(constant)


def _named_values(function: Callable[..., Any], code: CodeType) -> list[Any]:
    """Return all that the code's names may stand for, with None where a name is not found.

    A name may be a global. It may also be a member of one of our modules that the code names, as in `curves.LN2`.
    """
    values = [function.__globals__.get(name) for name in code.co_names]
    our_modules = [value for value in values if isinstance(value, ModuleType) and value.__name__.startswith("wattwait")]
    for module in our_modules:
        values += [vars(module).get(name) for name in code.co_names]
    return values


def _value_ingredients(value: Any, seen: set[Any]) -> Iterator[Any]:
    """Yield what matters to a kernel about one value that it names."""
    if isinstance(value, FunctionType) and value in IMPLEMENTATIONS:
        yield value.__qualname__, value in INLINED, value in REORDERED
        for version in (IMPLEMENTATIONS[value], SPARSE_VERSIONS.get(value)):
            if version and version not in seen:
                yield from _function_ingredients(version, seen)
    elif isinstance(value, type):
        yield value, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    elif callable(value) or isinstance(value, ModuleType):
        # Any other function, and any module, is known by its name alone.
        yield getattr(value, "__module__", None), getattr(value, "__name__", None)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.tolist()
    else:
        yield value
