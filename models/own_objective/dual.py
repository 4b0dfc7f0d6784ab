"""Exact derivatives of a user's formula, by forward differentiation.

A *dual* is a number that carries its gradient in the powers. Each operation on duals applies the chain rule, so a
formula that is given duals returns its own gradient along with its value.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from wattwait.models.algebraic.operands import Operand, operand_array
from wattwait.models.network.operating_point import OperatingPoint


class Dual(Operand):
    """A value with its gradient, which for a constant is just 0.0.

    Duals can be compared, so `max` and `if` give the slope of the branch that is taken.
    """

    def __init__(self, value: Any, gradient: Any) -> None:
        self.value = value
        self.gradient = gradient

    def constant(self, value: float) -> "Dual":
        return Dual(np.float64(value), 0.0)

    def combined(self, operation: Callable[[Any, Any], Any], other: "Dual") -> "Dual":
        a = self.value
        b = other.value
        if operation is operator.add:
            return Dual(a + b, self.gradient + other.gradient)
        if operation is operator.mul:
            return Dual(a * b, self._chained(b) + other._chained(a))
        return Dual(a / b, self._chained(1 / b) + other._chained(-a / b / b))

    def raised(self, exponent: float) -> "Dual":
        # The general rule would give x⁰ the slope 0 · ∞ at x = 0.
        slope = 0.0 if exponent == 0 else exponent * self.value ** (exponent - 1)
        return Dual(self.value**exponent, self._chained(slope))

    def exp(self) -> "Dual":
        value = np.exp(self.value)
        return Dual(value, self._chained(value))

    def log(self) -> "Dual":
        return Dual(np.log(self.value), self._chained(1 / self.value))

    def __abs__(self) -> "Dual":
        return Dual(abs(self.value), self._chained(np.sign(self.value)))

    def compared(self, test: Callable[[Any, Any], Any], other: Any) -> Any:
        other_value = other.value if isinstance(other, Dual) else other
        return test(self.value, other_value)

    def _chained(self, slope: Any) -> Any:
        """Return the gradient of a function of this dual, from that function's slope."""
        gradient = slope * self.gradient
        if -np.inf < slope < np.inf:
            return gradient
        # An infinite slope, as of a square root at 0, must not reach the powers that play no part in it.
        return np.where(self.gradient != 0, gradient, 0.0)


def powers_and_sinrs(point: OperatingPoint) -> tuple[Any, Any]:
    """Return a point's powers and its SINRs, as two arrays of duals."""
    network = point.network
    denominator = point.denominator
    # An SINR rises with its own link's power, and falls with the interference from each other link.
    by_own_power = network.alpha * point.omega / denominator**2
    by_interference = point.sinr / denominator
    sinr_jacobian = np.diag(by_own_power) - network.beta * by_interference[:, None]

    power = operand_array(map(Dual, point.power, np.eye(len(point.power))))
    sinr = operand_array(map(Dual, point.sinr, sinr_jacobian))
    return power, sinr
