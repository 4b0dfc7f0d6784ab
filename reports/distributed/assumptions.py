"""What agents are granted, which a reader must be told beside their numbers."""

from typing import Any

from wattwait.reports import wording as say
from wattwait.reports.overview.names import names_in
from wattwait.reports.view import View

_EXACT_SIGNALLING = {"loss": ("loss", 0), "delay": ("delay", 0), "bits": ("rounding", None)}
"""For each option that impairs announcements: what it does, and the value at which it does nothing."""


def signalling(view: View, runs: Any) -> str:
    """Return a clause on how the announcements of these runs travelled, or "" if they had none."""
    announcing = runs.loc[runs["is_agent"] & (runs["messages"].fillna(0) > 0), "solver"].unique()
    if not len(announcing):
        return ""
    conditions = [view.entry_of(solver)["conditions"] for solver in announcing]
    impairments = [
        name for key, (name, exact) in _EXACT_SIGNALLING.items() if any(each[key] != exact for each in conditions)
    ]
    clause = "totals reach every link at once and prices are heard exactly, over reciprocal channels"
    if impairments:
        return f"{clause}, apart from the simulated {' and '.join(impairments)}"
    return clause


def signalling_note(view: View, runs: Any) -> str:
    """Return a sentence for wherever the rounds or messages of these runs are given, or "" if none is needed."""
    clause = signalling(view, runs)
    return f"Agents' rounds and messages assume that {clause}." if clause else ""


def knowledge_note(view: View, runs: Any) -> str:
    """Return a sentence for wherever these runs are compared, if only some of them knew the true network."""
    error = view.results.manifest["study"]["csi_error"]
    if not error or runs["is_agent"].all() or not runs["is_agent"].any():
        return ""
    agents = runs.loc[runs["is_agent"], "solver"].unique()
    who = names_in(view)[agents[0]] if len(agents) == 1 else "the agents"
    return (
        f"The comparison is uneven: only {who} measured the true SINR, and every other solver saw gains with errors "
        f"of up to ±{say.percent(error)}."
    )
