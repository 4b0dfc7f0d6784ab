"""A results folder whose optima are unproven, made from one that may be proven."""

import shutil
import sqlite3
from contextlib import closing

from wattwait.harness.storage.table import read_results
from wattwait.reports.view import make_view


def with_loose_bounds(folder, target, slack=2.0):
    """Copy it as if the short search had found no better point, and left each bound `slack` short of the best run."""
    runs = read_results(folder).runs
    best = runs[runs["valid"]].sort_values("cost").drop_duplicates("reference_id")
    best = best.assign(bound=best["cost"] / (1 + slack))
    points = best[["cost", "energy", "delay", "bound", "reference_id"]].to_numpy().tolist()
    shutil.copytree(folder, target)
    with closing(sqlite3.connect(target / "runs.sqlite")) as database, database:
        database.execute("UPDATE runs SET bound = NULL")
        database.execute(
            "UPDATE refs SET bound_source = 'search', search_status = 'iteration_limit', search_gap = NULL, "
            "search_seconds = NULL, search_message = 'The short search ended before it closed the gap.'"
        )
        database.executemany("UPDATE refs SET cost = ?, energy = ?, delay = ?, bound = ? WHERE id = ?", points)
    return make_view(read_results(target))
