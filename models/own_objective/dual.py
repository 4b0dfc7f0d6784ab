"""Exact derivatives of a user's formula, by forward differentiation."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from wattwait.models.algebraic.operands import Operand


class Dual(Operand):
    """A value with its gradient. It can be compared, so `max` and `if` give the slope of the branch that is taken."""

    def __init__(self, value: Any, gradient: Any) -> None:
        self.value, self.gradient = value, gradient

    def constant(self, value: float) -> "Dual":
        return Dual(np.float64(value), 0.0)

    def combined(self, operation: Callable[[Any, Any], Any], other: "Dual") -> "Dual":
        a, b = self.value, other.value
        if operation is operator.add:
            return Dual(a + b, self.gradient + other.gradient)
        by_a, by_b = (b, a) if operation is operator.mul else (1 / b, -a / b / b)
        return Dual(operation(a, b), self._chained(by_a) + other._chained(by_b))

    def raised(self, exponent: float) -> "Dual":
        return Dual(self.value**exponent, self._chained(exponent and exponent * self.value ** (exponent - 1)))

    def exp(self) -> "Dual":
        return Dual(value := np.exp(self.value), self._chained(value))

    def log(self) -> "Dual":
        return Dual(np.log(self.value), self._chained(1 / self.value))

    def __abs__(self) -> "Dual":
        return Dual(abs(self.value), self._chained(np.sign(self.value)))

    def compared(self, test: Callable[[Any, Any], Any], other: Any) -> Any:
        return test(self.value, other.value if isinstance(other, Dual) else other)

    def _chained(self, slope: Any) -> Any:
        # An infinite slope, as of a square root at 0, must not reach the powers that play no part in it.
        return (
            slope * self.gradient if -np.inf < slope < np.inf else np.where(self.gradient, slope * self.gradient, 0.0)
        )
