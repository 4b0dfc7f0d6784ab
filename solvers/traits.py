"""What the harness must know of any solver to run it. `base.traits_of` returns these."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The defaults describe a built-in local method, such as `newton`."""

    family: str = "nlp"
    """One of distributed, mbi, nlp, baseline, policy and user. Reports group solvers by it."""
    libraries: tuple[str, ...] = ()
    """The packages beyond NumPy, SciPy and Numba whose version can change its answers."""
    own_starts: tuple[str, ...] = ()
    """The values of `start` that the solver makes itself."""
    takes_own_objective: bool = False
    """Whether it runs on a user's `Objective`."""
    builds_model: bool = False
    """Whether it needs that objective as algebraic expressions."""
    needs_feasibility: bool = True
    """Whether it needs the targets to be within reach, and a feasible start."""
    takes_active_part: bool = True
    """Whether it is given the problem relaxed, and without the links that are absent or do not count."""
    keeps_levels: bool = False
    """Whether it runs on a network with levels. It is then given that network as it is."""
    schedules: bool = False
    """Whether it chooses among levels even where a network has none. As a start, it gets the problem as it is."""
    keeps_cap: bool = False
    """Whether its active part keeps the SINR gap and cap, since it deals with them itself."""
    runs_agents: bool = False
    """Whether it is an `AgentSolver`, which simulates one agent for each link."""
    replays_rounds: bool = False
    """Whether it can play its rounds again for a watcher, as the game does."""
    branches: bool = False
    """Whether it runs our branch and bound, whose gap can be followed as it falls."""
    reads_answers: bool = False
    """Whether it takes its answers from a file, and so does no work of its own."""
    draws_its_answer: bool = False
    """Whether its answer is a random draw, which it makes again in each slot even if the gains never change."""
    is_policy: bool = False
    """Whether it runs only in episodes."""

    @property
    def is_distributed(self) -> bool:
        return self.runs_agents or self.family == "distributed"

    @property
    def has_multipliers(self) -> bool:
        """Tell whether it ends at a point that meets the KKT conditions, where constraints have multipliers."""
        return self.family == "nlp"


USERS_TRAITS = Traits(family="user", takes_own_objective=True, takes_active_part=False, keeps_levels=True)
"""A user's solver gets every link, so that it can keep its own numbering."""
