"""Stand-ins for numbers, so that a user's one formula gives a value, a gradient or a solver's expression.

The formula is called with operands in place of the powers and the SINRs. A kind of operand defines a few basic
operations, and `Operand` builds the rest of arithmetic from those.
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import wraps
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np

Operation = Callable[[Any, Any], Any]

_NUMBERS = (float, int, np.floating, np.integer, np.bool_)


def _also_for_numbers(method: Operation) -> Operation:
    """Let an operator take a plain number as its second operand. Any other type, such as an array, handles it."""

    @wraps(method)
    def extended(self: "Operand", other: Any) -> Any:
        if isinstance(other, Operand):
            return method(self, other)
        if isinstance(other, _NUMBERS):
            return method(self, self.constant(float(other)))
        return NotImplemented

    return extended


class Operand(ABC):
    """A quantity that depends on the powers, and takes part in arithmetic like a number.

    It never turns into a float or a truth value unseen, since that would freeze a formula at one point.
    """

    # What each kind of operand defines.

    @abstractmethod
    def constant(self, value: float) -> Any:
        """Return a number as this kind of operand."""

    @abstractmethod
    def combined(self, operation: Operation, other: Any) -> Any:
        """Return operation(self, other), where that is `operator.add`, `operator.mul` or `operator.truediv`."""

    @abstractmethod
    def raised(self, exponent: float) -> Any:
        """Return this operand to a constant power."""

    @abstractmethod
    def exp(self) -> Any: ...

    @abstractmethod
    def log(self) -> Any: ...

    @abstractmethod
    def __abs__(self) -> Any: ...

    def compared(self, test: Operation, other: Any) -> Any:
        """Return test(self, other). Only a kind of operand that knows its value can, so by default this raises."""
        raise TypeError("a variable is compared or tested, as by if, max, min or np.where")

    # Arithmetic.

    @_also_for_numbers
    def __add__(self, other: Any) -> Any:
        return self.combined(operator.add, other)

    @_also_for_numbers
    def __mul__(self, other: Any) -> Any:
        return self.combined(operator.mul, other)

    __radd__ = __add__
    __rmul__ = __mul__

    @_also_for_numbers
    def __sub__(self, other: Any) -> Any:
        return self + -other

    @_also_for_numbers
    def __rsub__(self, other: Any) -> Any:
        return other + -self

    @_also_for_numbers
    def __truediv__(self, other: Any) -> Any:
        return self.combined(operator.truediv, other)

    @_also_for_numbers
    def __rtruediv__(self, other: Any) -> Any:
        return other / self

    def __pow__(self, exponent: Any) -> Any:
        if isinstance(exponent, Operand):
            return (exponent * self.log()).exp()
        if isinstance(exponent, _NUMBERS):
            return self.raised(float(exponent))
        return NotImplemented

    def __rpow__(self, base: Any) -> Any:
        if isinstance(base, _NUMBERS):
            return (self * math.log(base)).exp()
        return NotImplemented

    def __neg__(self) -> Any:
        return self * -1.0

    def __pos__(self) -> Any:
        return self

    # On an array of objects, each of NumPy's functions calls the method of its own name. So `np.log2` works on these.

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

    # Comparisons and conversions.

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


class PyomoOperand(Operand):
    """An operand that builds a Pyomo expression. It is given `pyomo.environ`, which is slow to import."""

    def __init__(self, expression: Any, pyomo: Any) -> None:
        self.expression = expression
        self._pyomo = pyomo

    def constant(self, value: float) -> "PyomoOperand":
        return self._holding(value)

    def combined(self, operation: Operation, other: "PyomoOperand") -> "PyomoOperand":
        return self._holding(operation(self.expression, other.expression))

    def raised(self, exponent: float) -> "PyomoOperand":
        return self._holding(self.expression**exponent)

    def exp(self) -> "PyomoOperand":
        return self._holding(self._pyomo.exp(self.expression))

    def log(self) -> "PyomoOperand":
        return self._holding(self._pyomo.log(self.expression))

    def __abs__(self) -> "PyomoOperand":
        return self._holding(abs(self.expression))

    def _holding(self, expression: Any) -> "PyomoOperand":
        return PyomoOperand(expression, self._pyomo)


def operand_array(operands: Iterable[Operand]) -> Any:
    """Return a NumPy array of these operands, which a formula can use like an array of numbers."""
    return np.fromiter(operands, dtype=object)


def _also_for_operands(name: str) -> Callable[[Any], Any]:
    """Return NumPy's function of this name, extended to operands and to arrays that mix them with numbers."""
    on_numbers = getattr(np, name)

    def on_one(x: Any) -> Any:
        return getattr(x, name)() if isinstance(x, Operand) else on_numbers(x)

    on_objects = np.frompyfunc(on_one, nin=1, nout=1)

    def function(x: Any) -> Any:
        if isinstance(x, Operand | float):
            return on_one(x)
        if np.asarray(x).dtype == object:
            return on_objects(x)
        return on_numbers(x)

    return function


_FUNCTION_NAMES = ("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt")
FUNCTIONS = SimpleNamespace(**{name: _also_for_operands(name) for name in _FUNCTION_NAMES})
"""What a user's formula gets as `functions`. Each takes a number, an operand, or an array of either."""
