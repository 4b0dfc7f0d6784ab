"""The formulations `log` and `epigraph`, in which the SINR constraints are convex and every number is near 1.

The variables are x = log p and g = log γ. The SINR (1), with each row divided by its noise σ², becomes

    g_k ≤ log(α_k / σ²_k) + x_k − log(1 + (φ_k p_k + Σ_j β_kj p_j) / σ²_k)        (sinr_limit)

An inequality is enough, since no built-in objective gets worse as an SINR rises.

The links of one cell all hear the same interference from other cells. So that this long sum is written only once, each
station s has a variable y_s: the logarithm of that interference, relative to its value I_s at the start.

    Σ_j β_sj p_j ≤ I_s exp(y_s), over the links j of other cells        (station_limit)
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from wattwait.models.algebraic.formulation import Formulation, Rule, bound_and_initialize
from wattwait.models.algebraic.sinr import gains_from_other_cells, links_by_station
from wattwait.models.network.coupling.rows import rows_times
from wattwait.models.network.sinr import sinr_at
from wattwait.models.support.arrays import Array

_OFF = 1e-14
"""No logarithm reaches 0. Where a link may be off, this share of its best SINR, or of 1 if less, stands in for off."""
_MOST_LOG_CHANGE = 100.0
"""The upper bound on each y."""


class _Source(NamedTuple):
    """One term of a link's interference: factor · expression, in W."""

    factor: float
    expression: Any


class LogFormulation(Formulation):
    """The default formulation. The model calls x `log_power`, g `log_sinr` and y `log_received`."""

    def add_variables(self, p_max: Array, least_success: Array | None, least_sinr: Array) -> None:
        """Add x and g, and the constraints between them. The lower bound on g keeps a queue stable and is a target."""
        model = self.model
        network = self.network
        best_sinr = sinr_at(network.alpha, network.phi, network.noise, p_max)
        lowest_sinr = np.maximum(self.sinr_floor, least_sinr)
        lowest_sinr = np.where(lowest_sinr > 0, lowest_sinr, _OFF * np.minimum(best_sinr, 1))
        # The lower bound on x and the upper bound on g follow from `sinr_limit`. A factor of 2 keeps them from binding.
        lowest_power = lowest_sinr * network.noise / network.alpha / 2
        highest_sinr = 2 * best_sinr

        model.log_power = pyo.Var(self.links)
        bound_and_initialize(
            model.log_power,
            lower=np.log(lowest_power),
            upper=np.log(p_max),
            initial=np.log(np.maximum(self.start.power, lowest_power)),
        )
        model.power = pyo.Expression(self.links, rule=lambda _, k: pyo.exp(model.log_power[k]))
        self.power = model.power

        model.log_sinr = pyo.Var(self.links)
        bound_and_initialize(
            model.log_sinr,
            lower=np.log(lowest_sinr),
            upper=np.log(highest_sinr),
            initial=np.log(np.maximum(self.start.sinr, lowest_sinr)),
        )
        self.sinr = [pyo.exp(model.log_sinr[k]) for k in self.links]

        self._add_success_or_rate()
        self._add_sinr_limits()

    def ratio(self, consumption: Any, goodput: Any) -> Any:
        """Return the ratio through a variable for each sum, relative to its start. That keeps the Hessian sparse."""
        model = self.model
        consumption_at_start = pyo.value(consumption)
        goodput_at_start = pyo.value(goodput)
        model.consumption = pyo.Var(bounds=(0, None), initialize=1.0)
        model.goodput = pyo.Var(bounds=(0, None), initialize=1.0)
        model.total_consumption = pyo.Constraint(expr=model.consumption == consumption / consumption_at_start)
        model.total_goodput = pyo.Constraint(expr=model.goodput == goodput / goodput_at_start)
        return consumption_at_start / goodput_at_start * model.consumption / model.goodput

    def _at_most_one(self, share: Any) -> Any:
        return pyo.log(share) <= 0

    def _add_sinr_limits(self) -> None:
        """Add the constraints `sinr_limit`, which are the SINR (1) as an inequality."""
        network = self.network
        x = self.model.log_power
        g = self.model.log_sinr
        p = [pyo.exp(x[k]) for k in self.links]
        log_alpha = np.log(network.alpha / network.noise).tolist()
        phi = network.phi.tolist()
        noise = network.noise.tolist()
        shares_stations = network.interference.shares_stations
        interference = self._interference_in_cells(p) if shares_stations else self._interference_by_link(p)

        def sinr_limit(_model: Any, k: int) -> Any:
            sources = [_Source(phi[k], p[k]), *interference[k]]
            heard = pyo.quicksum(factor / noise[k] * expression for factor, expression in sources if factor)
            return g[k] <= log_alpha[k] + x[k] - pyo.log(1 + heard)

        self.model.sinr_limit = pyo.Constraint(self.links, rule=sinr_limit)

    def _interference_by_link(self, p: list[Any]) -> dict[int, list[_Source]]:
        """Return each link's terms β_kj p_j, where each link has a station to itself."""
        sources = {}
        for k in self.links:
            gains = gains_from_other_cells(self.network.interference, station=k)
            sources[k] = [_Source(gain, p[j]) for j, gain in gains.items()]
        return sources

    def _interference_in_cells(self, p: list[Any]) -> dict[int, list[_Source]]:
        """Return each link's terms: one for each other link of its cell, and one for all the other cells together."""
        beta = self.network.interference
        gain_in_cell = beta.own.tolist()
        cells = links_by_station(beta)
        from_other_cells = self._add_station_limits(list(cells))

        sources = {}
        for station, cell in cells.items():
            for k in cell:
                sources[k] = [_Source(gain_in_cell[j], p[j]) for j in cell if j != k]
                if station in from_other_cells:
                    sources[k].append(from_other_cells[station])
        return sources

    def _add_station_limits(self, stations: list[int]) -> dict[int, _Source]:
        """Add y and `station_limit` for those of these stations that hear other cells. Return I exp(y) for each."""
        model = self.model
        beta = self.network.interference
        x = model.log_power
        power_at_start = np.exp([x[k].value for k in self.links])
        received_at_start = rows_times(beta.outer, power_at_start).tolist()
        disturbed = [station for station in stations if received_at_start[station] > 0]

        model.log_received = pyo.Var(disturbed, bounds=(None, _MOST_LOG_CHANGE), initialize=0.0)
        y = model.log_received

        def station_limit(_model: Any, station: int) -> Any:
            gains = gains_from_other_cells(beta, station)
            received = received_at_start[station]
            return pyo.quicksum(gain / received * pyo.exp(x[j] - y[station]) for j, gain in gains.items()) <= 1

        model.station_limit = pyo.Constraint(disturbed, rule=station_limit)
        return {station: _Source(received_at_start[station], pyo.exp(y[station])) for station in disturbed}


class EpigraphFormulation(LogFormulation):
    """The same, with a variable of its own for each link's margin."""

    def lifted(self, margin: Rule) -> Any:
        """Return variables t with 0 < t_k ≤ margin(k)."""
        model = self.model
        model.t = pyo.Var(self.links, bounds=(0, None), initialize=lambda _, k: pyo.value(margin(k)))
        model.margin = pyo.Constraint(self.links, rule=lambda _, k: model.t[k] <= margin(k))
        return model.t
