"""Giving options to a user's class or function."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from wattwait.harness.user_code.ownership import describe_error
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.options import configure, option_fields


def name_of(target: Any) -> str:
    """Return the name of a function or a class, or that of an object's class."""
    return getattr(target, "__name__", type(target).__name__)


def instance_of(target: Any, name: str, options: Mapping[str, Any]) -> Any:
    """Return an object of a class, made with these options. An object is returned as it is, and takes none."""
    if not isinstance(target, type):
        if options:
            raise InputError(f"{name} is already configured, so it takes no options. Name its class instead.")
        return target
    try:
        return _construct(target, name, options)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Making {name} failed: {describe_error(error)}") from None


def _construct(kind: type, name: str, options: Mapping[str, Any]) -> Any:
    """Make an object whose options are the fields of its dataclass, or else the parameters of its `__init__`."""
    if option_fields(kind):
        return configure(kind, name, options)
    if options and inspect.getattr_static(kind, "__init__") is object.__init__:
        raise InputError(f"{name} has no options. To make its attributes options, decorate it with @dataclass.")
    check_call(kind, name, options, positional=0)
    return kind(**options)


def check_call(function: Callable[..., Any], name: str, options: Mapping[str, Any], positional: int) -> None:
    """Raise InputError unless a function takes that many positional arguments, and then these options by keyword."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        return  # Some compiled functions have none.
    parameters = list(signature.parameters.values())
    takes_any_keyword = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    if not takes_any_keyword:
        known = [parameter.name for parameter in parameters[positional:]]
        for key in options:
            if key not in known:
                # Every SPEC also takes a label, which was removed before this.
                raise unknown(f"option of {name}", key, [*known, "label"])
    placeholders = [None] * positional
    try:
        signature.bind(*placeholders, **options)
    except TypeError as error:
        if positional == 0:
            raise InputError(f"{name} cannot be made with these options: {error}. Add it, as in [key=value].") from None
        raise InputError(f"{name} must take {positional} argument and then options, but: {error}.") from None
