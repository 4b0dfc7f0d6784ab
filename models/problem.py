"""The two centralized problems and their costs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wattwait.models.network.coefficients import THETA_TOLERANCE, coefficients_of, once_per_network
from wattwait.models.network.network import Network
from wattwait.models.support.arrays import Array
from wattwait.models.support.compiled import clock
from wattwait.models.support.errors import unknown

PROBLEMS = ("mean", "max")


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """What a network does at some powers. An unstable queue has infinite delay."""

    power: Array
    sinr: Array
    success: Array
    link_delay: Array
    """(2), in s/bit."""
    link_energy: Array
    """(3), in J/bit."""
    energy: float
    """(23), in J/bit."""
    costs: dict[str, float]
    """(26) and (27), in J/bit, by problem name."""


def operate(network: Network, power: Any) -> OperatingPoint:
    p = np.asarray(power, dtype=np.float64)
    sinr = network.sinr(p)
    success = network.success.value(sinr)
    drawn, goodput = network.inefficiency * p + network.p_circuit, network.rate * success
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        delay = 1 / (network.rate * np.maximum(success - network.arrival, 0.0))
        link_energy = drawn / goodput
        energy = float(drawn.sum() / goodput.sum())
    priced = network.rho * delay if prices_delay(network) else np.zeros(1)
    costs = {"mean": float(priced.sum()) / network.links + energy, "max": float(priced.max()) + energy}
    return OperatingPoint(p, sinr, success, delay, link_energy, energy, costs)


def prices_delay(network: Network) -> bool:
    """False when ρ = 0: then queues need not be stable, and links may be off."""
    return bool(network.rho[0] > 0)


def links_may_be_off(network: Network) -> bool:
    return not prices_delay(network) and network.theta is None


def audible_power(network: Network, power: Array) -> Array:
    """The power at which each link's signal would match its noise and interference, or Pmax if that is less."""
    audible: Array = np.minimum((network.noise + network.interference.product(power)) / network.alpha, network.p_max)
    return audible


def meets_theta(network: Network, sinr: Array) -> Any:
    """Per link, whether it reaches the network's θ. True for all without θ."""
    return sinr >= coefficients_of(network).least_sinr * (1 - THETA_TOLERANCE)


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `cost` over 0 ≤ p ≤ p_max, with S ≥ θ if the network has θ. `name` is "mean" (26) or "max" (27)."""

    name: str
    network: Network
    seed: int = 0
    """For a solver that draws random numbers."""
    deadline: float = math.inf
    """On the clock that `seconds_left` reads."""
    start: Array | None = None
    """Powers to start from, for a solver that has the option `start`."""

    def __post_init__(self) -> None:
        if self.name not in PROBLEMS:
            raise unknown("problem", self.name, PROBLEMS)

    def seconds_left(self) -> float:
        """Return your best point before this reaches 0."""
        return self.deadline - clock()

    def cost(self, power: Any) -> float:
        """In J/bit, for powers in W. It is +∞ where a priced queue is unstable. θ is not checked."""
        return operate(self.network, power).costs[self.name]

    def gradient(self, power: Any) -> Array:
        """∂cost/∂p. On "max" it is the subgradient of the slowest link. NaN where the cost is infinite."""
        network = self.network
        point = operate(network, power)
        if not math.isfinite(point.costs[self.name]):
            return np.full(network.links, np.nan)
        goodput = float(network.rate @ point.success)
        by_success = -point.energy / goodput * network.rate
        if prices_delay(network):
            priced = network.rho * point.link_delay
            share = 1 / network.links if self.name == "mean" else np.arange(network.links) == priced.argmax()
            by_success -= share * priced / (point.success - network.arrival)
        by_sinr = by_success * network.success.derivative(point.sinr)
        omega = network.noise + network.interference.product(point.power)
        total = omega + network.phi * point.power
        through_others = network.interference.transposed_product(by_sinr * point.sinr / total)
        gradient: Array = network.inefficiency / goodput + by_sinr * network.alpha * omega / total**2 - through_others
        return gradient


def is_feasible(problem: Problem, power: Array) -> bool:
    """For powers inside the box: every priced queue is stable and θ is met."""
    point = operate(problem.network, power)
    return math.isfinite(point.costs[problem.name]) and bool(meets_theta(problem.network, point.sinr).all())


def cost_floor(problem: Problem) -> float:
    """The delay cost at S = 1, which no method can avoid. It is 0 where S has no such limit."""
    network = problem.network
    if not _is_probability(network):
        return 0.0
    floors = network.rho / (network.rate * (1 - network.arrival))
    return float(floors.mean() if problem.name == "mean" else floors.max())


@once_per_network
def _is_probability(network: Network) -> bool:
    return not np.isfinite(network.success.inverse(np.full(network.links, 1 + 1e-9))).any()
