"""What a reader needs to know of a problem. It is plain data, so that reports need not hold the problem's code."""

from typing import Any, NamedTuple

import numpy as np


class Description(NamedTuple):
    name: str
    meaning: str
    """Of its value, to follow "minimises" or "maximises"."""
    unit: str
    """Of its value."""
    most_is_best: bool = False
    """Then the cost is 1 / value. Otherwise the two are the same."""
    equation: str | None = None
    """Its number in the paper, if it is the paper's."""
    has_queues: bool = False
    """Whether it is about success, delay and energy per bit. Otherwise links are described by their rates."""
    of_worst_link: bool = False

    @property
    def cost_unit(self) -> str:
        return f"1/({self.unit})" if self.most_is_best else self.unit

    def value_of(self, cost: Any) -> Any:
        """For one cost or many. An infinite cost is the value 0, where most is best."""
        with np.errstate(divide="ignore"):
            return np.divide(1.0, cost) if self.most_is_best else cost
