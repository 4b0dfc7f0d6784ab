"""A user's problem as NumPy functions for a general solver. It has the members of `LogForm`, but no Hessian.

The variables are those of `Scaling`: x = log(1 + p / knee), which is like log p for a loud link and exactly 0 for one
that is off. So dp/dx = p + knee.

The constraints are all of the form c ≥ 0, in this order:

    −constraint / its unit      for each of the user's constraints
    log γ_k − log target_k      for each link that has a target
    1 − use / limit             for each budget
"""

import numpy as np

from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.own_objective.criterion import CONSTRAINTS, COST
from wattwait.models.own_objective.scaling import scaling_at
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.support.arrays import Array, Mask

_ALMOST_OFF = 1e-12
"""The least x of a link that cannot be exactly off."""
_PENALTY = 1e3
"""It stands in for a value that is not finite, and leads a line search back."""
_PROJECTION_OPTIONS = {"ftol": 1e-14, "maxiter": 20}
"""SLSQP's options in `nearest_feasible`."""


class ExactForm:
    """The bounds, functions and derivatives of a user's problem. The cost is shifted so that the start has `scale`."""

    def __init__(self, problem: Problem, scale: float) -> None:
        own = own_criterion(problem)
        assert own is not None
        allowed = problem.allowed
        self._own = own
        self._network = problem.network
        self._allowed = allowed
        self._scale = scale

        start = OperatingPoint(problem.network, problem.start)
        scaling = scaling_at(own, start)
        self._knee = scaling.knee
        self._cost_unit = scaling.cost / problem.network.links
        self._constraint_units = scaling.constraints
        self._start_cost = np.nan_to_num(problem.cost(start.power), posinf=0, neginf=0)
        self.constrained = len(scaling.constraints) > 0 or allowed.has_targets or allowed.has_budgets

        must_be_on = allowed.targeted | self._needed_links(start.power)
        self.lower = np.where(must_be_on, _ALMOST_OFF, 0.0)
        self.upper = np.log1p(allowed.p_max / self._knee)
        self.initial = np.clip(np.log1p(start.power / self._knee), self.lower, self.upper)

    def powers(self, variables: Array) -> Array:
        """Return the powers that these variables stand for, in W. They are in the box even if the variables are not."""
        power = self._knee * np.expm1(np.maximum(variables, self.lower))
        return self._allowed.clipped(power)

    def objective(self, variables: Array) -> float:
        cost = self._own.values(COST, self._point_at(variables))[0]
        change = (cost - self._start_cost) / self._cost_unit
        if not np.isfinite(change):
            change = _PENALTY * len(variables)
        return self._scale + float(change)

    def gradient(self, variables: Array) -> Array:
        gradient: Array = self._slopes(COST, variables)[0] / self._cost_unit
        return gradient

    def constraints(self, variables: Array) -> Array:
        point = self._point_at(variables)
        own_slacks = -self._own.values(CONSTRAINTS, point) / self._constraint_units
        own_slacks = np.nan_to_num(own_slacks, nan=-_PENALTY, posinf=_PENALTY, neginf=-_PENALTY)
        target_slacks = self._allowed.target_slacks(point.sinr)
        budget_slacks = 1 - self._allowed.budget_use(point.power)
        return np.concatenate([own_slacks, target_slacks, budget_slacks])

    def jacobian(self, variables: Array) -> Array:
        """Return the derivatives of the constraints, as constraints × variables."""
        point = self._point_at(variables)
        budgets = self._allowed.budgets
        power_per_x = point.power + self._knee
        own_rows = -self._slopes(CONSTRAINTS, variables) / self._constraint_units[:, None]
        target_rows = point.log_jacobian(self._network.beta, power_per_x)[self._allowed.targeted]
        budget_rows = -budgets.weights * power_per_x / budgets.limits[:, None]
        return np.vstack([own_rows, target_rows, budget_rows])

    def _point_at(self, variables: Array) -> OperatingPoint:
        return OperatingPoint(self._network, self.powers(variables))

    def _slopes(self, part: str, variables: Array) -> Array:
        """Return the derivatives in x of the user's cost or constraints, with one row for each. All are finite."""
        point = self._point_at(variables)
        slopes = self._own.slopes(part, point)
        if not np.isfinite(slopes).all():
            # A slope may be infinite only where a link is exactly off, as that of a square root is.
            point = self._point_at(np.maximum(variables, _ALMOST_OFF))
            slopes = self._own.slopes(part, point)
        power_per_x = point.power + self._knee
        return np.nan_to_num(slopes, nan=0.0, posinf=0.0, neginf=0.0) * power_per_x

    def _needed_links(self, start: Array) -> Mask:
        """Return which links cannot be switched off at the start, since the cost or a constraint is then not finite."""
        needed = np.zeros(len(start), dtype=bool)
        if self._is_finite_at(np.zeros(len(start))):
            return needed
        for link in range(len(start)):
            without_link = start.copy()
            without_link[link] = 0.0
            needed[link] = not self._is_finite_at(without_link)
        return needed

    def _is_finite_at(self, power: Array) -> bool:
        point = OperatingPoint(self._network, power)
        return all(np.isfinite(self._own.values(part, point)).all() for part in (COST, CONSTRAINTS))


def nearest_feasible(problem: Problem) -> Array:
    """Return the feasible powers nearest to the problem's start, which must be almost feasible. The cost is ignored."""
    from scipy.optimize import Bounds, minimize

    form = ExactForm(problem, scale=1.0)

    def distance_and_gradient(variables: Array) -> tuple[float, Array]:
        move = variables - form.initial
        return move @ move / 2, move

    found = minimize(
        distance_and_gradient,
        form.initial,
        jac=True,
        method="SLSQP",
        bounds=Bounds(form.lower, form.upper),
        constraints={"type": "ineq", "fun": form.constraints, "jac": form.jacobian} if form.constrained else (),
        options=_PROJECTION_OPTIONS,
    )
    return form.powers(found.x)
