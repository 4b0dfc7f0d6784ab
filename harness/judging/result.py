"""One priced answer."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from typing import Any

from wattwait.harness.judging.gaps import PROVEN, gap_between, is_range, relative_gap
from wattwait.harness.judging.phrases import at_least, at_most, direction, share_reached, with_unit
from wattwait.harness.judging.request import Narrowing
from wattwait.models.objectives.description import Description
from wattwait.models.objectives.registry import objective_named
from wattwait.models.status import VALID
from wattwait.models.support.arrays import Array, Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """Powers, and what they achieve on the true network. A value that does not exist is None.

    The names are those of the results table.
    """

    status: str
    problem: str
    solver: str | None
    message: str = ""
    value: float | None = None
    """In the problem's unit."""
    value_bound: float | None = None
    """Proven: no feasible powers have a better value."""
    cost: float | None = None
    """Lower is better: the value, or 1 / value where most is best."""
    lower_bound: float | None = None
    """Proven: no feasible powers cost less."""
    gap: float | None = None
    """(cost − lower_bound) / lower_bound: an upper limit on the true gap."""
    energy: float | None = None
    delay: float | None = None
    iterations: int | None = None
    seconds: float | None = None
    start: str | None = None
    distributed: bool = False
    """True only for agents and the game."""
    messages: int | None = None
    """The count of numbers that they announced."""
    power: Array | None = field(default=None, repr=False)
    sinr: Array | None = field(default=None, repr=False)
    success: Array | None = field(default=None, repr=False)
    link_delay: Array | None = field(default=None, repr=False)
    link_energy: Array | None = field(default=None, repr=False)
    link_rate: Array | None = field(default=None, repr=False)
    """log2(1 + γ) in bit/s/Hz, on a problem without queues."""
    link_regret: Array | None = field(default=None, repr=False)
    """The game: each link's cost over its cost at its best response, less 1."""
    link_dropped: Mask | None = field(default=None, repr=False)
    """The game: which links gave up θ."""
    sensitivity: dict[str, Any] | None = field(default=None, repr=False)
    """For each kind of constraint that the network has: the derivative of the optimal value in its limit."""
    _description: Description | None = field(default=None, repr=False)
    """Of a problem that is not built in."""
    _best_cost: float | None = field(default=None, repr=False)
    """Of any valid point that the harness saw, if there is a bound."""
    _narrowing: Narrowing | None = field(default=None, repr=False)
    """What the message advises, where the bound is loose."""
    _interrupted: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "status", str(self.status))

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in headline(self))
        return f"<table>{rows}</table>"


def description_of(result: Result) -> Description:
    return result._description or objective_named(result.problem).description


def _gap_to_unproven(result: Result) -> float | None:
    """The gap to the best known point, unless that is the proven optimum."""
    if result.gap is None or result._best_cost is None or gap_between(result._best_cost, result.lower_bound) <= PROVEN:
        return None
    return float(relative_gap(result.cost, result._best_cost))


def gap_span(result: Result) -> str | None:
    """In words, if the bound is so loose that the true gap is only a range."""
    if (least := _gap_to_unproven(result)) is None or result.gap is None or not is_range(least, result.gap):
        return None
    return f"between {at_least(least) if least > PROVEN else 0} and {at_most(result.gap)}"


def headline(result: Result) -> list[tuple[str, str]]:
    """The figures that a person reads first, with units."""
    problem = description_of(result)
    rows: list[tuple[str, Any, str]] = [
        ("status", result.status, "{}"),
        ("problem", result.problem, "{}"),
        ("solver", result.solver, "{}"),
        *((name, text, "{}") for name, text in _value_and_bound(result, problem)),
        *((name, text, "{}") for name, text in _gap(result, problem)),
        ("energy", result.energy, "{:.6g} J/bit"),
        ("delay", result.delay, "{:.6g} s/bit"),
        ("start", result.start, "{}"),
        ("iterations", result.iterations, "{} (rounds)" if result.distributed else "{}"),
        ("messages", result.messages, "{:,} numbers announced"),
        ("time", result.seconds, "{:.3g} s"),
        ("note", result.message or None, "{}"),
    ]
    return [(name, form.format(value)) for name, value, form in rows if value is not None]


def _gap(result: Result, problem: Description) -> Iterator[tuple[str, str]]:
    if (_gap_to_unproven(result) or 0) > PROVEN:
        yield "best known", with_unit(f"{problem.value_of(result._best_cost):.10g}", problem)
    if span := gap_span(result):
        yield "gap", f"{span} (to the best known point, and to the bound)"
    elif result.gap is not None:
        yield "proven gap", f"{result.gap:.3g}"


def _value_and_bound(result: Result, problem: Description) -> Iterator[tuple[str, str]]:
    value, bound, is_valid = result.value, result.value_bound, result.status in VALID
    if value is not None:
        remark = direction(problem) + ", but this answer is not feasible" * (not is_valid)
        yield "cost" if problem.has_queues else "value", f"{with_unit(f'{value:.10g}', problem)} ({remark})"
    if bound is not None:
        yield "upper bound" if problem.most_is_best else "lower bound", with_unit(f"{bound:.10g}", problem)
    if problem.most_is_best and is_valid and value is not None and bound is not None:
        yield "share of the optimum", share_reached(value, bound)
