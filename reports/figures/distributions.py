"""How gaps, shares, rates, energy and fairness are spread over the networks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wattwait.harness.judging.gaps import GAP_FLOOR, PRECISION
from wattwait.reports.drawing.chart import Axis, Chart, Panel
from wattwait.reports.figures.charts import SHARE_OF_NETWORKS, problem_chart
from wattwait.reports.figures.points import by_value, distribution_points
from wattwait.reports.figures.references import gap_measure, proof_precision, share_measure
from wattwait.reports.samples.problem import Sample
from wattwait.reports.scores import or_infinite
from wattwait.reports.statistics import evenly_picked
from wattwait.reports.typesetting.prose import paragraph
from wattwait.reports.view import View
from wattwait.reports.wording.options import setting_text
from wattwait.reports.wording.steps import pooling
from wattwait.reports.wording.titles import case_noun

_MOST_PANELS = 3


def _networks_note(view: View, sample: Sample) -> str:
    return paragraph(f"It covers n = {len(sample.cases):,} networks.", pooling(view, sample.runs))


def gap_distribution(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield the share of the networks that are within each gap."""
    runs = sample.runs
    measure = gap_measure(view, sample, panel="")
    if not np.isfinite(runs[measure.ends[0].column]).any():
        return
    parts = []
    panels = []
    for end in measure.ends:
        gaps = runs[end.column].clip(lower=GAP_FLOOR)
        parts.append(distribution_points(gaps, runs["solver"], end.panel, runs["valid"]))
        precision = proof_precision(view, runs) if end.column == "most_gap" else 0.0
        panels.append(Panel(end.panel, SHARE_OF_NETWORKS, end.title, precision))
    caption = paragraph(
        "Further left and higher is better. A curve that ends below 100% has runs with no such gap.",
        "Gaps in the grey strip cannot be told apart.",
        measure.meaning,
        _networks_note(view, sample),
    )
    yield problem_chart(
        view,
        sample.problem,
        name="gaps",
        title="distribution of the gaps",
        caption=caption,
        data=pd.concat(parts, ignore_index=True),
        x=Axis(measure.label, "gap"),
        panels=panels,
        kind="steps",
    )


def share_distribution(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield the share of the networks on which a solver reaches at most each share of the optimum."""
    runs = sample.runs
    if not (sample.problem.most_is_best and runs["valid"].any()):
        return
    measure = share_measure(view, sample, panel="")
    parts = [
        distribution_points(100 * runs[end.column], runs["solver"], end.panel, runs["valid"]) for end in measure.ends
    ]
    caption = paragraph(
        "The networks at or below x, so further right is better.", measure.meaning, _networks_note(view, sample)
    )
    yield problem_chart(
        view,
        sample.problem,
        name="shares",
        title="distribution of the shares",
        caption=caption,
        data=pd.concat(parts, ignore_index=True),
        x=Axis(measure.label, "tight"),
        panels=[Panel(end.panel, SHARE_OF_NETWORKS, end.title) for end in measure.ends],
        kind="steps",
    )


def link_rates(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield the distribution of all links' rates, at the first, middle and last step of the first sweep."""
    runs = sample.runs
    if sample.problem.has_queues or not runs["valid"].any():
        return
    options = [column for column in view.swept if not column.startswith("solver.")]
    option = options[0] if options and runs[options[0]].notna().all() else None
    steps = [(setting_text(option, x), own) for x, own in by_value(runs, option)] if option else [("", runs)]
    shown = evenly_picked(steps, _MOST_PANELS)
    caption = paragraph(
        f"The links at or below x, over all links of the feasible {case_noun(view)}s, unweighted.",
        "A link's rate is its mean over the slots." if view.has_episodes else "",
        "A link that is off has the rate 0, and so has every link of a run with no valid answer.",
        pooling(view, runs, apart=option),
        "The panels are the sweep's first, middle and last step." if len(shown) < len(steps) else "",
    )
    yield problem_chart(
        view,
        sample.problem,
        name="link-rates",
        title="distribution of the links' rates",
        caption=caption,
        data=pd.concat([_rate_points(view, own, title) for title, own in shown], ignore_index=True),
        x=Axis("link's rate (bit/s/Hz)", "tight"),
        panels=[Panel(title, Axis("share of links", "share"), title) for title, _ in shown],
        kind="steps",
    )


def _rate_points(view: View, runs: Any, panel: str) -> Any:
    parts = []
    for _, own in runs.groupby("solver", sort=False):
        stored = zip(view.results.arrays("link_rate", own["run_id"]), own["valid"], own["links"], strict=True)
        rates = [rate if is_valid and rate is not None else np.zeros(links) for rate, is_valid, links in stored]
        run_of_each_link = np.repeat(np.arange(len(own)), own["links"])
        links = own[["solver", "valid"]].iloc[run_of_each_link].reset_index(drop=True)
        parts.append(distribution_points(pd.Series(np.concatenate(rates)), links["solver"], panel, links["valid"]))
    return pd.concat(parts, ignore_index=True)


def energy(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield the distribution of the energy per bit, over the best point's."""
    runs = sample.runs
    if not (sample.problem.has_queues and runs["valid"].any()):
        return
    weighs_delay = (runs["best_cost"] > (1 + PRECISION) * runs["best_energy"]).any()
    reading = "Delay has no weight, so energy per bit is the whole cost, and further left is better."
    if weighs_delay:
        reading = "Left of 1, a solver spends less energy per bit than the best point, and pays in delay."
    yield problem_chart(
        view,
        sample.problem,
        name="energy",
        title="distribution of the energy per bit",
        caption=paragraph(reading, _networks_note(view, sample)),
        data=distribution_points(or_infinite(runs, "energy_ratio"), runs["solver"]),
        x=Axis("energy per bit / the best point's (ratio)", "log"),
        panels=[Panel("", SHARE_OF_NETWORKS)],
        kind="steps",
    )


def fairness(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield the distribution of the largest of the links' own costs, over the least."""
    runs = sample.runs
    ratios = (runs["most_link_cost"] / runs["least_link_cost"]).where(runs["valid"])
    if not (sample.problem.has_queues and ratios.max() > 1):
        return
    caption = paragraph(
        "At 1 all links have the same cost of their own, so further left is fairer.",
        "A link that is off, or a run with no valid answer, counts as ∞.",
        _networks_note(view, sample),
    )
    yield problem_chart(
        view,
        sample.problem,
        name="fairness",
        title="fairness",
        caption=caption,
        data=distribution_points(ratios.fillna(np.inf), runs["solver"]),
        x=Axis("largest cost of a link / the least (ratio)", "log"),
        panels=[Panel("", SHARE_OF_NETWORKS)],
        kind="steps",
    )
