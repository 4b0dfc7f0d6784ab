"""SCIP, a general global solver, as an independent check on our bounds. It uses none of their code."""

import math
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.properties import why_no_expression
from wattwait.models.network.sinr import sinr_at
from wattwait.models.problem import Problem, coefficients_of, cost_of, is_feasible, why_not_the_papers
from wattwait.models.status import Status
from wattwait.models.support.errors import MissingBackendError
from wattwait.models.support.native import clock
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution, own_deadline

_LEAST_MARGIN = 1e-3
_STOPS: dict[str, Status] = {
    "optimal": Status.SOLVED,
    "gaplimit": Status.SOLVED,
    "timelimit": Status.TIME_LIMIT,
    "memlimit": Status.MEMORY_LIMIT,
}


class ScipModel(NamedTuple):
    problem: Problem
    model: Any
    shares: list[Any]
    """Each link's power as a share of Pmax, or its logarithm."""
    logarithmic: bool
    unit: float
    """The start's cost, in which the objective is measured."""


@dataclass(frozen=True)
class ScipSearch(BuiltInSolver):
    """The general global solver SCIP. Its bound is recorded as claimed, not as proven."""

    gap: float = option(1e-4, "the relative gap at which SCIP stops", ge=0)
    time_limit: float | None = option(None, "seconds; by default the run's time limit, else 60", gt=0)
    start: str = option("max-min", f"the first incumbent: {START_HELP}")

    libraries = ("pyscipopt",)

    def rehearsal(self) -> "ScipSearch":
        return replace(self, time_limit=0.02)

    def require_backend(self) -> None:
        if find_spec("pyscipopt") is None:
            raise MissingBackendError("SCIP is not installed. Run `pip install pyscipopt`.")

    def unsupported(self, problem: Problem) -> str | None:
        network, allowed = problem.network, problem.allowed
        if reason := why_not_the_papers(problem) or why_no_expression(network.success):
            return reason
        margin = (network.success.value(network.sinr(allowed.max_min_point())) - network.arrival).min()
        if allowed.needs_stable_queues and margin < _LEAST_MARGIN:
            return f"The best margin S − λ is {margin:.1g}. SCIP's absolute tolerance would make its bound meaningless."
        return None

    def build(self, problem: Problem) -> ScipModel:
        import pyscipopt as scip

        network, links = problem.network, range(problem.network.links)
        allowed, coeffs, cost = problem.allowed, coefficients_of(problem), cost_of(problem, problem.start)
        start, unit = cost.point, cost.value
        model = scip.Model()
        model.hideOutput()
        incumbent: list[tuple[Any, float]] = []

        def variable(low: float, high: float, value: float) -> Any:
            made = model.addVar(lb=float(low), ub=float(high))
            incumbent.append((made, float(value)))
            return made

        # Gains relative to the noise, for powers relative to Pmax.
        snr, own = network.alpha * coeffs.p_max / network.noise, network.phi * coeffs.p_max / network.noise
        cross = network.beta * coeffs.p_max / network.noise[:, None]
        best = sinr_at(snr, own, 1.0, 1.0)
        # No delay can cost more than the whole start does.
        margin = coeffs.price / unit / (1 if cost.has_epigraph else network.links)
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
            sinr = [variable(0, best[k], start.sinr[k]) for k in links]
            for k in links:
                others = scip.quicksum(gain * share[j] for j, gain in enumerate(cross[k].tolist()))
                model.addCons(sinr[k] * (1 + float(own[k]) * share[k] + others) <= float(snr[k]) * share[k])
        lowest, highest = network.success.value(least), network.success.value(best)
        success = [variable(lowest[k], highest[k], start.success.value[k]) for k in links]
        for k in links:
            model.addCons(success[k] <= network.success.expression(sinr[k], k, scip))

        energy, watts = variable(0, 1, cost.ratio / unit), cost.ratio * float(cost.goodput)
        drawn = scip.quicksum(float(coeffs.inefficiency[k] * coeffs.p_max[k] / watts) * share[k] for k in links)
        weights = (coeffs.rate * unit / watts).tolist()
        goodput = variable(weights @ lowest, weights @ highest, weights @ start.success.value)
        model.addCons(goodput == scip.quicksum(weights[k] * success[k] for k in links))
        model.addCons(energy * goodput >= drawn + float(coeffs.p_circuit.sum() / watts))
        delays = []
        if allowed.needs_stable_queues:
            now = cost.terms.value / unit
            delays = [variable(0, 1, now.max())] if cost.has_epigraph else [variable(0, len(now), each) for each in now]
            for k in links:
                waiting = float(coeffs.price[k] / unit) * (success[k] - float(coeffs.arrival[k])) ** -1
                model.addCons(waiting <= delays[0 if cost.has_epigraph else k])
        model.setObjective(energy + scip.quicksum(delay / len(delays) for delay in delays))
        known = model.createSol()
        for made, value in incumbent:
            model.setSolVal(known, made, value)
        model.addSol(known)
        return ScipModel(problem, model, shares, logarithmic, unit)

    def solve(self, built: ScipModel) -> DetailedSolution:
        problem, model = built.problem, built.model
        model.setParam("limits/gap", self.gap)
        model.setParam("limits/time", max(own_deadline(problem, self.time_limit) - clock(), 0.0))
        model.optimize()
        ended = model.getStatus()
        if ended == "userinterrupt":
            raise KeyboardInterrupt
        power = problem.start
        if model.getNSols():
            shares = np.array([model.getVal(share) for share in built.shares])
            power = problem.allowed.p_max * np.clip(np.exp(shares) if built.logarithmic else shares, 0, 1)
            power = _restore_theta(problem, power)
        status, claimed = _STOPS.get(ended, Status.FAILED), model.getDualbound() * built.unit
        return DetailedSolution(
            power,
            status=status,
            message="" if status == Status.SOLVED else f"SCIP stopped with status {ended}.",
            iterations=int(model.getNNodes()),
            claimed_bound=claimed if status != Status.FAILED and claimed > 0 else None,
        )


def _restore_theta(problem: Problem, power: Any) -> Any:
    """SCIP meets constraints to 1e-6, and θ must hold to 1e-8. So move a little toward the start, which is feasible."""
    allowed = problem.allowed
    if is_feasible(problem, power):
        return power
    wanted = np.maximum(problem.network.sinr(power), allowed.required_sinr)
    exact = allowed.clipped(allowed.least_powers(wanted))
    for blend in (0.0, *np.geomspace(1e-7, 1e-2, 6)):
        trial = exact ** (1 - blend) * np.asarray(problem.start) ** blend
        if is_feasible(problem, trial):
            return trial
    lowered = np.maximum(wanted * (1 - 1e-4), allowed.required_sinr)
    return allowed.clipped(allowed.least_powers(lowered))
