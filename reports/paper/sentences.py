"""The page's sentences that hold results."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from wattwait.reports import wording as say
from wattwait.reports.paper.charts import best_name
from wattwait.reports.paper.comparisons import Evidence, LocalVerdict, is_most
from wattwait.reports.paper.results import PaperResults
from wattwait.reports.paper.samples import Samples
from wattwait.reports.paper.settings import THETAS, shown
from wattwait.reports.paper.studies import HIGH, LOW, MBI
from wattwait.reports.paper.table_one import CLOSE, TableFit, fitted_setting
from wattwait.reports.paper.verdicts import RULINGS, Verdict, described


def conclusions(results: PaperResults, verdicts: Sequence[Verdict], rounds: Any) -> list[str]:
    return [_tally(verdicts), _strict_theta(results), _closest(results.fits[0], rounds)]


def _tally(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(each.ruling for each in verdicts)
    throughout, somewhere, nowhere, untested = (counts[ruling] for ruling in RULINGS)
    return (
        f"Over {say.plural(len(verdicts[0].evidence), 'setting')} of the parameters that the paper leaves open, "
        f"{throughout} of its {len(verdicts)} claims hold{'s' * (throughout == 1)} throughout, "
        f"{somewhere} hold{'s' * (somewhere == 1)} for some values, {nowhere} fail{'s' * (nowhere == 1)} throughout "
        f"and {untested} cannot be tested."
    )


def _strict_theta(results: PaperResults) -> str:
    theta, over_range = THETAS[0], results.over_range
    missed = sum(not is_most(each.feasible(theta, HIGH)) for each in over_range)
    feasible = results.drawn.feasible(theta, HIGH)
    return (
        f"Its success target θ = {theta} is infeasible at {missed} of these settings, and on {(~feasible).sum():,} of "
        f"the {say.plural(len(feasible), 'network')} behind Figs. 1 to 6, so claims that need it are untested there."
    )


def _closest(fit: TableFit, rounds: Any) -> str:
    if math.isinf(fit.distance):
        return "At no setting does the game settle on enough networks to be compared with Table I."
    own = rounds[rounds["assumptions"] == "fitted"].dropna(subset="rounds")
    ratios = own["rounds"] / own["paper"]
    # By ratio, as in the search: half the printed rounds is as far off as twice.
    misses, worst = (ratios - 1).abs(), own.loc[ratios.map(math.log).abs().idxmax()]
    return (
        f"The setting closest to its Table I has {fitted_setting(fit)}: {(misses <= CLOSE).sum()} of "
        f"{len(rounds) // 2} entries are within {say.percent(CLOSE)}, and the worst is "
        f"{say.number(worst['rounds'])} rounds against {worst['paper']:.2f}."
    )


def feasibility(results: PaperResults) -> list[str]:
    sentences, settings = [], [each.setting for each in results.over_range]
    for theta in THETAS:
        reached = [each.setting for each in results.over_range if is_most(each.feasible(theta, HIGH))]
        drawn = results.drawn.feasible(theta, HIGH)
        where = f" ({'; '.join(described(reached, settings))})" * bool(reached)
        sentences.append(
            f"At {shown(HIGH)} dBW, θ = {theta} is feasible on most networks at {len(reached)} of "
            f"{say.plural(len(settings), 'setting')}{where}, and on {drawn.sum():,} of the figures' {len(drawn):,}."
        )
    return sentences


def stall(samples: Samples) -> list[str]:
    """How far MBI gets on (27), in mean cost."""
    sentences = []
    for p_max in (LOW, HIGH):
        costs = pd.DataFrame(
            {name: samples.get(MBI, name, "max")[p_max] for name in ("start_cost", "cost", "best_cost")}
        )
        start, end, best = costs.dropna().mean()
        sentence = (
            f"At {shown(p_max)} dBW its mean cost starts {say.gap(start / best - 1)} above the {best_name(samples)}, "
            f"and ends {say.gap(end / best - 1)} above it."
        )
        sentences += [sentence] * math.isfinite(best)
    return sentences


def outcome_counts(verdict: Verdict) -> str:
    partly = f" ({verdict.partly_true} of them only in part)" * bool(verdict.partly_true)
    return "; ".join(
        f"{outcome} at {count}" + partly * (outcome == LocalVerdict.FAILS)
        for outcome in LocalVerdict
        if (count := verdict.counts[outcome])
    )


def evidence_line(evidence: Evidence) -> str:
    label, (value, low, high, n, _), outcome = evidence
    interval = "" if math.isnan(low) else f" [{say.percent(low)}, {say.percent(high)}]"
    change = f"{say.percent(value)}{interval}".replace("-", "−")
    return f"{label}: {change}, n = {n:,}: {outcome}."
