"""Problems (26) and (27), with θ as in (28), as Pyomo models.

The objective is the cost times the largest rate, which brings it near 1. Every model has `power[k]` in W, `success[k]`,
and `cost` in J/bit.
"""

import io
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

from wattwait.models.admission import admitted_powers, delivers_too_little
from wattwait.models.constraints.feasibility import feasibility, max_min_point, why_infeasible
from wattwait.models.network.coefficients import coefficients_of
from wattwait.models.network.network import Network
from wattwait.models.objectives.ranges import sinr_range
from wattwait.models.problem import OperatingPoint, Problem, operate, prices_delay
from wattwait.models.support.arrays import Array
from wattwait.models.support.atomic import write_text
from wattwait.models.support.errors import InputError, unknown

Model = Any

# With ρ = 0 a link may be off, which no logarithm reaches. This share of its best SINR stands in for off.
_OFF = 1e-14
_MOST_LOG_CHANGE = 100.0


def build_model(problem: Problem, formulation: str = "log") -> Model:
    """The model, initialised at `problem.start`, else at the max-min point."""
    network = problem.network
    if formulation not in FORMULATIONS:
        raise unknown("formulation", formulation, FORMULATIONS)
    if reason := why_no_model(network):
        raise InputError(reason)
    if not feasibility(network).feasible:
        raise InputError(why_infeasible(network))
    start = operate(network, _usual_start(network) if problem.start is None else problem.start)
    model = pyo.ConcreteModel(name=f"wattwait {problem.name}")
    model.links = pyo.RangeSet(0, network.links - 1)
    FORMULATIONS[formulation](model, problem, start)
    return model


def _usual_start(network: Network) -> Array:
    power = max_min_point(network)
    return admitted_powers(network) if delivers_too_little(network, power) else power


def why_no_model(network: Network) -> str | None:
    if network.success.expression(1.0, 0, math) is None:
        return "The success function has no modelling expression. Give it a method `expression`."
    return None


def log_form(model: Model, problem: Problem, start: OperatingPoint, per_link_epigraph: bool = False) -> None:
    """Log powers and a lifted log SINR, in which every constraint is convex."""
    network = problem.network
    low, high = _sinr_bounds(problem, start)
    variable_log_power(model, network, start, low)
    variable_log_sinr(model, network, start, low, high)
    constraint_sinr(model, network)
    energy = variable_energy_totals(model, network, start)
    objective_cost(model, network, _delay(model, problem, start, per_link_epigraph) + energy)


def epigraph_form(model: Model, problem: Problem, start: OperatingPoint) -> None:
    """The log form with one t per link on "mean". On "max" the two are the same."""
    log_form(model, problem, start, per_link_epigraph=True)


def literal_form(model: Model, problem: Problem, start: OperatingPoint) -> None:
    """The paper's variables as printed: watts, raw gains, t in bit/s and the cost in J/bit. It solves badly."""
    network = problem.network
    alpha, phi, noise, beta = (array.tolist() for array in (network.alpha, network.phi, network.noise, network.beta))
    model.power = pyo.Var(model.links, bounds=lambda _, k: (0, network.p_max[k]), initialize=_each(start.power))
    p = model.power

    def success(_: Model, k: int) -> Any:
        interference = sum(gain * p[j] for j, gain in enumerate(beta[k]) if gain)
        return network.success.expression(alpha[k] * p[k] / (noise[k] + phi[k] * p[k] + interference), k, pyo)

    model.success = pyo.Expression(model.links, rule=success)
    if network.theta is not None or prices_delay(network):
        least = network.arrival if network.theta is None else network.theta
        model.quality = pyo.Constraint(model.links, rule=lambda _, k: model.success[k] >= least[k])
    energy = _consumption(model, network) / _goodput(model, network.rate)
    objective_cost(model, network, _delay(model, problem, start, False, rate_unit=1.0) + energy, rate_unit=1.0)


FORMULATIONS: dict[str, Callable[[Model, Problem, OperatingPoint], None]] = {
    "log": log_form,
    "epigraph": epigraph_form,
    "literal": literal_form,
}


def variable_log_power(model: Model, network: Network, start: OperatingPoint, low: Array) -> None:
    """x = log p, at most log Pmax."""
    least, most = np.log(low * network.noise / network.alpha / 2), np.log(network.p_max)
    initial = np.log(np.maximum(start.power, np.exp(least)))
    model.log_power = pyo.Var(model.links, bounds=lambda _, k: (least[k], most[k]), initialize=_each(initial))
    model.power = pyo.Expression(model.links, rule=lambda _, k: pyo.exp(model.log_power[k]))


def variable_log_sinr(model: Model, network: Network, start: OperatingPoint, low: Array, high: Array) -> None:
    """g = log γ. Its lower bound keeps the queue stable, and is the constraint S ≥ θ of (28)."""
    least, most, initial = np.log(low), np.log(2 * high), np.log(np.maximum(start.sinr, low))
    model.log_sinr = pyo.Var(model.links, bounds=lambda _, k: (least[k], most[k]), initialize=_each(initial))
    model.success = pyo.Expression(
        model.links, rule=lambda _, k: network.success.expression(pyo.exp(model.log_sinr[k]), k, pyo)
    )


def constraint_sinr(model: Model, network: Network) -> None:
    """(1), with each row divided by its noise: g ≤ log α + x − log(1 + φ p + Σ β p). It is tight at the optimum."""
    log_alpha, phi = np.log(network.alpha / network.noise).tolist(), (network.phi / network.noise).tolist()
    x = model.log_power
    p = [pyo.exp(x[k]) for k in model.links]
    interference = variable_station_interference(model, network, p)

    def sinr(_: Model, k: int) -> Any:
        return model.log_sinr[k] <= log_alpha[k] + x[k] - pyo.log(1 + phi[k] * p[k] + interference[k])

    model.sinr_limit = pyo.Constraint(model.links, rule=sinr)


