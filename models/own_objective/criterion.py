"""A user's `Objective` as the harness evaluates it. Every call to the user's formulas is made here.

An objective has two *parts*, COST and CONSTRAINTS, which are the names of its two methods. Either gives a flat list,
and the cost's list has one entry. The user's one formula is called with three kinds of argument: numbers give its
values, `Dual`s give its derivatives, and a solver's operands give the expressions of a model.
"""

import math
import reprlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.algebraic.operands import FUNCTIONS, Operand, PyomoOperand, operand_array
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.base import Criterion
from wattwait.models.objectives.cost import Cost
from wattwait.models.objectives.description import Description
from wattwait.models.own_objective.blame import cause_and_line, where_defined
from wattwait.models.own_objective.dual import Dual, powers_and_sinrs
from wattwait.models.own_objective.objective import Objective
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError

COST = "cost"
CONSTRAINTS = "constraints"

FOR_MODELS = (
    "For ipopt, pyomo and scip, use only arithmetic and `functions` on power and sinr. "
    "Or choose solvers that need no model, such as scipy."
)
_WHAT_TO_RETURN = {
    COST: "Return one real number, such as a sum over the links.",
    CONSTRAINTS: "Return a list of real numbers that must each be at most 0: for a <= b, write a - b.",
}

_AGREEMENT = 1e-9
"""A formula's values on duals and on numbers must agree to this share of its size."""
_DIFFERENCE_STEP = 1e-6
"""A finite difference moves a power by this share of it."""
_LEAST_STEPPED_POWER = 1e-3
"""For that step, a power counts as at least this share of its audible power, so that a link that is off moves too."""
_REAL_TYPES = (float, int, np.floating, np.integer, Operand)


class OwnCriterion(Criterion):
    """A user's objective, under a name. A fault in its formulas becomes an InputError that points at their code."""

    def __init__(self, stated: Objective, name: str) -> None:
        if not isinstance(stated.unit, str):
            raise InputError(f'The unit of {name} is {reprlib.repr(stated.unit)}. Give text, as in unit = "W".')
        unit = "".join(stated.unit)  # this is a plain str, even if the user's is of a subclass
        self.stated = stated
        self.description = Description(name, "a cost of the user's own", unit)
        self.around: Callable[[], AbstractContextManager[Any]] = nullcontext
        """It makes the context in which each call to the user's formulas runs."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the user's object and its name, and not `around`."""
        return OwnCriterion, (self.stated, self.name)

    def data_files(self) -> Any:
        """Return the files that the user says the objective depends on."""
        return self.stated.data_files()

    def values(self, part: str, point: OperatingPoint, *, strictly: bool = False) -> Array:
        """Return the part's values at this point.

        Python's `math` raises outside a function's domain. The result is then a single NaN, or with `strictly` an
        InputError, as it is for any other exception.
        """
        try:
            entries = self._call(part, point.network, point.power.copy(), point.sinr.copy())
            return np.array(entries, dtype=float)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            if _is_outside_domain(error) and not strictly:
                return np.array([math.nan])
            raise InputError(f"The {part} of {self.name} raised {cause_and_line(error)}. Correct that line.") from None

    @np.errstate(all="ignore")
    def slopes(self, part: str, point: OperatingPoint) -> Array:
        """Return the part's Jacobian in the powers, as entries × links.

        It is exact, unless the formula takes only plain numbers. Then it is made of finite differences.
        """
        values = self.values(part, point)
        links = len(point.power)
        if len(values) == 0:
            return np.empty((0, links))
        exact = self._exact_slopes(part, point, values)
        if exact is not None:
            return exact
        return np.column_stack([self._finite_difference(part, point, values, link) for link in range(links)])

    def expressions(self, part: str, network: Network, power: list[Operand], sinr: list[Operand]) -> list[Any]:
        """Return the part's entries as operands of the same kind as `power` and `sinr`."""
        try:
            entries = self._call(part, network, operand_array(power), operand_array(sinr))
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = cause_and_line(error)
            raise InputError(f"The {part} of {self.name} cannot go into a model. {cause}. {FOR_MODELS}") from None
        as_operand = power[0].constant
        return [entry if isinstance(entry, Operand) else as_operand(float(entry)) for entry in entries]

    def in_pyomo(self, part: str, network: Network, power: Any, sinr: Any) -> list[Any]:
        """Return the part's entries as Pyomo expressions, from an expression for each link's power and SINR."""
        import pyomo.environ as pyo

        powers: list[Operand] = [PyomoOperand(power[k], pyo) for k in range(network.links)]
        sinrs: list[Operand] = [PyomoOperand(sinr[k], pyo) for k in range(network.links)]
        return [operand.expression for operand in self.expressions(part, network, powers, sinrs)]

    def formulate(self, form: Formulation) -> Any:
        """Return the cost as a Pyomo expression. It may rise with an SINR, so `form.sinr` must be exact."""
        return self.in_pyomo(COST, form.network, form.power, form.sinr)[0]

    def terms(self, point: OperatingPoint, ceiling: float = math.inf) -> Terms | None:
        raise AssertionError("A user's cost has no terms. Evaluate it with `cost_of`.")

    def why_infinite(self, point: OperatingPoint) -> str:
        return f"The cost of {self.name} is {self.values(COST, point)[0]} at these powers."

    def place(self, part: str) -> str:
        """Return the words that begin an error about a part, such as "The cost of Mine (mine.py, line 3)"."""
        method = getattr(self.stated, part)
        return f"The {part} of {self.name}{where_defined(method)}"

    @np.errstate(all="ignore")
    def _call(self, part: str, network: Network, power: Any, sinr: Any) -> list[Any]:
        """Call the user's method and return its entries. Raise InputError if they are not what the part must give."""
        with self.around():
            method = getattr(self.stated, part)
            # A generator runs the user's code while it is flattened, so that happens in the context too.
            entries = list(_flattened(method(network, power, sinr, FUNCTIONS)))
        for entry in entries:
            if not _is_real(entry):
                raise InputError(f"{self.place(part)} returned {reprlib.repr(entry)}. {_WHAT_TO_RETURN[part]}")
        if part == COST and len(entries) != 1:
            raise InputError(f"{self.place(part)} returned {len(entries)} numbers. {_WHAT_TO_RETURN[part]}")
        return entries

    def _exact_slopes(self, part: str, point: OperatingPoint, values: Array) -> Array | None:
        """Return the Jacobian that duals give, or None if the formula fails on them or does not give its `values`."""
        power, sinr = powers_and_sinrs(point)
        try:
            entries = self._call(part, point.network, power, sinr)
            duals = [entry if isinstance(entry, Dual) else Dual(entry, 0.0) for entry in entries]
            zeros = np.zeros(len(power))  # adding them turns a constant's gradient of 0.0 into a whole row
            slopes = np.array([dual.gradient + zeros for dual in duals])

            misfit = np.abs(np.array([dual.value for dual in duals]) - values)
            size = np.abs(values) + np.abs(slopes) @ (point.power + point.audible_power)
            took_another_path = (misfit > _AGREEMENT * size).any()
        except Exception:
            return None
        return None if took_another_path else slopes

    def _finite_difference(self, part: str, point: OperatingPoint, values: Array, link: int) -> Array:
        """Return the part's slopes in one link's power. The difference is central, except at 0 and at Pmax."""
        power = point.power[link]
        step = _DIFFERENCE_STEP * max(power, _LEAST_STEPPED_POWER * point.audible_power[link])
        most = max(point.network.p_max[link], power)
        low = max(power - step, 0.0)
        high = min(power + step, most)

        at_low = self.values(part, _with_power(point, link, low))
        at_high = self.values(part, _with_power(point, link, high))
        if at_low.shape != values.shape or at_high.shape != values.shape:
            return np.full(len(values), math.nan)
        slopes: Array = (at_high - at_low) / (high - low)
        return slopes


