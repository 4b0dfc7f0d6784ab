"""Moving numbers into and out of a Pyomo model."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wattwait.models.support.arrays import Array


def set_values(variables: Iterable[Any], values: Iterable[float]) -> None:
    """Give each variable its value. A solver's point may lie just outside its bounds, so Pyomo does not check it."""
    for variable, value in zip(variables, values, strict=True):
        variable.set_value(value, skip_validation=True)


def powers_in(model: Any, links: int) -> Array:
    """Return the model's present powers, in W. One that has no value is NaN."""
    return np.array([model.power[k](exception=False) for k in range(links)], dtype=float)
