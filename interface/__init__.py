"""Energy-delay power control in wireless networks, benchmarked against proven optima.

Only the names in `__all__` are public. They come from `api`, which loads when the first of them is used, so that
importing this package is cheap. `Environment` loads by itself, since it imports Gymnasium. `cli` is the command line.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wattwait.api import *
    from wattwait.harness.episodes.environment import Environment

# `api` repeats this list, since a type checker reads it from there and this file must not import that one.
__all__ = ["InputError", "InputWarning", "Network", "Problem", "Result", "Solution", "Solver", "SuccessFunction"]
__all__ += ["Agent", "Announcement", "Objective", "Policy"]
__all__ += ["check", "compare", "figures", "generate", "load", "load_results", "plot", "pyomo_model", "save", "solve"]
__all__ += ["check_stack", "load_stack", "load_suite", "solve_stack"]
# This name alone is not from `api`.
__all__ += ["Environment"]


def __getattr__(name: str) -> Any:
    """Load a public name, or the version, when it is asked for."""
    if name == "__version__":
        from importlib.metadata import version

        return version("wattwait")
    if name not in __all__:
        raise AttributeError(f"module 'wattwait' has no attribute {name!r}")
    if name == "Environment":
        from wattwait.harness.episodes.environment import Environment

        return Environment
    from wattwait import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return list(__all__)
