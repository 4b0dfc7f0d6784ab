"""Log powers and a lifted log SINR, in which every constraint is convex and every number is near 1."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from wattwait.models.algebraic.formulation import Formulation, Rule
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array

# Where a link may be off, which no logarithm reaches, this share of its best SINR stands in for off.
_OFF = 1e-14
_MOST_LOG_CHANGE = 100.0


class LogFormulation(Formulation):
    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        """x = log p and g = log γ. The lower bound on g keeps the queue stable, and is the link's target."""
        model, network, start = self.model, self.network, self.start
        low, high = np.maximum(self.sinr_floor, least_sinr), sinr_at(network.alpha, network.phi, network.noise, p_max)
        low = np.where(low > 0, low, _OFF * np.minimum(high, 1))
        least = low * network.noise / network.alpha / 2
        x = model.log_power = self._variables(*np.log([least, p_max, np.maximum(start.power, least)]))
        self.power = model.power = pyo.Expression(self.links, rule=lambda _, k: pyo.exp(x[k]))
        g = model.log_sinr = self._variables(*np.log([low, 2 * high, np.maximum(start.sinr, low)]))
        self.sinr = [pyo.exp(g[k]) for k in self.links]
        self._add_goodput()
        # (1), with each row divided by its noise, as an inequality that is tight at the optimum.
        log_alpha, phi = np.log(network.alpha / network.noise).tolist(), (network.phi / network.noise).tolist()
        p = [pyo.exp(x[k]) for k in self.links]
        heard = self._interference(p)
        model.sinr_limit = pyo.Constraint(
            self.links, rule=lambda _, k: g[k] <= log_alpha[k] + x[k] - pyo.log(1 + phi[k] * p[k] + heard[k])
        )

    def ratio(self, consumption: Any, goodput: Any) -> Any:
        """Through a variable for each sum, relative to its start, which keeps the Hessian sparse."""
        model, watts, bits = self.model, pyo.value(consumption), pyo.value(goodput)
        model.consumption = pyo.Var(bounds=(0, None), initialize=1.0)
        model.goodput = pyo.Var(bounds=(0, None), initialize=1.0)
        model.total_consumption = pyo.Constraint(expr=model.consumption == consumption / watts)
        model.total_goodput = pyo.Constraint(expr=model.goodput == goodput / bits)
        return watts / bits * model.consumption / model.goodput

    def _within(self, share: Any) -> Any:
        return pyo.log(share) <= 0

    def _interference(self, p: list[Any]) -> list[Any]:
        """Each link's Σ β p / σ². A cell's links share one variable y: the log of what other cells send into it."""
        model, network, beta = self.model, self.network, self.network.interference
        if not beta.shares_stations:
            rows = (beta.outer / network.noise[:, None]).tolist()
            return [sum(gain * p[j] for j, gain in enumerate(row) if gain) for row in rows]
        # Relative to its value at the start.
        received = beta.outer @ np.exp([variable.value for variable in model.log_power.values()])
        stations = [station for station in np.unique(beta.serving).tolist() if received[station] > 0]
        model.log_received = pyo.Var(stations, bounds=(None, _MOST_LOG_CHANGE), initialize=0.0)
        x, y = model.log_power, model.log_received

        def from_other_cells(_: Any, station: int) -> Any:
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


class EpigraphFormulation(LogFormulation):
    def lifted(self, margin: Rule) -> Any:
        """0 < t_k ≤ margin(k)."""
        model = self.model
        model.t = pyo.Var(self.links, bounds=(0, None), initialize=lambda _, k: pyo.value(margin(k)))
        model.margin = pyo.Constraint(self.links, rule=lambda _, k: model.t[k] <= margin(k))
        return model.t