class OwnCost(Cost):
    """A user's cost at one point. It has no terms and no ratio, so it gives only the value and the gradient."""

    def __init__(self, objective: OwnCriterion, point: OperatingPoint) -> None:
        self._objective = objective
        self.point = point
        self.has_epigraph = False
        self.value = float(objective.values(COST, point)[0])

    def gradient(self, weights: Array | float) -> Array:
        """Return the gradient in the powers. There are no terms for `weights` to act on."""
        gradient: Array = self._objective.slopes(COST, self.point)[0]
        return gradient


def _with_power(point: OperatingPoint, link: int, power: float) -> OperatingPoint:
    """Return the point at which this one link has another power."""
    powers = point.power.copy()
    powers[link] = power
    return OperatingPoint(point.network, powers)


def _flattened(value: Any) -> Iterator[Any]:
    """Yield the entries of nested lists and arrays. Text, a mapping or a set is one entry, for the caller to refuse."""
    if isinstance(value, np.ndarray):
        value = list(value.flat)
    if isinstance(value, str | bytes | Mapping | set) or not hasattr(value, "__iter__"):
        yield value
        return
    for inner in value:
        yield from _flattened(inner)


def _is_real(entry: Any) -> bool:
    """Tell whether this is a real number, or an operand that stands for one. True and False do not count."""
    return isinstance(entry, _REAL_TYPES) and not isinstance(entry, bool)


def _is_outside_domain(error: Exception) -> bool:
    """Tell whether Python raised this where NumPy would have gone on with NaN or an infinity."""
    if isinstance(error, ArithmeticError):
        return True
    if not isinstance(error, ValueError):
        return False
    # Versions of Python word it differently: "math domain error", or "expected a positive input".
    message = str(error)
    return "math domain" in message or (message.startswith("expected a") and "input" in message)