def variable_station_interference(model: Model, network: Network, p: list[Any]) -> list[Any]:
    """Each link's Σ β p / σ². A cell's links share one variable y: the log of what other cells send into it."""
    beta = network.interference
    if not beta.shares_stations:
        rows = (beta.outer / network.noise[:, None]).tolist()
        return [sum(gain * p[j] for j, gain in enumerate(row) if gain) for row in rows]
    # Relative to its value at the start.
    received = beta.outer @ np.exp([variable.value for variable in model.log_power.values()])
    stations = [station for station in np.unique(beta.serving).tolist() if received[station] > 0]
    model.log_received = pyo.Var(stations, bounds=(None, _MOST_LOG_CHANGE), initialize=0.0)
    x, y = model.log_power, model.log_received

    def from_other_cells(_: Model, station: int) -> Any:
        shares = (beta.outer[station] / received[station]).tolist()
        return sum(share * pyo.exp(x[j] - y[station]) for j, share in enumerate(shares) if share) <= 1

    model.station_limit = pyo.Constraint(stations, rule=from_other_cells)
    sums = []
    for k, station in enumerate(beta.serving.tolist()):
        mates = np.flatnonzero(beta.serving == station).tolist()
        inside = sum(float(beta.own[j] / network.noise[k]) * p[j] for j in mates if j != k)
        outside = float(received[station] / network.noise[k]) * pyo.exp(y[station]) if station in y else 0
        sums.append(inside + outside)
    return sums


def variable_energy_totals(model: Model, network: Network, start: OperatingPoint) -> Any:
    """(23), through variables for its two sums, which keeps the Hessian sparse. Returns the energy term."""
    rates = network.rate / network.rate.max()
    watts, goodput = float((network.inefficiency * start.power + network.p_circuit).sum()), float(rates @ start.success)
    model.consumption = pyo.Var(bounds=(0, None), initialize=1.0)
    model.goodput = pyo.Var(bounds=(0, None), initialize=1.0)
    model.total_consumption = pyo.Constraint(expr=model.consumption == _consumption(model, network) / watts)
    model.total_goodput = pyo.Constraint(expr=model.goodput == _goodput(model, rates) / goodput)
    return watts / goodput * model.consumption / model.goodput


def constraint_worst_delay(model: Model, network: Network, start: OperatingPoint, weights: Array) -> Any:
    """(34): t ≤ R (S − λ) on every link, weighted by ρ. Returns the delay term ρ / t."""
    largest = float(network.rho.max())
    speed = largest / weights
    model.t = pyo.Var(bounds=(0, None), initialize=(speed * (start.success - network.arrival)).min())
    model.margin = pyo.Constraint(
        model.links, rule=lambda _, k: model.t <= float(speed[k]) * (model.success[k] - float(network.arrival[k]))
    )
    return largest / model.t


def constraint_link_delays(model: Model, network: Network, start: OperatingPoint, weights: Array) -> Any:
    """t_k ≤ S_k − λ_k. Returns the delay term, the mean of ρ / t_k."""
    model.t = pyo.Var(model.links, bounds=(0, None), initialize=_each(start.success - network.arrival))
    model.margin = pyo.Constraint(
        model.links, rule=lambda _, k: model.t[k] <= model.success[k] - float(network.arrival[k])
    )
    return sum(float(weights[k]) / model.t[k] for k in model.links) / network.links


def objective_cost(model: Model, network: Network, scaled_cost: Any, rate_unit: float | None = None) -> None:
    model.objective = pyo.Objective(expr=scaled_cost, sense=pyo.minimize)
    model.cost = pyo.Expression(expr=scaled_cost / (rate_unit or float(network.rate.max())))


def _delay(
    model: Model, problem: Problem, start: OperatingPoint, per_link_epigraph: bool, rate_unit: float | None = None
) -> Any:
    network = problem.network
    if not prices_delay(network):
        return 0.0
    weights = network.rho / network.rate * (rate_unit or network.rate.max())
    if problem.name == "max":
        return constraint_worst_delay(model, network, start, weights)
    if per_link_epigraph:
        return constraint_link_delays(model, network, start, weights)
    return sum(float(weights[k]) / (model.success[k] - float(network.arrival[k])) for k in model.links) / network.links


def _consumption(model: Model, network: Network) -> Any:
    return sum(float(network.inefficiency[k]) * model.power[k] for k in model.links) + float(network.p_circuit.sum())


def _goodput(model: Model, rates: Array) -> Any:
    return sum(float(rates[k]) * model.success[k] for k in model.links)


def _sinr_bounds(problem: Problem, start: OperatingPoint) -> tuple[Array, Array]:
    # A ceiling this loose only keeps S above λ. A tight one could cut off the optimum of a model that a user extends.
    coeffs = coefficients_of(problem.network)
    low, high = sinr_range(coeffs, True, 1e6 * start.costs["max"])
    return np.where(low > 0, np.maximum(low, coeffs.least_sinr), _OFF * np.minimum(high, 1)), high


def _each(values: Array) -> dict[int, float]:
    return dict(enumerate(values.tolist()))


def write_nl(model: Model, path: Path) -> None:
    """An AMPL .nl file, with the names of its variables and constraints in .col and .row files beside it."""
    from pyomo.repn.plugins.nl_writer import NLWriter

    texts = {suffix: io.StringIO() for suffix in (path.suffix, ".row", ".col")}
    NLWriter().write(model, *texts.values(), symbolic_solver_labels=True, linear_presolve=False, scale_model=False)
    for suffix, text in texts.items():
        write_text(path.with_suffix(suffix), text.getvalue())
