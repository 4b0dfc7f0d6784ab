"""A judged answer, and the few lines in which a person first reads it.

An answer's true gap, to the optimum, is not known. It lies between its gap to the best known point and its proven gap,
which is to the bound. Where those two are far apart, the gap is given as a range.
"""

from dataclasses import dataclass, field
from html import escape
from typing import Any

from wattwait.harness.judging.gaps import PROVEN, gap_between, is_range, relative_gap
from wattwait.harness.judging.phrases import (
    at_least,
    at_most,
    direction,
    proven_gap,
    share_reached,
    share_text,
    throughput_unit,
    with_unit,
)
from wattwait.harness.judging.request import Narrowing
from wattwait.models.objectives.description import Description
from wattwait.models.objectives.registry import objective_named
from wattwait.models.status import VALID
from wattwait.models.support.arrays import Array, Mask

Row = tuple[str, str]
"""A line of the headline: a name, and its text."""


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
    """The objective at these powers, in the problem's unit."""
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
    slots: int | None = None
    """The length of the episode, if the run was one. The value, the energy and the delay were then measured in it."""
    delay_p99: float | None = None
    delay_p999: float | None = None
    throughput: float | None = None
    formula_delay: float | None = None
    """What (2) gives at the success that each link had."""
    qos_met: float | None = None
    """The share of the slots in which a link with something to send met its target."""
    intervals: dict[str, tuple[float, float]] | None = field(default=None, repr=False)
    """The two ends of a 95% interval, for each measure of an episode that has one."""
    iterations: int | None = None
    seconds: float | None = None
    start: str | None = None
    distributed: bool = False
    """It is true only for agents and the game."""
    messages: int | None = None
    """The count of numbers that they announced."""
    tree_messages: int | None = None
    """The count of numbers that a spanning tree would carry to sum their totals."""
    power: Array | None = field(default=None, repr=False)
    sinr: Array | None = field(default=None, repr=False)
    success: Array | None = field(default=None, repr=False)
    link_delay: Array | None = field(default=None, repr=False)
    link_energy: Array | None = field(default=None, repr=False)
    link_rate: Array | None = field(default=None, repr=False)
    """log2(1 + min(γ, cap) / gap) in bit/s/Hz, on a problem without queues."""
    link_regret: Array | None = field(default=None, repr=False)
    """The game: each link's cost over its cost at its best response, less 1."""
    link_dropped: Mask | None = field(default=None, repr=False)
    """The game: which links gave up θ."""
    sensitivity: dict[str, Any] | None = field(default=None, repr=False)
    """For each kind of constraint that the network has: the derivative of the optimal value in its limit."""
    _description: Description | None = field(default=None, repr=False)
    """The description of the problem, if that is not built in."""
    _best_cost: float | None = field(default=None, repr=False)
    """The lowest cost of any valid point that the harness saw. It is set only with a bound."""
    _narrowing: Narrowing | None = field(default=None, repr=False)
    """What the message advises, where the bound is loose."""
    _tail: Array | None = field(default=None, repr=False)
    """An episode's rows of a delay and the share of packets that waited longer."""
    _interrupted: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        # Users get a plain string, and not a member of `Status`.
        object.__setattr__(self, "status", str(self.status))

    def _repr_html_(self) -> str:
        """Return the headline as a table, which is what a notebook shows."""
        rows = "".join(f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in headline(self))
        return f"<table>{rows}</table>"


def description_of(result: Result) -> Description:
    """Return the description of the result's problem."""
    return result._description or objective_named(result.problem).description


def gap_span(result: Result) -> str | None:
    """Return the range of the true gap, as in "between 1% and 5%", or None if one number says enough."""
    least = _gap_to_unproven_best(result)
    most = result.gap
    if least is None or most is None or not is_range(least, most):
        return None
    least_text = at_least(least) if least > PROVEN else "0"
    return f"between {least_text} and {at_most(most)}"


def headline(result: Result) -> list[Row]:
    """Return the figures that a person reads first, with their units. Those that do not exist are left out."""
    problem = description_of(result)
    rows = [("status", result.status), ("problem", result.problem)]
    if result.solver is not None:
        rows.append(("solver", result.solver))
    rows += _value_rows(result, problem)
    rows += _gap_rows(result, problem)
    rows += _measure_rows(result, problem)
    rows += _run_rows(result)
    if result.message:
        rows.append(("note", result.message))
    return rows


