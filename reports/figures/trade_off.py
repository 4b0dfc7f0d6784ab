"""Energy against delay, as the weight of delay ρ is swept.

Each mark is a mean over the same networks, since the mean of their convex fronts at one ρ is a point of a convex front.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wattwait.reports.drawing.chart import Axis, Chart, Panel
from wattwait.reports.figures.charts import problem_chart
from wattwait.reports.figures.points import sample_note
from wattwait.reports.figures.references import best_series
from wattwait.reports.samples.problem import Sample
from wattwait.reports.typesetting.prose import paragraph
from wattwait.reports.view import View
from wattwait.reports.wording.options import axis_label
from wattwait.reports.wording.steps import pooling

RHO_COLUMNS = ("scenario.rho", "network.rho")


def trade_off(view: View, sample: Sample) -> Iterator[Chart]:
    """Yield the figure, if the problem has queues and two or more positive values of ρ."""
    for option in view.swept:
        # A sweep over lists with a value for each link has no one ρ to order its marks by.
        is_of_rho = option in RHO_COLUMNS and sample.runs[option].dtype.kind in "fi"
        if not (sample.problem.has_queues and is_of_rho):
            continue
        runs = sample.runs[sample.runs[option] > 0]
        if runs[option].nunique() > 1:
            yield _chart(view, sample, runs, option)


def _chart(view: View, sample: Sample, runs: Any, option: str) -> Chart:
    data = _marks(runs, option)
    caption = paragraph(
        "The black line is the convex part of the Pareto front. Each mark is a mean at one ρ, which rises to the left.",
        "A solver has no mark at a ρ where any network lacks its valid answer. Baselines are left out.",
        sample_note(data),
        pooling(view, runs, apart=option, subject="Each"),
    )
    return problem_chart(
        view,
        sample.problem,
        name="trade-off",
        title="energy against delay",
        caption=caption,
        data=data,
        x=Axis(axis_label("delay")),
        panels=[Panel("", Axis(axis_label("energy")))],
        kind="points",
    )


def _marks(runs: Any, option: str) -> Any:
    cases = runs.drop_duplicates("position")
    best_points = cases.assign(
        solver=best_series(runs),
        energy=cases["best_energy"],
        delay=cases["best_delay"],
        valid=cases["best_cost"].notna(),
    )
    networks_at = cases.groupby(option).size()
    rows = []
    for solver, of_solver in pd.concat([best_points, runs[runs["family"] != "baseline"]]).groupby("solver", sort=False):
        for rho, own in of_solver.groupby(option):
            outage = 1 - own["valid"].sum() / networks_at[rho]
            # A mean over only the networks that it solved could lie below the front.
            delay = np.inf if outage else own["delay"].mean()
            energy = np.inf if outage else own["energy"].mean()
            rows.append(("", solver, delay, energy, rho, networks_at[rho], outage))
    return pd.DataFrame(rows, columns=["panel", "series", "x", "y", "rho", "n", "outage"])
