"""What a reader needs to know of a problem. It is plain data, so that reports need not hold the problem's code.

A problem's *value* is the figure that people quote, such as a sum rate. Its *cost* is what solvers minimise.
"""

from typing import Any, NamedTuple

import numpy as np


class Description(NamedTuple):
    """A problem's name, and what its value means."""

    name: str
    meaning: str
    """The value in words, which must fit after "minimises" or "maximises"."""
    unit: str
    """The unit of the value."""
    most_is_best: bool = False
    """If it is true, the cost is 1 / value. Otherwise the two are the same."""
    equation: str | None = None
    """The problem's number in the paper, if it is the paper's."""
    has_queues: bool = False
    """Whether it is about success, delay and energy per bit. Otherwise links are described by their rates."""
    of_worst_link: bool = False
    """Whether the cost takes the worst of the links' terms, and not their average."""

    @property
    def cost_unit(self) -> str:
        return f"1/({self.unit})" if self.most_is_best else self.unit

    def value_of(self, cost: Any) -> Any:
        """Return the value of one cost, or of many. Where most is best, an infinite cost has the value 0."""
        if not self.most_is_best:
            return cost
        with np.errstate(divide="ignore"):
            return np.divide(1.0, cost)
