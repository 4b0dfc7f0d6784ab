"""Two solvers of your own. Try:

./run compare --solver examples/my_solver.py:equal_sinr --solver examples/my_solver.py:Descent --out results/mine
"""

import time
from dataclasses import dataclass

import numpy as np

import wattwait as ww


def equal_sinr(problem, target=8.0, rounds=50):
    """Foschini and Miljanic's rule: each link scales its power toward one SINR."""
    network = problem.network
    power = network.p_max
    for _ in range(rounds):
        power = np.minimum(power * target / network.sinr(power), network.p_max)
    return power


@dataclass(frozen=True)
class Descent(ww.Solver):
    """Projected gradient descent in log powers."""

    steps: int = 200
    start: str = "max-min"

    def unsupported(self, problem):
        return None if problem.network.theta is None else "It does not handle θ."

    def solve(self, problem):
        began, power, length, trace = time.perf_counter(), problem.start, 1.0, []
        for _ in range(self.steps):
            if problem.seconds_left() <= 0:
                return ww.Solution(power, status="time_limit", iterations=len(trace), trace=trace)
            slope = power * problem.gradient(power)
            trial = np.minimum(power * np.exp(-length * slope / np.abs(slope).max()), problem.network.p_max)
            power, length = (trial, 1.5 * length) if problem.cost(trial) < problem.cost(power) else (power, length / 2)
            trace.append((time.perf_counter() - began, power))
        return ww.Solution(power, iterations=len(trace), trace=trace)
