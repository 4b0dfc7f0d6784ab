"""Results that are kept for as long as the thing that they describe."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Function = TypeVar("Function", bound=Callable[..., Any])


def remembered(compute: Function) -> Function:
    """By its arguments. A result must not refer to the first. Never use it for work that a solver is timed on."""
    known: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()

    @wraps(compute)
    def recall(owner: Any, *others: Any) -> Any:
        if others not in (results := known.setdefault(owner, {})):
            results[others] = compute(owner, *others)
        return results[others]

    return cast(Function, recall)
