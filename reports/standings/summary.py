"""The summary table of a problem: a row for each solver at each point of the sweep."""

import math
from typing import Any

import numpy as np

from wattwait.harness.judging.phrases import share_text
from wattwait.reports import wording as say
from wattwait.reports.standings.starts import start_names
from wattwait.reports.statistics import TIME_SHIFT, Estimate, estimate, median
from wattwait.reports.typesetting.cells import Amount, Cell, Count, Gap, Share
from wattwait.reports.values.sample import ValueSample
from wattwait.reports.view import or_infinite


def summary_cells(sample: ValueSample, own: Any) -> dict[str, Cell]:
    """One row's, by heading. `sample` has the columns of `with_starts`."""
    cells: dict[str, Cell] = {"start": start_names(own)} if has_starts(sample) else {}
    cells |= {"n": Count(len(own)), "outage": Share(1 - own["valid"].mean())}
    if not sample.problem.has_queues:
        values, unit = own["counted_value"], sample.problem.unit
        usual = Amount(estimate(values, sample.solver_statistic, own["draw"]), unit, 4)
        if sample.problem.most_is_best:
            cells |= {"mean": usual, "median": Amount(median(values), unit, 4)}
        else:
            cells |= {"mean": Amount(values.mean(), unit, 4), "median": usual}
    cells |= _shares(sample, own) if sample.problem.most_is_best else _gaps(sample, own)
    if not has_starts(sample):
        cells = {name: cell for name, cell in cells.items() if not name.startswith("start's")}
    if sample.problem.has_queues:
        cells["energy ratio"] = Amount(energy_ratio(own))
    is_counted = own["iterations"][own["valid"]].notna().any()
    return cells | {
        "time": Amount(_time(own), "s", mark="*" * bool(own["self_reported"].any())),
        "steps": Count(median(or_infinite(own, "iterations")) if is_counted else math.nan),
    }


def has_starts(sample: ValueSample) -> bool:
    return bool(sample.runs["start"].notna().any())


def energy_ratio(runs: Any) -> float:
    """NaN where outages leave no median: such a run has not spent infinite energy."""
    ratio = median(or_infinite(runs, "energy_ratio"))
    return ratio if math.isfinite(ratio) else math.nan


def _gaps(sample: ValueSample, own: Any) -> dict[str, Cell]:
    least, most, start = own["least_gap"], own["most_gap"], median(own["start_least_gap"])
    if not sample.bounded:
        usual = Gap(estimate(least, draws=own["draw"]))
        return {"start's gap": Gap(start), "gap to best known": usual, "worst gap": Gap(least.max())}
    return {
        "start's gap": Gap(median(own["start_most_gap"]), least=start),
        "gap": Gap(estimate(most, draws=own["draw"]), least=median(least)),
        "worst gap": Gap(most.max(), least=float(least.max())),
    }


def _shares(sample: ValueSample, own: Any) -> dict[str, Cell]:
    """As text, since a share is a lower limit, and so is rounded down."""
    name, column = ("of optimum", "least_share") if sample.is_proven else ("of best known", "most_share")
    found = estimate(own[column], "share", own["draw"])
    start = own[f"start_{column}"].mean()
    interval = "" if math.isnan(found.low) else f" [{share_text(found.low)}, {share_text(found.high)}]"
    cells: dict[str, Cell] = {
        "start's share": say.NONE if math.isnan(start) else share_text(start),
        name: share_text(found.value) + interval,
        "worst": share_text(own[column].min()),
    }
    if sample.is_bounded and not sample.is_proven:
        cells["of optimum"] = f"≥{share_text(own['least_share'].mean())}"
    return cells


def _time(runs: Any) -> Estimate:
    logs = estimate(np.log(runs["counted_seconds"].astype(float) + TIME_SHIFT), "mean", runs["draw"])
    value, low, high = (max(math.exp(each) - TIME_SHIFT, 0.0) for each in logs[:3])
    return Estimate(value, low, high, logs.n, logs.outages)


def summary_caption(sample: ValueSample) -> str:
    problem, runs = sample.problem, sample.runs
    parts = [
        "Over the n feasible networks, with 95% intervals in brackets. Outage: runs with no valid answer; "
        f"they count as {sample.outage}.",
        "Mean, median: of the value." * (not problem.has_queues),
        _share_caption(sample) if problem.most_is_best else _gap_caption(sample),
        f"Start's {'share' if problem.most_is_best else 'gap'}: the same measure of the point that it began at."
        * has_starts(sample),
        "Energy ratio: the median energy per bit, over the best point's." * problem.has_queues,
        "Time: the shifted geometric mean over valid answers and runs cut short, with the start and model building"
        + ("; * is self-reported." if runs["self_reported"].any() else "."),
        f"Steps: median iterations.{say.simulated_time(runs)}",
    ]
    return " ".join(filter(None, parts))


def _gap_caption(sample: ValueSample) -> str:
    if not sample.bounded:
        return "Gap: the median of (value − best) / |best|, for the best known point. Nothing is proven."
    return "Gap: the median proven gap" + ("." if sample.is_proven else ", or the range that holds it.")


def _share_caption(sample: ValueSample) -> str:
    worst = "Worst: the least share in the column before it."
    optimum = "Of optimum: the mean of value / proven bound, a lower limit on the share of the optimum reached."
    if sample.is_proven:
        return f"{optimum} {worst}"
    best = f"Of best known: the mean of value / the best known point's, which may not be optimal. {worst}"
    return best + f" {optimum} The true share lies between the two means." * sample.is_bounded
