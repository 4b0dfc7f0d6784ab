"""Options of solvers and scenarios: the fields of a frozen dataclass."""

import dataclasses
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, TypeVar, get_type_hints

import numpy as np

from wattwait.models.support.errors import InputError, unknown

Configured = TypeVar("Configured")


def option(default: Any, meaning: str, *, assumed: bool = False, **limits: float) -> Any:
    """A field with its help text and pydantic limits (gt, ge, lt, le). `assumed`: the paper gives no value."""
    return dataclasses.field(default=default, metadata={"meaning": meaning, "limits": limits, "assumed": assumed})


def option_fields(kind: Any) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(kind) if field.init] if dataclasses.is_dataclass(kind) else []


def option_values(configured: object) -> dict[str, Any]:
    return {field.name: getattr(configured, field.name) for field in option_fields(configured)}


def configure(kind: type[Configured], name: str, options: Mapping[str, Any]) -> Configured:
    """An instance of `kind` with these options, each checked against its field."""
    from pydantic import ValidationError

    fields = {field.name: field for field in option_fields(kind)}
    checked = {}
    for key, value in options.items():
        if key not in fields:
            raise unknown(f"option of {name}", key, [*fields, "label"])
        try:
            plain = value.item() if isinstance(value, np.generic) else value
            checked[key] = _validator(kind, key).validate_python(plain, strict=True)  # type: ignore[arg-type]
        except ValidationError as error:
            rule = error.errors()[0]["msg"].replace("Input should", "it should")
            raise InputError(f"Option {key}={value!r} of {name} is not valid: {rule}.") from None
    for key, field in fields.items():
        if key not in checked and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"{name} needs the option {key}. Write '{name}[{key}=...]'.")
    return kind(**checked)


@cache
def _validator(kind: type, key: str) -> Any:
    from pydantic import ConfigDict, Field, TypeAdapter

    limits = next(field for field in option_fields(kind) if field.name == key).metadata.get("limits", {})
    config = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
    constrained: Any = Annotated[get_type_hints(kind)[key], Field(**limits)]
    return TypeAdapter(constrained, config=config)
