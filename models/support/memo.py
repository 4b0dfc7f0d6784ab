"""Results that are kept for as long as the thing that they describe."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_RESULTS = "_remembered"
"""An object holds its results in the attribute of this name."""


def remembered(compute: Function) -> Function:
    """Make a function keep each result inside its first argument, the owner, so that both are freed together.

    A result must not refer to its owner. Never use this for work that a solver is timed on.
    """

    @wraps(compute)
    def recall(owner: Any, *others: Any) -> Any:
        results = vars(owner).setdefault(_RESULTS, {})
        key = (recall, *others)
        if key not in results:
            results[key] = compute(owner, *others)
        return results[key]

    return cast(Function, recall)


def forget(owner: Any) -> None:
    """Drop all the results that `remembered` functions keep in this object."""
    vars(owner).pop(_RESULTS, None)
