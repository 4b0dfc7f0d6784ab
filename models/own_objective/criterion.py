"""A user's `Objective` as the harness evaluates it. Every call into the user's code is made here."""

import math
import reprlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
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
from wattwait.models.own_objective.dual import Dual
from wattwait.models.own_objective.objective import Objective
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError

COST, CONSTRAINTS = "cost", "constraints"
FOR_MODELS = (
    "For ipopt, pyomo and scip, use only arithmetic and `functions` on power and sinr. "
    "Or choose solvers that need no model, such as scipy."
)
_WANTED = {
    COST: "Return one real number, such as a sum over the links.",
    CONSTRAINTS: "Return a list of real numbers that must each be at most 0: for a <= b, write a - b.",
}
_STEP = 1e-6


class OwnCriterion(Criterion):
    """A `part` is COST or CONSTRAINTS. Either gives a flat sequence."""

    def __init__(self, stated: Objective, name: str) -> None:
        if not isinstance(stated.unit, str):
            raise InputError(f'The unit of {name} is {reprlib.repr(stated.unit)}. Give text, as in unit = "W".')
        self.stated, self.description = stated, Description(name, "a cost of the user's own", "".join(stated.unit))
        self.around: Callable[[], AbstractContextManager[Any]] = nullcontext
        """Wraps each call into the user's code."""

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnCriterion, (self.stated, self.name)

    def data_files(self) -> Any:
        return self.stated.data_files()

    def values(self, part: str, point: OperatingPoint, *, strictly: bool = False) -> Array:
        """Outside its domain, where Python's math raises, it is one NaN unless `strictly`."""
        try:
            return np.array(self._call(part, point.network, point.power.copy(), point.sinr.copy()), dtype=float)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            if _is_outside_domain(error) and not strictly:
                return np.array([math.nan])
            raise InputError(f"The {part} of {self.name} raised {cause_and_line(error)}. Correct that line.") from None

    @np.errstate(all="ignore")
    def slopes(self, part: str, point: OperatingPoint) -> Array:
        """Its Jacobian in p: exact, unless the formula takes only plain numbers."""
        values, links = self.values(part, point), len(point.power)
        if not len(values):
            return np.empty((0, links))
        network, total = point.network, point.total
        of_sinr = np.diag(network.alpha * point.omega / total**2) - network.beta * (point.sinr / total)[:, None]
        power, sinr = map(Dual, point.power, np.eye(links)), map(Dual, point.sinr, of_sinr)
        with suppress(Exception):
            found = self._call(part, network, operand_array(power), operand_array(sinr))
            duals = [each if isinstance(each, Dual) else Dual(each, 0.0) for each in found]
            slopes = np.array([each.gradient + np.zeros(links) for each in duals])
            # Otherwise it took another path than it does with numbers.
            misfit = np.abs([each.value for each in duals] - values)
            if not (misfit > 1e-9 * (np.abs(values) + np.abs(slopes) @ (point.power + point.audible_power))).any():
                return slopes
        return np.column_stack([self._difference(part, point, values, link) for link in range(links)])

    def expressions(self, part: str, network: Network, power: list[Operand], sinr: list[Operand]) -> list[Any]:
        """Operands of the same kind."""
        try:
            found = self._call(part, network, operand_array(power), operand_array(sinr))
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = cause_and_line(error)
            raise InputError(f"The {part} of {self.name} cannot go into a model. {cause}. {FOR_MODELS}") from None
        return [each if isinstance(each, Operand) else power[0].constant(float(each)) for each in found]

    def in_pyomo(self, part: str, network: Network, power: Any, sinr: Any) -> list[Any]:
        import pyomo.environ as pyo

        power, sinr = ([PyomoOperand(each[k], pyo) for k in range(network.links)] for each in (power, sinr))
        return [each.expression for each in self.expressions(part, network, power, sinr)]

    def formulate(self, form: Formulation) -> Any:
        """It may rise with an SINR, so `form.sinr` must be exact."""
        return self.in_pyomo(COST, form.network, form.power, form.sinr)[0]

    def terms(self, point: OperatingPoint, ceiling: float = math.inf) -> Terms | None:
        raise AssertionError("A user's cost has no terms. Price it with `cost_of`.")

    def why_infinite(self, point: OperatingPoint) -> str:
        return f"The cost of {self.name} is {self.values(COST, point)[0]} at these powers."

    def place(self, part: str) -> str:
        return f"The {part} of {self.name}{where_defined(getattr(self.stated, part))}"

    @np.errstate(all="ignore")
    def _call(self, part: str, network: Network, power: Any, sinr: Any) -> list[Any]:
        with self.around():
            returned = getattr(self.stated, part)(network, power, sinr, FUNCTIONS)
            found = list(_flattened(returned))
        wrong = [each for each in found if not isinstance(each, _NUMBERS) or isinstance(each, bool)]
        if wrong or (part == COST and len(found) != 1):
            shown = reprlib.repr(wrong[0]) if wrong else f"{len(found)} numbers"
            raise InputError(f"{self.place(part)} returned {shown}. {_WANTED[part]}")
        return found

    def _difference(self, part: str, point: OperatingPoint, here: Array, link: int) -> Array:
        """Central, but for the ends of the box."""
        now, most = point.power[link], point.network.p_max[link]
        step = _STEP * max(now, 1e-3 * point.audible_power[link])
        ends = max(now - step, 0.0), min(now + step, max(most, now))
        moved = (np.where(np.arange(len(point.power)) == link, end, point.power) for end in ends)
        low, high = (self.values(part, OperatingPoint(point.network, power)) for power in moved)
        return (high - low) / (ends[1] - ends[0]) if low.shape == high.shape == here.shape else here * math.nan


class OwnCost(Cost):
    """It has only the value and the gradient."""

    def __init__(self, objective: OwnCriterion, point: OperatingPoint) -> None:
        self._objective, self.point, self.has_epigraph = objective, point, False
        self.value = float(objective.values(COST, point)[0])

    def gradient(self, weights: Array | float) -> Array:
        gradient: Array = self._objective.slopes(COST, self.point)[0]
        return gradient


_NUMBERS = (float, int, np.floating, np.integer, Operand)


def _flattened(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        value = list(value.flat)
    if isinstance(value, str | bytes | Mapping | set) or not hasattr(value, "__iter__"):
        yield value
        return
    for each in value:
        yield from _flattened(each)


def _is_outside_domain(error: Exception) -> bool:
    said = str(error)
    return isinstance(error, ArithmeticError) or (
        isinstance(error, ValueError) and ("math domain" in said or (said.startswith("expected a") and "input" in said))
    )
