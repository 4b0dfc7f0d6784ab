"""A user's problem for a general solver, with the members of `LogForm`, in the variables of `Scaling`.

The start costs `scale`. The constraints, all ≥ 0, are the user's, then the targets' slacks, and then the budgets'.
"""

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.criterion import CONSTRAINTS, COST
from wattwait.models.own_objective.scaling import scaling_at
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.support.arrays import Array, Mask

_ALMOST_OFF = 1e-12
_WALL = 1e3
"""Stands in for a value that is not finite, and leads a line search back."""


class ExactForm:
    def __init__(self, problem: Problem, scale: float) -> None:
        own, network, self._allowed = own_criterion(problem), problem.network, problem.allowed
        assert own is not None
        self._own, self._network, self._scale = own, network, scale
        start = OperatingPoint(network, problem.start)
        self._knee, size, self._sizes = scaling_at(own, start)
        self._unit, self._start_cost = (
            size / network.links,
            np.nan_to_num(problem.cost(start.power), posinf=0, neginf=0),
        )
        self.constrained = bool(len(self._sizes)) or self._allowed.has_targets or self._allowed.has_budgets
        self.upper = np.log1p(self._allowed.p_max / self._knee)
        self.lower = _ALMOST_OFF * (self._allowed.targeted | self._needed(start.power))
        self.initial = np.clip(np.log1p(start.power / self._knee), self.lower, self.upper)

    def powers(self, variables: Array) -> Array:
        return self._allowed.clipped(self._knee * np.expm1(np.maximum(variables, self.lower)))

    def objective(self, variables: Array) -> float:
        change = (self._own.values(COST, self._at(variables))[0] - self._start_cost) / self._unit
        return self._scale + float(change if np.isfinite(change) else _WALL * len(variables))

    def gradient(self, variables: Array) -> Array:
        gradient: Array = self._slopes(COST, variables)[0] / self._unit
        return gradient

    def constraints(self, variables: Array) -> Array:
        point, allowed = self._at(variables), self._allowed
        own = np.nan_to_num(
            -self._own.values(CONSTRAINTS, point) / self._sizes, nan=-_WALL, posinf=_WALL, neginf=-_WALL
        )
        return np.concatenate([own, allowed.target_slacks(point.sinr), 1 - allowed.budget_use(point.power)])

    def jacobian(self, variables: Array) -> Array:
        point, allowed = self._at(variables), self._allowed
        stride, (weights, limits, _) = point.power + self._knee, allowed.budgets
        targets = point.log_jacobian(self._network.beta, stride)[allowed.targeted]
        own = -self._slopes(CONSTRAINTS, variables) / self._sizes[:, None]
        return np.vstack([own, targets, -weights * stride / limits[:, None]])

    def _at(self, variables: Array) -> OperatingPoint:
        return OperatingPoint(self._network, self.powers(variables))

    def _slopes(self, part: str, variables: Array) -> Array:
        if not np.isfinite(slopes := self._own.slopes(part, point := self._at(variables))).all():
            slopes = self._own.slopes(part, point := self._at(np.maximum(variables, _ALMOST_OFF)))
        return np.nan_to_num(slopes, nan=0.0, posinf=0.0, neginf=0.0) * (point.power + self._knee)

    def _needed(self, start: Array) -> Mask:
        """The links without which something is not finite."""

        def is_undefined(power: Array) -> bool:
            point = OperatingPoint(self._network, power)
            return not all(np.isfinite(self._own.values(part, point)).all() for part in (COST, CONSTRAINTS))

        links = np.arange(len(start))
        return np.array([is_undefined(start * (links != k)) for k in links] if is_undefined(0 * start) else False)


def nearest_feasible(problem: Problem) -> Array:
    """To its start, which almost is. The cost plays no part."""
    from scipy.optimize import Bounds, minimize

    form = ExactForm(problem, 1.0)
    found = minimize(
        lambda x: ((x - form.initial) @ (x - form.initial) / 2, x - form.initial),
        form.initial,
        jac=True,
        method="SLSQP",
        bounds=Bounds(form.lower, form.upper),
        constraints={"type": "ineq", "fun": form.constraints, "jac": form.jacobian} if form.constrained else (),
        options={"ftol": 1e-14, "maxiter": 20},
    )
    return form.powers(found.x)
