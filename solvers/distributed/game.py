"""The distributed game: Algorithm 1."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from wattwait.models.constraints.allowed import AllowedPowers
from wattwait.models.network.network import absent_links
from wattwait.models.network.properties import success_properties
from wattwait.models.problem import Problem, coefficients_of, why_not_the_papers
from wattwait.models.support.arrays import Array
from wattwait.models.support.options import option
from wattwait.solvers.base import START_HELP, BuiltInSolver, DetailedSolution, Start, stopped
from wattwait.solvers.distributed import dynamics
from wattwait.solvers.distributed.rounds import DistributedSolution, Watcher, largest_change
from wattwait.solvers.kernels.progress import Limits, new_recorder, stop_code
from wattwait.solvers.traits import Traits

_FALLBACKS = {"link": dynamics.LINK_DROPS, "all": dynamics.ALL_DROP, "retry": dynamics.RETRY}
_ROUNDS_PER_CALL = 32


@dataclass(frozen=True)
class Game(BuiltInSolver):
    """Algorithm 1: each link minimises its own cost, knowing only its measured SINR."""

    theta: float | None = option(None, "the success that the links aim for; by default the network's θ, if any", gt=0)
    tol: float = option(1e-4, "stop when a round has ‖Δp‖² ≤ tol·‖p‖²", ge=0)
    max_iterations: int = option(10_000, "most rounds", ge=1)
    start: str = option("full-power", f"least-power (the least that meet the aim), {START_HELP}")
    order: Literal["sequential", "synchronous", "random"] = option("sequential", "sequential, synchronous or random")
    fallback: Literal["link", "all", "retry"] = option(
        "link", "when a link cannot reach θ: link (it drops θ for good), all (all do) or retry (it drops θ this round)"
    )
    response: Literal["stationarity", "dinkelbach"] = option(
        "stationarity", "best responses by stationarity (46) or dinkelbach (Algorithm 3)"
    )
    error: float = option(0.0, "largest relative error in each link's α, φ and γ, as in Fig. 6", ge=0, lt=1)

    traits = Traits(
        family="distributed",
        own_starts=("least-power",),
        needs_feasibility=False,
        # The other links would have to bear an absent one's circuit power, and that would change their best responses.
        leaves_out_silent_links=False,
        replays_rounds=True,
    )

    def unsupported(self, problem: Problem) -> str | None:
        network = problem.network
        if reason := why_not_the_papers(problem):
            return reason
        if absent_links(network).any():
            return "Every link of the game must have a direct gain and a p_max above 0. Remove the absent links."
        if self.theta is not None and self.theta <= network.arrival.max():
            return f"The aim theta={self.theta:g} is not above every link's arrival. Raise it."
        if self.theta is not None and not np.isfinite(self._aims(problem)).all():
            return f"No SINR reaches the aim theta={self.theta:g}. Lower it."
        if self.response == "dinkelbach" and not success_properties(network.success).concave:
            return "Dinkelbach's algorithm needs a concave success function. Use response=stationarity."
        return None

    def quick_version(self) -> "Game":
        return replace(self, theta=None)

    def solve(self, problem: Problem) -> DistributedSolution:
        return self._play(problem, None)

    def replay(self, problem: Problem, rounds: int, watcher: Watcher) -> None:
        """The rounds that `solve` played, one at a time."""
        replace(self, max_iterations=rounds)._play(replace(problem, deadline=np.inf), watcher)

    def _play(self, problem: Problem, watcher: Watcher | None) -> DistributedSolution:
        coeffs, links = coefficients_of(problem), problem.network.links
        recorder, aims = new_recorder(links), self._aims(problem)
        rng = np.random.default_rng(problem.seed) if self.error or self.order == "random" else None
        errors = 1 + rng.uniform(-self.error, self.error, (3, links)) if rng else np.ones((3, links))
        synchronous, dinkelbach = self.order == "synchronous", self.response == "dinkelbach"
        rules = dynamics.Rules(aims, errors, synchronous, _FALLBACKS[self.fallback], dinkelbach, float(self.tol))
        start = _least_power_start(problem.allowed, aims) if problem.start is None else None
        power = np.array(start.power if start else problem.start)
        dropped, orders = np.zeros(links, dtype=bool), np.arange(links).reshape(1, links)
        rounds, stop, limits = 0, -1, Limits(self.tol, self.max_iterations, problem.deadline)
        per_call = 1 if watcher else _ROUNDS_PER_CALL
        while stop < 0:
            if rng and self.order == "random":
                orders = np.array([rng.permutation(links) for _ in range(per_call)])
            allowed, before = min(per_call, self.max_iterations - rounds), power.copy() if watcher else power
            played, settled = dynamics.play(coeffs, rules, orders, allowed, power, dropped, recorder)
            rounds += played
            if watcher:
                watcher(power, 0, largest_change(before, power))
            stop = stop_code(settled, rounds, limits)
        details = {"aims": aims, "dropped": dropped} if aims.any() else {}
        return DistributedSolution(**vars(stopped(power, stop, rounds, recorder, **details)) | {"start": start})

    def examine(self, problem: Problem, solution: DetailedSolution) -> dict[str, Any]:
        kept_aims = self._aims(problem) * ~np.asarray(solution.details.get("dropped", False))
        return solution.details | {"regret": dynamics.regrets(coefficients_of(problem), kept_aims, solution.power)}

    def _aims(self, problem: Problem) -> Array:
        if self.theta is None:
            return problem.allowed.target_sinr.copy()
        return np.array(problem.network.success.inverse(np.full(problem.network.links, self.theta)), dtype=float)


def _least_power_start(allowed: AllowedPowers, aims: Array) -> Start:
    power = allowed.least_powers(np.maximum(aims, allowed.stable_sinr))
    return Start("least-power", power) if allowed.fits(power) else Start("full-power", allowed.p_max)
