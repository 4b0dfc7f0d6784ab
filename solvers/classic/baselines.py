"""Three answers that take no optimisation of the cost.

A user's objective may bring constraints of its own, and `scaled_to_fit` then scales continuous powers to meet them.
"""

from dataclasses import dataclass, replace

import numpy as np

from wattwait.models.problem import Problem
from wattwait.models.simple_points import scaled_to_fit
from wattwait.solvers.base import BuiltInSolver, DetailedSolution
from wattwait.solvers.classic.on_off import ON_OFF_TRAITS, levels_of, off_and_on_powers
from wattwait.solvers.traits import Traits

_RANDOM_STREAM = 11
"""It keeps the draws of the solver `random` apart from all others of the run's seed."""


@dataclass(frozen=True)
class FullPower(BuiltInSolver):
    """Every link sends at Pmax, or its highest level. Without levels, an overdrawn budget scales its links alike."""

    traits = Traits(
        family="baseline", takes_own_objective=True, needs_feasibility=False, takes_active_part=False, keeps_levels=True
    )

    def unsupported(self, problem: Problem) -> str | None:
        _, highest = off_and_on_powers(problem.network)
        if problem.network.levels is None or problem.allowed.keeps_budgets(highest, problem.allowed.budget_tolerance):
            return None
        return "The highest level on every link breaks a budget, and levels cannot be scaled down. Use another solver."

    def solve(self, problem: Problem) -> DetailedSolution:
        if problem.network.levels is not None:
            _, highest = off_and_on_powers(problem.network)
            return DetailedSolution(highest)
        within_budgets = problem.allowed.fitted(problem.allowed.p_max)
        return DetailedSolution(scaled_to_fit(problem, within_budgets))


@dataclass(frozen=True)
class MaxMin(BuiltInSolver):
    """The least powers that maximise the smallest margin S − λ, or the least rate. Feasible whenever anything is."""

    traits = Traits(family="baseline", takes_own_objective=True, needs_feasibility=False)

    def solve(self, problem: Problem) -> DetailedSolution:
        power = problem.allowed.max_min_point()
        return DetailedSolution(scaled_to_fit(problem, power))


@dataclass(frozen=True)
class RandomLevels(BuiltInSolver):
    """Each link takes one of the levels at random, all equally likely. Without levels it is on or off."""

    traits = replace(ON_OFF_TRAITS, takes_own_objective=True, draws_its_answer=True)

    def solve(self, problem: Problem) -> DetailedSolution:
        network = problem.network
        rng = np.random.default_rng([problem.seed, _RANDOM_STREAM])
        return DetailedSolution(rng.choice(levels_of(network), network.links) * network.p_max)