def _value_rows(result: Result, problem: Description) -> list[Row]:
    """Return the value, the bound on it, and the share of that bound which it reaches."""
    value = result.value
    bound = result.value_bound
    is_valid = result.status in VALID
    rows = []
    if value is not None:
        name = "cost" if problem.has_queues else "value"
        remark = direction(problem)
        if not is_valid:
            remark += ", but this answer is not feasible"
        rows.append((name, f"{_value_text(value, problem)} ({remark}){_interval_text(result, 'value')}"))
    if bound is not None:
        name = "upper bound" if problem.most_is_best else "lower bound"
        rows.append((name, _value_text(bound, problem) + (" (on every policy)" if result.slots else "")))
    if problem.most_is_best and is_valid and value is not None and bound is not None:
        rows.append(("share of the bound" if result.slots else "share of the optimum", share_reached(value, bound)))
    return rows


def _gap_rows(result: Result, problem: Description) -> list[Row]:
    """Return the gap. Before it comes the best known value, if that is better and the bound does not tell it."""
    rows = []
    gap_to_best = _gap_to_unproven_best(result)
    if gap_to_best is not None and gap_to_best > PROVEN:
        rows.append(("best known", _value_text(problem.value_of(result._best_cost), problem)))
    span = gap_span(result)
    if span:
        rows.append(("gap", f"{span} (to the best known point, and to the bound)"))
    elif result.gap is not None:
        rows.append(("proven gap", proven_gap(result.gap)))
    return rows


def _measure_rows(result: Result, problem: Description) -> list[Row]:
    """Return the energy and the delay, and what else an episode measured."""
    measures = (
        ("energy", "energy", "J/bit"),
        ("delay", "delay", "s/bit"),
        ("delay_p99", "delay, 99%", "s/bit"),
        ("delay_p999", "delay, 99.9%", "s/bit"),
        ("formula_delay", "delay by (2)", "s/bit"),
        ("throughput", "throughput", throughput_unit(problem)),
    )
    rows = []
    for name, title, unit in measures:
        number = getattr(result, name)
        if number is not None:
            rows.append((title, f"{number:.6g} {unit}{_interval_text(result, name)}"))
    if result.qos_met is not None:
        rows.append(("targets met", f"{share_text(result.qos_met)} of the time"))
    return rows


def _interval_text(result: Result, name: str) -> str:
    """Return the words that follow a measure of an episode. There are none if it has no interval."""
    if name not in (result.intervals or {}):
        return ""
    assert result.intervals is not None
    low, high = result.intervals[name]
    return f", 95% interval {low:.6g} to {high:.6g}"


def _run_rows(result: Result) -> list[Row]:
    """Return where the solver began, and how much work it took."""
    rows = []
    if result.slots is not None:
        rows.append(("slots", f"{result.slots:,}"))
    if result.start is not None:
        rows.append(("start", result.start))
    if result.iterations is not None:
        remark = " (rounds)" if result.distributed else ""
        rows.append(("iterations", f"{result.iterations}{remark}"))
    if result.messages is not None:
        rows.append(("messages", f"{result.messages:,} numbers announced"))
    if result.tree_messages:
        rows.append(("tree messages", f"{result.tree_messages:,} numbers, if a spanning tree summed the totals"))
    if result.seconds is not None:
        rows.append(("time", f"{result.seconds:.3g} s"))
    return rows


def _value_text(value: float, problem: Description) -> str:
    return with_unit(f"{value:.10g}", problem)


def _gap_to_unproven_best(result: Result) -> float | None:
    """Return the gap to the best known point. Return None if there is no gap, or that point is the proven optimum."""
    # An episode has no best known point: the best powers of each slot need gains that a policy may not see.
    if result.gap is None or result._best_cost is None or result.slots:
        return None
    if gap_between(result._best_cost, result.lower_bound) <= PROVEN:
        return None
    return float(relative_gap(result.cost, result._best_cost))
