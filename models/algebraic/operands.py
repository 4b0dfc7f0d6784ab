"""Stand-ins for numbers, so that a user's one formula gives a value, a gradient or a solver's expression."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np

_PLAIN = (float, int, np.floating, np.integer, np.bool_)


def _binary(rule: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def method(self: "Operand", other: Any) -> Any:
        if isinstance(other, Operand):
            return rule(self, other)
        return rule(self, self.constant(float(other))) if isinstance(other, _PLAIN) else NotImplemented

    return method


class Operand(ABC):
    """It never turns into a float or a truth value, which would freeze a formula at one point unseen.

    NumPy's functions call the methods of their own names, so `np.log` works on an array of these.
    """

    @abstractmethod
    def constant(self, value: float) -> Any:
        """A number, as this kind of operand."""

    @abstractmethod
    def combined(self, operation: Callable[[Any, Any], Any], other: Any) -> Any:
        """By add, mul or truediv."""

    @abstractmethod
    def raised(self, exponent: float) -> Any: ...

    @abstractmethod
    def exp(self) -> Any: ...

    @abstractmethod
    def log(self) -> Any: ...

    @abstractmethod
    def __abs__(self) -> Any: ...

    __add__ = __radd__ = _binary(lambda a, b: a.combined(operator.add, b))
    __mul__ = __rmul__ = _binary(lambda a, b: a.combined(operator.mul, b))
    __sub__ = _binary(lambda a, b: a + -b)
    __rsub__ = _binary(lambda a, b: b + -a)
    __truediv__ = _binary(lambda a, b: a.combined(operator.truediv, b))
    __rtruediv__ = _binary(lambda a, b: b / a)

    def __pow__(self, exponent: Any) -> Any:
        if isinstance(exponent, Operand):
            return (exponent * self.log()).exp()
        return self.raised(float(exponent)) if isinstance(exponent, _PLAIN) else NotImplemented

    def __rpow__(self, base: Any) -> Any:
        return (self * math.log(base)).exp() if isinstance(base, _PLAIN) else NotImplemented

    def __neg__(self) -> Any:
        return self * -1.0

    def __pos__(self) -> Any:
        return self

    def sqrt(self) -> Any:
        return self.raised(0.5)

    def log2(self) -> Any:
        return self.log() / math.log(2)

    def log10(self) -> Any:
        return self.log() / math.log(10)

    def log1p(self) -> Any:
        return (self + 1).log()

    def expm1(self) -> Any:
        return self.exp() - 1

    def conjugate(self) -> Any:
        return self

    def compared(self, test: Callable[[Any, Any], Any], other: Any) -> Any:
        raise TypeError("a variable is compared or tested, as by if, max, min or np.where")

    def __lt__(self, other: Any) -> Any:
        return self.compared(operator.lt, other)

    def __le__(self, other: Any) -> Any:
        return self.compared(operator.le, other)

    def __gt__(self, other: Any) -> Any:
        return self.compared(operator.gt, other)

    def __ge__(self, other: Any) -> Any:
        return self.compared(operator.ge, other)

    def __eq__(self, other: Any) -> Any:
        return self.compared(operator.eq, other)

    def __bool__(self) -> bool:
        return bool(self.compared(operator.ne, 0.0))

    def __float__(self) -> NoReturn:
        raise TypeError("a variable is made a plain number, as by float, math.log or an array of floats")


def operand_array(operands: Iterable[Operand]) -> Any:
    return np.fromiter(operands, dtype=object)


def _everywhere(name: str) -> Callable[[Any], Any]:
    plain = getattr(np, name)
    each = np.frompyfunc(lambda x: getattr(x, name)() if isinstance(x, Operand) else plain(x), 1, 1)

    def function(x: Any) -> Any:
        if isinstance(x, Operand):
            return getattr(x, name)()
        return each(x) if not isinstance(x, float) and np.asarray(x).dtype == object else plain(x)

    return function


FUNCTIONS = SimpleNamespace(
    **{name: _everywhere(name) for name in ("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt")}
)
"""Each takes a number, an operand, or an array of either."""


class PyomoOperand(Operand):
    def __init__(self, expression: Any, pyomo: Any) -> None:
        self.expression, self._pyomo = expression, pyomo

    def constant(self, value: Any) -> "PyomoOperand":
        return PyomoOperand(value, self._pyomo)

    def combined(self, operation: Callable[[Any, Any], Any], other: "PyomoOperand") -> "PyomoOperand":
        return self.constant(operation(self.expression, other.expression))

    def raised(self, exponent: float) -> "PyomoOperand":
        return self.constant(self.expression**exponent)

    def exp(self) -> "PyomoOperand":
        return self.constant(self._pyomo.exp(self.expression))

    def log(self) -> "PyomoOperand":
        return self.constant(self._pyomo.log(self.expression))

    def __abs__(self) -> "PyomoOperand":
        return self.constant(abs(self.expression))
