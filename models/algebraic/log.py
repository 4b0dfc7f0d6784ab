"""Log powers and a lifted log SINR, in which every constraint is convex and every number is near 1."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from wattwait.models.algebraic.formulation import Formulation, Rule
from wattwait.models.network.coupling.rows import gains_in_row, rows_times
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
        model.log_power = self._variables(*np.log([least, p_max, np.maximum(start.power, least)]))
        x = list(model.log_power.values())
        p = [pyo.exp(x[k]) for k in self.links]
        model.power = pyo.Expression(self.links, initialize=dict(enumerate(p)))
        self.power = list(model.power.values())
        model.log_sinr = self._variables(*np.log([low, 2 * high, np.maximum(start.sinr, low)]))
        g = list(model.log_sinr.values())
        self.sinr = [pyo.exp(g[k]) for k in self.links]
        self._add_goodput()
        # (1), with each row divided by its noise, as an inequality that is tight at the optimum.
        log_alpha, phi = np.log(network.alpha / network.noise).tolist(), (network.phi / network.noise).tolist()
        others = self._interference(x, p)
        heard = [1 + pyo.quicksum(a * source for a, source in [(phi[k], p[k]), *others[k]] if a) for k in self.links]
        model.sinr_limit = pyo.Constraint(self.links, rule=lambda _, k: g[k] <= log_alpha[k] + x[k] - pyo.log(heard[k]))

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

    def _interference(self, x: list[Any], p: list[Any]) -> list[list[Any]]:
        """Each link's pairs (β / σ², p). A cell's links share a variable y: the log of what other cells send in."""
        model, network, beta = self.model, self.network, self.network.interference

        def row(station: int, unit: float, sources: list[Any]) -> tuple[list[float], list[Any]]:
            columns, gains = gains_in_row(beta.outer, station)
            return (gains / unit).tolist(), [sources[j] for j in columns.tolist()]

        if not beta.shares_stations:
            return [list(zip(*row(k, unit, p), strict=True)) for k, unit in enumerate(network.noise)]
        # Relative to its value at the start.
        received = rows_times(beta.outer, np.exp([variable.value for variable in x]))
        cells: dict[int, list[int]] = {}
        for k, station in enumerate(serving := beta.serving.tolist()):
            cells.setdefault(station, []).append(k)
        stations = [station for station in sorted(cells) if received[station] > 0]
        y = model.log_received = pyo.Var(stations, bounds=(None, _MOST_LOG_CHANGE), initialize=0.0)

        def from_other_cells(_: Any, station: int) -> Any:
            shares, heard = row(station, received[station], x)
            return pyo.quicksum(a * pyo.exp(x_j - y[station]) for a, x_j in zip(shares, heard, strict=True) if a) <= 1

        model.station_limit = pyo.Constraint(stations, rule=from_other_cells)
        own, noise, terms = beta.own.tolist(), network.noise.tolist(), []
        outside = {station: (float(received[station]), pyo.exp(y[station])) for station in stations}
        for k, station in enumerate(serving):
            sources = [(own[j], p[j]) for j in cells[station] if j != k]
            sources += [outside[station]] if station in outside else []
            terms.append([(gain / noise[k], source) for gain, source in sources])
        return terms


class EpigraphFormulation(LogFormulation):
    def lifted(self, margin: Rule) -> Any:
        """0 < t_k ≤ margin(k)."""
        model = self.model
        model.t = pyo.Var(self.links, bounds=(0, None), initialize=lambda _, k: pyo.value(margin(k)))
        model.margin = pyo.Constraint(self.links, rule=lambda _, k: model.t[k] <= margin(k))
        return model.t
