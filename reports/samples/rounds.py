"""One problem's distributed runs, with the gap after each of their rounds.

If every optimum is proven, those gaps are proven gaps. Otherwise they are to the best known point, since the slack of a
bound is no fault of an algorithm. Each run gets these further columns:

    ending                      its `RunEnding`
    gaps, proven_gaps, sent     arrays by round: the gap, the gap to the bound, and the messages so far
    last_gap, ends_worse        the gap at its end, and whether it settled clearly worse off than after one round
    swing, change               the size of its oscillation, if it oscillates
    level_column(...)           what it had spent when it reached each level
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from wattwait.harness.judging.gaps import PROVEN, relative_gap
from wattwait.harness.storage.rounds import Rounds, as_rounds
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.memo import remembered
from wattwait.reports.samples.endings import RunEnding, Swing, ending_of, rounds_to_reach, swing_of
from wattwait.reports.samples.problem import Sample, samples_of
from wattwait.reports.statistics import median
from wattwait.reports.view import View

LEVELS = (1e-2, 1e-3, 1e-4)
"""The gaps to which rounds are counted, the widest first."""

Effort = Literal["rounds", "messages", "tree_messages", "proven_rounds"]
"""What is counted until a run reaches a level. The last is its rounds until it does so against the bound."""


@dataclass(frozen=True, eq=False)
class RoundSample:
    """The distributed runs of one problem, with those columns."""

    whole: Sample
    """All runs of that problem."""
    runs: Any

    def of(self, solver: str) -> Any:
        """Return one solver's runs."""
        return self.runs[self.runs["solver"] == solver]

    @property
    def solvers(self) -> list[str]:
        return list(self.runs["solver"].unique())

    @property
    def unproven(self) -> int:
        """On how many networks the bound is loose or missing."""
        return int((~(self.whole.cases["bound_gap"] <= PROVEN)).sum())


def level_column(effort: Effort, level: float) -> str:
    """Return the name of the column that has this effort to this level. It is +∞ if the level is never reached."""
    return f"{effort}_to_{level:g}"


def share_reaching(runs: Any, level: float, effort: Effort = "rounds") -> float:
    """Return the share of these runs that reach a level."""
    return float(np.isfinite(runs[level_column(effort, level)]).mean())


def tightest_level(runs: Any) -> float:
    """Return the tightest level that any one solver reaches in over half of its runs, or else the widest."""
    for level in sorted(LEVELS):
        median_rounds = runs[level_column("rounds", level)].groupby(runs["solver"]).agg(median)
        if np.isfinite(median_rounds).any():
            return level
    return max(LEVELS)


def median_gains(runs: Any) -> float:
    """Return the median number of gains that a central solver would collect on these runs' networks."""
    return median(runs["gains"].astype(float))


def gaps_of(rounds: Rounds, reference: float) -> Array:
    """Return each round's gap to a cost, or 0 if it beats that. It is +∞ if the round is not valid or there is none."""
    with np.errstate(all="ignore"):
        gaps = np.where(rounds.cost <= reference, 0.0, relative_gap(rounds.cost, reference))
    return np.where((rounds.is_valid > 0) & ~np.isnan(gaps), gaps, np.inf)


@remembered
def round_samples(view: View) -> dict[str, RoundSample]:
    """Return the sample of each problem that has distributed runs with stored rounds, by the problem's name."""
    if view.has_episodes:
        return {}
    samples = {}
    for sample in samples_of(view):
        distributed = sample.runs[sample.runs["distributed"]]
        parts = [_with_rounds(view, sample, own) for _, own in distributed.groupby("solver", sort=False)]
        parts = [part for part in parts if part is not None]
        if parts:
            samples[sample.problem.name] = RoundSample(sample, pd.concat(parts))
    return samples


