"""A problem as SCIP's model: one written for the paper's problems, and one that any objective can be stated in."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pyscipopt as scip

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.algebraic.operands import FUNCTIONS
from wattwait.models.constraints.allowed import AllowedPowers
from wattwait.models.network.operating_point import OperatingPoint
from wattwait.models.network.sinr import sinr_at
from wattwait.models.own_objective.criterion import CONSTRAINTS, COST
from wattwait.models.own_objective.scaling import scaling_at
from wattwait.models.problem import Problem, coefficients_of, cost_of, is_feasible, own_criterion
from wattwait.models.support.arrays import Array
from wattwait.solvers.external.scip_operand import ScipOperand


class ScipModel(NamedTuple):
    problem: Problem
    model: Any
    variables: list[Any]
    """One per link."""
    powers: Callable[[Array], Array]
    """From their values."""
    unit: float
    """The objective is the problem's value, in this unit."""


class Draft:
    """A model whose variables each have a value at the first incumbent."""

    def __init__(self) -> None:
        self.model = scip.Model()
        self.model.hideOutput()
        self._incumbent: list[tuple[Any, float]] = []

    def variable(self, low: float, high: float, value: float) -> Any:
        made = self.model.addVar(lb=float(low) if low > -np.inf else None, ub=float(high) if high < np.inf else None)
        self._incumbent.append((made, float(value)))
        return made

    def add_budgets(self, allowed: AllowedPowers, power: list[Any], units: Array) -> None:
        for row in allowed.budgets.weights * units / allowed.budgets.limits[:, None]:
            self.model.addCons(scip.quicksum(a * each for a, each in zip(row.tolist(), power, strict=True) if a) <= 1)

    def finished(self) -> Any:
        if all(math.isfinite(value) for _, value in self._incumbent):
            known = self.model.createSol()
            for made, value in self._incumbent:
                self.model.setSolVal(known, made, value)
            self.model.addSol(known)
        return self.model


def delay_model(problem: Problem) -> ScipModel:
    """(26) or (27). The start must be feasible, since its cost bounds the variables."""
    network, links = problem.network, range(problem.network.links)
    allowed, coeffs, cost = problem.allowed, coefficients_of(problem), cost_of(problem, problem.start)
    start, unit = cost.point, cost.value
    draft = Draft()
    model, variable = draft.model, draft.variable
    # Gains relative to the noise, for powers relative to Pmax.
    snr, own = network.alpha * coeffs.p_max / network.noise, network.phi * coeffs.p_max / network.noise
    cross = network.beta * coeffs.p_max / network.noise[:, None]
    best = sinr_at(snr, own, 1.0, 1.0)
    # No delay can cost more than the whole start does.
    margin = coeffs.cost.term_weight / unit / (1 if cost.has_epigraph else network.links)
    least = np.maximum(allowed.required_sinr, network.success.inverse(network.arrival + margin) * margin.any())
    logarithmic = bool(least.all())
    if logarithmic:
        x = [variable(np.log(least[k] / snr[k]), 0, np.log(start.power[k] / coeffs.p_max[k])) for k in links]
        g = [variable(np.log(least[k]), np.log(best[k]), np.log(start.sinr[k])) for k in links]
        shares, share, sinr = x, [scip.exp(v) for v in x], [scip.exp(v) for v in g]
        for k in links:
            # γ·(1 + φp + Σβp) ≤ αp, as a sum of exponentials, which SCIP sees to be convex.
            heard = [(gain, x[j] - x[k]) for j, gain in enumerate(cross[k])] + [(own[k], 0.0), (1.0, -x[k])]
            terms = (scip.exp(g[k] + power + math.log(gain / snr[k])) for gain, power in heard if gain)
            model.addCons(scip.quicksum(terms) <= 1)
    else:
        shares = share = [variable(0, 1, start.power[k] / coeffs.p_max[k]) for k in links]
        sinr = [variable(least[k], best[k], start.sinr[k]) for k in links]
        for k in links:
            others = scip.quicksum(gain * share[j] for j, gain in enumerate(cross[k].tolist()))
            model.addCons(sinr[k] * (1 + float(own[k]) * share[k] + others) <= float(snr[k]) * share[k])
    draft.add_budgets(allowed, share, coeffs.p_max)
    lowest, highest = network.success.value(least), network.success.value(best)
    success = [variable(lowest[k], highest[k], start.success.value[k]) for k in links]
    for k in links:
        model.addCons(success[k] <= network.success.expression(sinr[k], k, scip))

    energy, watts = variable(0, 1, cost.ratio / unit), cost.ratio * float(cost.goodput)
    drawn = scip.quicksum(float(coeffs.cost.per_watt[k] * coeffs.p_max[k] / watts) * share[k] for k in links)
    weights = (coeffs.cost.goodput_weight * unit / watts).tolist()
    goodput = variable(weights @ lowest, weights @ highest, weights @ start.success.value)
    model.addCons(goodput == scip.quicksum(weights[k] * success[k] for k in links))
    model.addCons(energy * goodput >= drawn + float(coeffs.cost.fixed.sum() / watts))
    delays = []
    if allowed.needs_stable_queues:
        now = cost.terms.value / unit
        delays = [variable(0, 1, now.max())] if cost.has_epigraph else [variable(0, len(now), each) for each in now]
        for k in links:
            waiting = float(coeffs.cost.term_weight[k] / unit) * (success[k] - float(coeffs.cost.offset[k])) ** -1
            model.addCons(waiting <= delays[0 if cost.has_epigraph else k])
    model.setObjective(energy + scip.quicksum(delay / len(delays) for delay in delays))
    return ScipModel(
        problem, draft.finished(), shares, lambda x: coeffs.p_max * (np.exp(x) if logarithmic else x), unit
    )


