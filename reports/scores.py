"""The columns that statistics use. In them a run with no valid answer is as bad as can be, so that none drops it.

A gap or a share has two ends: one against the best known point, and one against the proven bound.

    least_gap ≤ true gap ≤ most_gap            least_share ≤ true share ≤ most_share

In episodes the best known point is only the study's best run, and the bound is no optimum.
"""

from typing import Any

import numpy as np

from wattwait.harness.judging.gaps import PRECISION
from wattwait.harness.storage.columns import COLUMNS
from wattwait.harness.storage.table import StoredStudy
from wattwait.models.bound_source import BoundSource
from wattwait.models.network.keys import TARGET_KEYS
from wattwait.models.objectives.relevance import BUDGET_KEYS
from wattwait.models.status import Status

_SCORES = {"gap": "most_gap", "gap_to_best": "least_gap", "value": "counted_value"}
"""The columns that have a form of their own in which an outage counts as the worst."""


def with_scores(results: StoredStudy) -> Any:
    """Return a study's runs with those columns, and a few more that describe each run."""
    runs = results.runs
    valid = runs["valid"]
    value = runs["value"]
    maximised = [name for name, problem in results.problems.items() if problem.most_is_best]
    most_is_best = runs["problem"].isin(maximised)
    keys_in_use = set(results.manifest.get("keys_in_use", ()))
    return runs.assign(
        has_constraints=not keys_in_use.isdisjoint([*TARGET_KEYS, *BUDGET_KEYS]),
        feasible=_is_feasible(runs),
        is_agent=runs["distributed"] & (runs["method"] != "game"),
        drawn_from=_drawn_from(runs),
        draw=_draw(runs),
        bound_source=_bound_source(runs),
        valid_cost=runs["cost"].where(valid).fillna(np.inf),
        is_zero=valid & most_is_best & (value == 0),
        counted_value=value.where(valid, np.where(most_is_best, 0.0, np.inf)),
        # Lower is better. Unlike the cost, it puts a value of 0 ahead of an outage.
        score=value.mask(most_is_best, -value).where(valid, np.inf),
        least_share=(value / runs["value_bound"]).where(valid).fillna(0.0).where(most_is_best),
        most_share=(value / runs["best_value"]).where(valid).fillna(0.0).where(most_is_best),
        # A failure can be quick, and is no reason to call a solver fast. A run that was cut short took at least this.
        counted_seconds=runs["seconds"].where(valid | (runs["status"] == Status.TIME_LIMIT)),
        most_gap=runs["gap"].fillna(np.inf),
        least_gap=runs["gap_to_best"].fillna(np.inf),
        unmoved=valid & ((runs["cost"] - runs["start_cost"]).abs() <= PRECISION * runs["cost"].abs()),
    )


def or_infinite(runs: Any, column: str) -> Any:
    """Return a column in which a run with no valid answer is +∞, unless the column measures the miss itself."""
    values = runs[column].astype(float)
    if COLUMNS[column].of_outage:
        return values
    return values.where(runs["valid"], np.inf)


def scored(runs: Any, column: str) -> Any:
    """Return any column, be it a score or one of results.csv, with each outage counted as the worst."""
    column = _SCORES.get(column, column)
    return or_infinite(runs, column) if column in COLUMNS else runs[column]


def outage_of(runs: Any) -> float:
    """Return the share of these runs that have no valid answer."""
    return float(1 - runs["valid"].mean())


def _in_any_run_of_its_case(runs: Any, holds: Any) -> Any:
    """Tell for each run whether something holds for any run on the same network and problem."""
    return holds.groupby([runs["position"], runs["problem"]]).transform("any")


def _is_feasible(runs: Any) -> Any:
    found_infeasible = (runs["status"] == Status.INFEASIBLE) | (runs["reference_status"] == Status.INFEASIBLE)
    return ~_in_any_run_of_its_case(runs, found_infeasible)


def _drawn_from(runs: Any) -> Any:
    """Return what each run's network was drawn from. One seed gives the same random numbers under every SPEC.

    A file's episodes have seeds too, but share no random numbers with another file's. Their origins name both.
    """
    by_seed = "seed " + runs["seed"].astype(str)
    return by_seed.where(runs["seed"].notna() & runs["scenario"].notna(), runs["origin"])


def _draw(runs: Any) -> Any:
    """Return the independent observation that each run belongs to.

    Identical networks are one, unless they are episodes with different seeds. A file with no seed is played on 0.
    """
    episode_seed = runs["seed"].where(runs["slots"].notna()).fillna(0)
    return _drawn_from(runs).groupby([runs["digest"], episode_seed]).transform("first")


def _bound_source(runs: Any) -> Any:
    """Return how the strongest bound of each run's case was proven. That bound may be a run's, not the harness's."""
    strongest_of_runs = runs["bound"].groupby([runs["position"], runs["problem"]]).transform("max")
    has_the_strongest = (runs["bound"] == strongest_of_runs) & (strongest_of_runs > runs["reference_bound"].fillna(0))
    has_branched = (runs["method"] == "global") & (runs["iterations"].fillna(0) > 0).astype(bool)

    source = runs["bound_source"].astype(object)
    source = source.mask(_in_any_run_of_its_case(runs, has_the_strongest), BoundSource.CERTIFICATE)
    return source.mask(_in_any_run_of_its_case(runs, has_the_strongest & has_branched), BoundSource.SEARCH)
