"""The solvers of a study that names none. One that cannot run here is left out, and the user is told why."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from wattwait.harness.planning.problems import is_own
from wattwait.models.network.keys import TARGET_KEYS
from wattwait.models.network.network import Network
from wattwait.models.objectives.registry import objective_named
from wattwait.models.objectives.relevance import BUDGET_KEYS
from wattwait.models.problem import Problem, why_no_kernels
from wattwait.models.support.errors import InputError, MissingBackendError
from wattwait.models.support.spec import parse_spec
from wattwait.solvers.registry import SOLVERS

# IPOPT starts where MBI does. Its own start, the max-min point, is nearly the answer on `max`.
_OF_THE_PAPER = ("game", "pricing", "mbi", "ipopt[start=game,label=ipopt]", "max-min")
_ON_QUEUES = ("fixed", "fixed[silent=true]", "max-weight")
"""For an episode of the paper's problems."""
_SPECIALISTS = ("wmmse", "fractional")
"""The field's methods, each of which takes only some problems."""
_BASELINES = ("full-power", "max-min")
_WITHOUT_KERNELS = ("scipy", *_BASELINES)
"""For a problem that `newton` cannot take."""
_SCHEDULERS = ("fplinq", "itlinq", "greedy")
"""The field's methods for the sum rate on levels. They know no targets and no budgets."""


class LeftOut(NamedTuple):
    """A default solver that cannot run here. A study's manifest lists these."""

    method: str
    reason: str
    """Whole sentences that say what is missing, and how to get it."""

    @property
    def notice(self) -> str:
        return f"This study leaves out the solver {self.method}. {self.reason}"


def default_solvers(
    problems: Iterable[Any], networks_keys: Collection[frozenset[str]] = (), *, in_episodes: bool = False
) -> tuple[str, ...]:
    """Return the SPECs of the solvers that suit any of the problems on any of the networks, each once.

    A network is known by the keys that matter on it. Until any is known, the powers are taken to be continuous.
    """
    with_levels = [keys for keys in networks_keys if "levels" in keys]
    any_is_continuous = not with_levels or len(with_levels) < len(networks_keys)
    solvers: list[str] = []
    for problem in problems:
        if in_episodes and not is_own(problem) and objective_named(problem).description.has_queues:
            solvers += _ON_QUEUES
            continue
        if in_episodes:
            solvers.append("fixed")
        if any_is_continuous:
            solvers += _solvers_for(problem)
        if with_levels:
            solvers += _solvers_on_levels(problem, with_levels)
    return tuple(dict.fromkeys(solvers))


def without_missing(default_specs: Iterable[str]) -> tuple[tuple[str, ...], list[LeftOut]]:
    """Return the SPECs of the default solvers that can run here, and an entry for each of the others."""
    available = []
    left_out = []
    for spec in default_specs:
        name = parse_spec(spec).name
        try:
            SOLVERS[name]().require_backend()
        except MissingBackendError as error:
            left_out.append(LeftOut(name, str(error)))
        else:
            available.append(spec)
    return tuple(available), left_out


def _solvers_for(entry: Any) -> tuple[str, ...]:
    """Return the paper's methods on its own problems. Others get the field's methods, a general one and baselines."""
    if is_own(entry):
        return _WITHOUT_KERNELS
    is_in_the_paper = bool(objective_named(entry).description.equation)
    if is_in_the_paper:
        return _OF_THE_PAPER
    example = _example_problem(entry)
    if example is None or why_no_kernels(example):
        return _WITHOUT_KERNELS

    specialists = [name for name in _SPECIALISTS if SOLVERS[name]().unsupported(example) is None]
    if example.allowed.has_targets:
        specialists.append("least-power")
    return (*specialists, "newton", *_BASELINES)


def _solvers_on_levels(entry: Any, networks_keys: list[frozenset[str]]) -> list[str]:
    """Return the solvers that take the problem on any of these networks, which have levels."""
    solvers: list[str] = []
    example = None if is_own(entry) else _example_problem(entry)
    if example and any(keys.isdisjoint([*TARGET_KEYS, *BUDGET_KEYS]) for keys in networks_keys):
        solvers += [name for name in _SCHEDULERS if SOLVERS[name]().unsupported(example) is None]
    if not is_own(entry):
        solvers.append("local-search")
    solvers += ["rounded", "random"]
    if any(keys.isdisjoint(BUDGET_KEYS) for keys in networks_keys):
        solvers.append("full-power")
    return solvers


def _example_problem(name: str) -> Problem | None:
    """Return the named problem on one link, since a solver can only be asked about a whole `Problem`.

    The link has a target only if the problem needs one. The result is None if it needs any further key.
    """
    target = 0.5 if objective_named(name).needs_targets else None
    try:
        return Problem(name, Network(gain=[[1.0]], noise=1.0, p_max=1.0, p_circuit=1.0, min_sinr=target))
    except InputError:
        return None