@np.errstate(all="ignore")
def general_model(problem: Problem) -> ScipModel:
    """From the objective's own statement."""
    own, objective, start = own_criterion(problem), problem.objective, np.asarray(problem.start)
    if not own:
        # The nearer it is to the optimum, the better a unit its value is.
        least = problem.allowed.restored(0 * start)
        start = least if is_feasible(problem, least) and problem.cost(least) < problem.cost(start) else start
    form = ScipForm(problem, point := OperatingPoint(problem.network, start))
    model = form.draft.model
    if own:
        _, size, sizes = scaling_at(own, point)
        (value,), limits = (own.expressions(part, form.network, form.power, form.sinr) for part in (COST, CONSTRAINTS))
        for limit, limit_size in zip(limits, np.broadcast_to(sizes, len(limits)), strict=True):
            if limit.expression is not None:
                model.addCons(limit.in_units_of(min(float(limit_size), limit.scale)) <= 0)
        unit = float(size) / len(start)
    else:
        value = objective.formulate(cast(Formulation, form))
        unit = float(value.value) or value.scale
    goal, most_is_best = form.draft.variable(-np.inf, np.inf, value.value / unit), objective.description.most_is_best
    model.addCons(goal <= value.in_units_of(unit) if most_is_best else goal >= value.in_units_of(unit))
    model.setObjective(goal, "maximize" if most_is_best else "minimize")
    return ScipModel(problem, form.draft.finished(), form.variables, lambda q: form.units * q, unit)


class ScipForm:
    """What an objective without queues uses of a `Formulation`."""

    functions = FUNCTIONS

    def __init__(self, problem: Problem, start: OperatingPoint) -> None:
        network, allowed = problem.network, problem.allowed
        self.network, self.links, self.draft = network, range(network.links), Draft()
        # Halfway from the noise to Pmax in decibels, so that both ends are far from SCIP's tolerance.
        units = self.units = np.sqrt(allowed.p_max * np.minimum(network.noise / network.alpha, allowed.p_max))
        q = self.variables = [
            self.draft.variable(0, allowed.p_max[k] / units[k], start.power[k] / units[k]) for k in self.links
        ]
        self.power: list[Any] = [ScipOperand(q[k], units[k], start.power[k]) for k in self.links]
        self.draft.add_budgets(allowed, q, units)
        signal = network.alpha * units / network.noise
        heard = ((network.beta + np.diag(network.phi)) * units / network.noise[:, None]).tolist()
        self.sinr: list[Any] = []
        for k in self.links:
            total = 1 + scip.quicksum(gain * q[j] for j, gain in enumerate(heard[k]) if gain)
            least, unit = allowed.target_sinr[k], min(float(allowed.sinr_alone[k]), 1.0)
            sinr = self.draft.variable(least / unit, allowed.sinr_alone[k] / unit, start.sinr[k] / unit)
            excess = sinr * total - float(signal[k] / unit) * q[k]
            # Only a user's objective can gain from an SINR below the true one.
            self.draft.model.addCons(excess == 0 if own_criterion(problem) else excess <= 0)
            if least:
                self.draft.model.addCons(float(signal[k] / least) * q[k] >= total)
            self.sinr.append(ScipOperand(sinr, unit, start.sinr[k]))
        self.rate = [(1 + sinr).log2() for sinr in self.sinr]

    def parameters(self, *keys: str) -> list[Any]:
        return [getattr(self.network, key).tolist() for key in keys]

    def ratio(self, consumption: Any, goodput: Any) -> Any:
        return consumption / goodput

    def from_logarithm(self, logarithm: Any) -> Any:
        return logarithm.exp()

    def variable_below(self, limit: Callable[[int], Any], links: Sequence[int] | None = None) -> ScipOperand:
        limits = [limit(k) for k in links or self.links]
        least = min(float(each.value) for each in limits)
        t, unit = self.draft.variable(0, np.inf, float(least > 0)), least or 1.0
        for each in limits:
            self.draft.model.addCons(t <= each.in_units_of(unit))
        return ScipOperand(t, unit, least)
