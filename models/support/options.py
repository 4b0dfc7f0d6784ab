"""The options of solvers and scenarios. Each kind of them is a frozen dataclass, and its options are the fields."""

import dataclasses
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, TypeVar, get_type_hints

import numpy as np

from wattwait.models.support.errors import InputError, unknown

Configured = TypeVar("Configured")


def option(default: Any, meaning: str, *, assumed: bool = False, **limits: float) -> Any:
    """Return a dataclass field whose help text is `meaning`.

    The `limits` are pydantic's: gt, ge, lt and le. A default is `assumed` if the paper gives no value.
    """
    return dataclasses.field(default=default, metadata={"meaning": meaning, "limits": limits, "assumed": assumed})


def option_fields(kind: Any) -> list[dataclasses.Field[Any]]:
    """Return the fields that can be set, of a class or an instance. Only a dataclass has any."""
    if not dataclasses.is_dataclass(kind):
        return []
    return [field for field in dataclasses.fields(kind) if field.init]


def option_values(configured: object) -> dict[str, Any]:
    """Return the value of each option of an instance, by name."""
    return {field.name: getattr(configured, field.name) for field in option_fields(configured)}


def configure(kind: type[Configured], name: str, options: Mapping[str, Any]) -> Configured:
    """Return an instance of `kind` with these options, each checked against its field. Errors call it `name`."""
    fields = {field.name: field for field in option_fields(kind)}
    checked = {}
    for key, value in options.items():
        if key not in fields:
            raise unknown(f"option of {name}", key, [*fields, "label"])
        checked[key] = _checked_value(kind, name, key, value)
    for key, field in fields.items():
        if key not in checked and not _has_default(field):
            raise InputError(f"{name} needs the option {key}. Write '{name}[{key}=...]'.")
    return kind(**checked)


def _has_default(field: dataclasses.Field[Any]) -> bool:
    return field.default is not dataclasses.MISSING or field.default_factory is not dataclasses.MISSING


def _checked_value(kind: type, name: str, key: str, value: Any) -> Any:
    """Return the value for the option `key`. Raise InputError if it has the wrong type or is outside the limits."""
    from pydantic import ValidationError

    plain = value.item() if isinstance(value, np.generic) else value
    try:
        return _validator(kind, key).validate_python(plain, strict=True)
    except ValidationError as error:
        rule = error.errors()[0]["msg"].replace("Input should", "it should")
        raise InputError(f"Option {key}={value!r} of {name} is not valid: {rule}.") from None


@cache
def _validator(kind: type, key: str) -> Any:
    """Return pydantic's validator for the type and the limits of one option."""
    from pydantic import ConfigDict, Field, TypeAdapter

    field = next(field for field in option_fields(kind) if field.name == key)
    limits = field.metadata.get("limits", {})
    limited_type: Any = Annotated[get_type_hints(kind)[key], Field(**limits)]
    config = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
    return TypeAdapter(limited_type, config=config)
