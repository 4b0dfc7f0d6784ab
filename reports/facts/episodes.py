"""What only episodes show: their settings, their bounds, and how the paper's formula compares with real queues."""

import math
from dataclasses import dataclass

from wattwait.models.bound_source import BoundSource
from wattwait.models.objectives.description import Description
from wattwait.models.support.memo import remembered
from wattwait.reports.facts.optimum import slack_of, slot_tolerance
from wattwait.reports.samples.problem import Sample, samples_of
from wattwait.reports.samples.steps import by_step
from wattwait.reports.statistics import median
from wattwait.reports.view import View


@dataclass(frozen=True)
class Extent:
    """How much was played at each step. Several episodes may be of one network, as those of a file's seeds are."""

    episodes: list[int]
    networks: list[int]


@dataclass(frozen=True)
class EpisodeBounds:
    """What is proven of every policy on one problem."""

    problem: Description
    episodes: int
    bounded: int
    """How many of them have a bound."""
    reason: str
    """The harness's message on the first that has none, which may be empty."""
    source: BoundSource | None
    """How the bounds were proven. A problem has only one way."""
    widest: float
    """The widest gap within which the slots' optima are known. It is +∞ if any are unknown, and 0 with queues."""
    tolerance: float
    loose: int
    """In how many episodes that gap is over the tolerance."""


@dataclass(frozen=True)
class FormulaFactors:
    """The delay by the paper's formula (2), over the measured delay, in the valid episodes of one problem."""

    problem: Description
    medians: dict[str, list[float]]
    """Each solver's median at each step where it has any. The factor is +∞ where the formula has an unstable queue."""


def extent_of(view: View) -> Extent:
    """Return the extent of all the planned episodes."""
    steps = by_step(view, view.runs)
    return Extent(
        episodes=[step.runs["position"].nunique() for step in steps],
        networks=[step.runs["digest"].nunique() for step in steps],
    )


@remembered
def all_bounds(view: View) -> list[EpisodeBounds]:
    """Return what is proven on each problem, if the runs are episodes."""
    return [_bounds(view, sample) for sample in samples_of(view) if sample.has_episodes]


def _bounds(view: View, sample: Sample) -> EpisodeBounds:
    cases = sample.cases
    bounded = cases[cases["lower_bound"].notna()]
    reasons = cases.loc[cases["lower_bound"].isna(), "reference_message"].dropna()
    slack = slack_of(bounded).fillna(math.inf)
    return EpisodeBounds(
        problem=sample.problem,
        episodes=len(cases),
        bounded=len(bounded),
        reason=next((reason for reason in reasons if reason), ""),
        source=None if bounded.empty else BoundSource(bounded["bound_source"].iloc[0]),
        widest=float(max(slack, default=math.inf)),
        tolerance=slot_tolerance(view),
        loose=int((slack > slot_tolerance(view)).sum()),
    )


def formula_factors(view: View, sample: Sample) -> FormulaFactors | None:
    """Return the factors, or None if no episode measured a delay."""
    runs = sample.runs[sample.runs["valid"]]
    if not sample.problem.has_queues or runs.empty:
        return None
    runs = runs.assign(factor=runs["formula_delay"].fillna(math.inf) / runs["delay"])
    medians = {
        solver: [median(step.runs["factor"]) for step in by_step(view, own)]
        for solver, own in runs.groupby("solver", sort=False)
    }
    return FormulaFactors(sample.problem, medians)
