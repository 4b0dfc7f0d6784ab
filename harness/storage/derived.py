"""The columns that are worked out when a store is read: the best point, the proven bound, and the gaps to them.

A *case* is one instance with one problem. Its runs share a reference, the harness's own point and bound, whose columns
begin with `reference_`. The best point and the bound of a case come from that reference and from all of its runs.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wattwait.harness.judging.gaps import WITHDRAWN, relative_gap, settled_bound
from wattwait.models.objectives.description import Description
from wattwait.models.status import VALID

_CLAIM_TOLERANCE = 1e-5
"""A bound that a solver claims counts as too high once it exceeds the best cost by this share."""


def add_derived_columns(runs: pd.DataFrame, problems: Mapping[str, Description]) -> None:
    """Add these columns to a table that has a row for each run, joined with its reference."""
    runs["valid"] = runs["status"].isin(VALID) & runs["value"].notna()
    valid_cost = runs["cost"].where(runs["valid"])
    _add_best_point(runs, valid_cost)
    _add_bound(runs)
    _add_gaps(runs, valid_cost)
    _add_values(runs, problems)


def _over_case(runs: pd.DataFrame, values: pd.Series, statistic: str) -> pd.Series:
    """Return for each run a statistic, such as "max", of the values of all runs of its case."""
    return values.groupby([runs["position"], runs["problem"]]).transform(statistic)


def _add_best_point(runs: pd.DataFrame, valid_cost: pd.Series) -> None:
    """Add the measures of each case's best point: that of its best valid run, unless the reference is as good."""
    best_run = _over_case(runs, valid_cost.fillna(np.inf), "idxmin")
    run_beats_reference = valid_cost[best_run].to_numpy() < runs["reference_cost"].fillna(np.inf)
    for name in ("cost", "energy", "delay"):
        runs[f"best_{name}"] = np.where(run_beats_reference, runs[name][best_run], runs[f"reference_{name}"])


def _add_bound(runs: pd.DataFrame) -> None:
    """Add each case's strongest proven bound. If a valid cost contradicts one, all of that instance are withdrawn."""
    strongest = np.fmax(_over_case(runs, runs["bound"], "max"), runs["reference_bound"])
    allowance = np.fmax(_over_case(runs, runs["allowance"], "max"), runs["reference_allowance"]).fillna(0.0)
    bound, is_contradicted = settled_bound(strongest, allowance, runs["best_cost"])

    runs["withdrawn"] = is_contradicted.groupby(runs["position"]).transform("any")
    runs["lower_bound"] = np.where(runs["withdrawn"], np.nan, bound)
    message_if_withdrawn = (WITHDRAWN + " " + runs["message"]).str.strip()
    runs["message"] = runs["message"].mask(runs["withdrawn"], message_if_withdrawn)
    runs["overclaimed"] = runs["claimed_bound"] > runs["best_cost"] + _CLAIM_TOLERANCE * runs["best_cost"].abs()


def _add_gaps(runs: pd.DataFrame, valid_cost: pd.Series) -> None:
    """Add how far each run is from the bound and from the best point, and how far those two are apart."""
    best_cost = runs["best_cost"]
    runs["bound_gap"] = relative_gap(best_cost, runs["lower_bound"])
    runs["gap"] = relative_gap(valid_cost, runs["lower_bound"])
    # Where the best cost is 0, only a cost that equals it has a finite gap.
    gap_to_best = relative_gap(valid_cost, best_cost).mask(valid_cost == best_cost, 0.0)
    runs["gap_to_best"] = gap_to_best.where(np.isfinite(gap_to_best))
    runs["energy_ratio"] = runs["energy"] / runs["best_energy"]
    runs["delay_ratio"] = runs["delay"] / runs["best_delay"]


def _add_values(runs: pd.DataFrame, problems: Mapping[str, Description]) -> None:
    """Add the best cost and the bound as values of their problem, which are 1 / cost where most is best."""
    runs["value_bound"] = np.nan
    runs["best_value"] = np.nan
    for name, problem in problems.items():
        rows = runs["problem"] == name
        runs.loc[rows, "value_bound"] = problem.value_of(runs.loc[rows, "lower_bound"])
        runs.loc[rows, "best_value"] = problem.value_of(runs.loc[rows, "best_cost"])