def _with_rounds(view: View, sample: Sample, runs: Any) -> Any:
    """Return one solver's runs with the further columns, or None if their folder is from before rounds were stored."""
    stored = view.results.arrays("rounds", runs["run_id"])
    if runs["mean_power"].notna().any() and all(array is None for array in stored):
        return None
    all_rounds = [as_rounds(np.empty(0) if array is None else array) for array in stored]
    endings = _endings(view, runs, all_rounds)
    trees = view.results.arrays("tree_rounds", runs["run_id"])
    references = runs["lower_bound" if sample.is_proven else "best_cost"]

    rows = []
    for rounds, ending, tree, reference, bound in zip(
        all_rounds, endings, trees, references, runs["lower_bound"], strict=True
    ):
        row = _course_columns(rounds, ending, reference, bound)
        rows.append(row | _level_columns(row, tree, is_settled=ending is RunEnding.SETTLED))
    return runs.join(pd.DataFrame(rows, runs.index))


def _endings(view: View, runs: Any, all_rounds: list[Rounds]) -> list[RunEnding]:
    """Return how each of one solver's runs ends."""
    entry = view.entry_of(runs["solver"].iloc[0])
    settings = entry.get("conditions", entry["options"])
    played = runs["iterations"].astype(float)
    # A missed target hides from the status why the run stopped.
    met_a_limit = (
        (played >= settings["max_iterations"])
        | (runs["status"] == Status.TIME_LIMIT)
        | (runs["seconds"] >= (view.study["time_limit"] or np.inf))
    )
    cut_off = runs[met_a_limit & (runs["status"] != Status.SOLVED)]
    last_powers = dict(zip(cut_off.index, view.results.arrays("power", cut_off["run_id"]), strict=True))

    endings = []
    for index, rounds in zip(runs.index, all_rounds, strict=True):
        has_answer = pd.notna(runs.at[index, "mean_power"])
        power = last_powers.get(index)
        if not has_answer or not 0 < len(rounds.cost) == played[index]:
            endings.append(RunEnding.BROKEN)
        elif power is None:
            endings.append(RunEnding.SETTLED)
        else:
            endings.append(ending_of(rounds, power, settings.get("delay", 0)))
    return endings


def _course_columns(rounds: Rounds, ending: RunEnding, reference: float, bound: float) -> dict[str, Any]:
    """Return the columns that describe one run's course."""
    gaps = gaps_of(rounds, reference)
    proven_gaps = gaps if bound == reference else gaps_of(rounds, bound)
    sent = rounds.messages.copy()
    if ending is RunEnding.BROKEN:
        # One more round, in which it broke off, stands for all later ones.
        gaps = np.append(gaps, np.inf)
        proven_gaps = np.append(proven_gaps, np.inf)
        sent = np.append(sent, sent[-1] + 1 if sent.any() else 0)
    swing = swing_of(rounds) if ending is RunEnding.OSCILLATING else Swing(np.nan, np.nan)
    return {
        "ending": ending.value,
        "gaps": gaps,
        "proven_gaps": proven_gaps,
        "sent": sent,
        "last_gap": gaps[-1],
        "ends_worse": ending is RunEnding.SETTLED and gaps[-1] > gaps[0] + max(LEVELS),
        "swing": swing.cost,
        "change": swing.change,
    }


def _level_columns(course: dict[str, Any], tree: Array | None, *, is_settled: bool) -> dict[str, float]:
    """Return what one run had spent when it reached each level. `tree` is what a spanning tree had carried."""
    columns = {}
    for level in LEVELS:
        rounds = rounds_to_reach(course["gaps"], level, is_settled=is_settled)
        proven_rounds = rounds_to_reach(course["proven_gaps"], level, is_settled=is_settled)
        columns[level_column("rounds", level)] = rounds
        columns[level_column("proven_rounds", level)] = proven_rounds
        columns[level_column("messages", level)] = _spent_by(rounds, course["sent"])
        columns[level_column("tree_messages", level)] = _spent_by(rounds, tree)
    return columns


def _spent_by(rounds: float, running_count: Array | None) -> float:
    """Return a running count after so many rounds, or NaN if it was not stored."""
    if np.isinf(rounds):
        return np.inf
    if running_count is None:
        return np.nan
    return float(running_count[int(rounds) - 1])
