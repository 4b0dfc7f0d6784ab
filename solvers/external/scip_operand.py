"""Expressions for SCIP. Its tolerances are absolute and it takes 1e-9 for 0, so the units are kept outside them."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt as scip

from wattwait.models.algebraic.operands import Operand


class ScipOperand(Operand):
    """scale · expression, which is `value` at the incumbent. A constant has no expression."""

    def __init__(self, expression: Any, scale: float, value: Any) -> None:
        self.expression, self.scale, self.value = expression, float(scale), np.float64(value)
        self._exponential: ScipOperand | None = None

    def constant(self, value: float) -> "ScipOperand":
        return ScipOperand(None, abs(value), value)

    def in_units_of(self, unit: float) -> Any:
        if self.expression is None:
            return float(self.value / unit)
        return self.expression if self.scale == unit else self.scale / unit * self.expression

    def combined(self, operation: Callable[[Any, Any], Any], other: "ScipOperand") -> "ScipOperand":
        value = operation(self.value, other.value)
        if operation is operator.add:
            if not (self.scale and other.scale):
                return self if self.scale else other
            scale = max(self.scale, other.scale)
            return self._made(self.in_units_of(scale) + other.in_units_of(scale), scale, value)
        if not (self.scale and other.scale):
            return self.constant(value if other.scale == 0 and operation is operator.truediv else 0.0)
        return self._made(operation(self._bare, other._bare), operation(self.scale, other.scale), value)

    def raised(self, exponent: float) -> "ScipOperand":
        if self.expression is None or exponent == 0:
            return self.constant(self.value**exponent)
        # Of a general expression, or PySCIPOpt would multiply a polynomial out.
        base = scip.scip.buildGenExprObj(self.expression)
        return ScipOperand(base**exponent, self.scale**exponent, self.value**exponent)

    def exp(self) -> "ScipOperand":
        if self.expression is None:
            return self.constant(np.exp(self.value))
        if self._exponential is not None:
            return self._exponential
        return ScipOperand(scip.exp(self.in_units_of(1.0)), 1.0, np.exp(self.value))

    def log(self) -> "ScipOperand":
        if self.expression is None:
            return self.constant(np.log(self.value))
        logarithm = ScipOperand(scip.log(self.expression) + math.log(self.scale), 1.0, np.log(self.value))
        logarithm._exponential = self
        return logarithm

    def __abs__(self) -> "ScipOperand":
        return self._made(abs(self._bare), self.scale, abs(self.value))

    @property
    def _bare(self) -> Any:
        return self.in_units_of(self.scale or 1.0)

    def _made(self, expression: Any, scale: float, value: Any) -> "ScipOperand":
        return self.constant(value) if isinstance(expression, float) else ScipOperand(expression, scale, value)
