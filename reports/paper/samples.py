"""The studies' results as tables of seeds × Pmax, on common seeds."""

from collections.abc import Mapping
from typing import Any, TypeVar

from wattwait.harness.storage.columns import COLUMNS
from wattwait.harness.storage.table import StoredStudy

Key = TypeVar("Key")


class Samples:
    def __init__(self, studies: Mapping[str, StoredStudy]) -> None:
        self.studies = studies

    def get(self, solver: str, column: str, study: str = "mean") -> Any:
        """NaN where the run has no such value, or no valid answer for the column to describe."""
        runs = self.studies[study].runs
        own = runs[runs["solver"] == solver]
        # Table I counts the rounds of every game, wherever it ended.
        if not (COLUMNS[column].of_outage or column == "iterations"):
            own = own.assign(**{column: own[column].where(own["valid"])})
        return own.pivot(index="seed", columns="scenario.p_max_dbw", values=column).astype(float)


def on_common_seeds(tables: Mapping[Key, Any]) -> dict[Key, Any]:
    """Only the seeds with a value at every point of every table. One unstable queue would make a mean infinite."""
    complete = [table.notna().all(axis=1) for table in tables.values()]
    kept = complete[0]
    for each in complete[1:]:
        kept = kept & each
    return {key: table[kept] for key, table in tables.items()}
