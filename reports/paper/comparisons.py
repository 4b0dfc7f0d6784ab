"""How a claim is judged at one setting. docs/paper.md gives these rules in words."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from wattwait.reports.intervals import FEWEST_DRAWS, LEVEL, ratio_interval
from wattwait.reports.statistics import Estimate

SIMILAR = 0.05
"""What we take the paper's 'similar' and 'robust' to mean."""

# The solvers' own tolerance: a smaller relative difference is none.
_TIE = 1e-6

Allowed = tuple[float, float]
ABOVE, BELOW, NEAR = (0.0, math.inf), (-math.inf, 0.0), (-SIMILAR, SIMILAR)


class LocalVerdict(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    UNDECIDED = "undecided"
    UNVARIED = "nothing varied"
    OUT_OF_REACH = "θ is infeasible"
    TOO_FEW = "too few networks"


class Comparison(NamedTuple):
    """The mean of `first` over that of `second`, less 1, should lie in `allowed`. Each has one value per seed."""

    label: str
    first: Any
    second: Any
    allowed: Allowed
    feasible: Any = None
    """By seed, if the paper explains the claim by a θ that is met: whether it can be."""
    can_tie: bool = True
    """False if `second` is a fixed mark, which `first` is meant to equal."""


class Evidence(NamedTuple):
    label: str
    change: Estimate
    outcome: LocalVerdict


def weigh(comparisons: Sequence[Comparison]) -> list[Evidence]:
    """Their intervals together have the stated level, by Bonferroni's rule."""
    return [_weighed(each, 1 - (1 - LEVEL) / len(comparisons)) for each in comparisons]


def outcome_of(evidence: Sequence[Evidence]) -> LocalVerdict:
    """What cannot be tested counts only if nothing else can."""
    found = {each.outcome for each in evidence}
    ranked: list[LocalVerdict] = [LocalVerdict.FAILS, LocalVerdict.UNDECIDED, *LocalVerdict]
    return next(outcome for outcome in ranked if outcome in found)


def _weighed(comparison: Comparison, level: float) -> Evidence:
    label, first, second, (least, most), feasible, can_tie = comparison
    a, b = np.broadcast_arrays(np.asarray(first, dtype=float), np.asarray(second, dtype=float))
    known = np.isfinite(a) & np.isfinite(b)
    a, b = a[known], b[known]
    change = relative_change(a, b, level)
    if feasible is not None and not is_most(feasible):
        return Evidence(label, change, LocalVerdict.OUT_OF_REACH)
    if len(a) < FEWEST_DRAWS or not is_most(known):
        return Evidence(label, change, LocalVerdict.TOO_FEW)
    is_tied = np.isclose(a, b, rtol=_TIE, atol=0)
    low, high = _limits_of(change, int((~is_tied).sum()))
    if high < least - _TIE or low > most + _TIE:
        return Evidence(label, change, LocalVerdict.FAILS)
    holds = least + _TIE < low and high <= most - _TIE
    shows_a_difference = holds and not least < 0 < most
    if can_tie and not shows_a_difference and is_most(is_tied):
        return Evidence(label, change, LocalVerdict.UNVARIED)
    return Evidence(label, change, LocalVerdict.HOLDS if holds else LocalVerdict.UNDECIDED)


def _limits_of(change: Estimate, differing: int) -> tuple[float, float]:
    """Return the ends of its interval, or what stands in for them where the networks show no spread.

    A change that is the same on every network decides alone, unless only a few of them show it and the rest have 0.
    """
    if not math.isnan(change.low):
        return change.low, change.high
    if 0 < differing < FEWEST_DRAWS:
        return -math.inf, math.inf
    return change.value, change.value


def is_most(flags: Any) -> bool:
    return bool(2 * np.sum(flags) > len(flags))


def relative_change(first: Any, second: Any, level: float = LEVEL) -> Estimate:
    """Return the change from the mean of `second` to that of `first`. They are paired values ≥ 0."""
    if not (n := len(first)):
        return Estimate(math.nan, math.nan, math.nan, 0, 0)
    with np.errstate(divide="ignore"):
        ratio = 1.0 if first.mean() == second.mean() else float(first.mean() / second.mean())
    low, high = ratio_interval(first, second, level)
    return Estimate(ratio - 1, low - 1, high - 1, n, 0)


def relative_distance(first: Any, second: Any) -> Any:
    """Seed by seed, with 0 for a tie."""
    distance = (first / second - 1).abs()
    return distance.mask(distance < _TIE, 0.0)
