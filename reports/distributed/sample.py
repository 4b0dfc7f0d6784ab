"""One problem's distributed runs, with the gap after each of their rounds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wattwait.harness.judging.gaps import PROVEN, relative_gap
from wattwait.harness.storage.rounds import Rounds, as_rounds
from wattwait.models.objectives.description import Description
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.memo import remembered
from wattwait.reports.distributed.endings import RunEnding, ending_of, rounds_to_reach, swing_of
from wattwait.reports.statistics import median
from wattwait.reports.view import View

LEVELS = (1e-2, 1e-3, 1e-4)
_NO_ROUNDS = np.empty(0)


@dataclass(frozen=True, eq=False)
class RoundSample:
    problem: Description
    runs: Any
    """With the columns of `_traced`."""
    networks: int
    unproven: int
    """On how many networks the bound is loose or missing."""

    @property
    def is_proven(self) -> bool:
        """If not, every gap is to the best known point: the slack of a bound is no fault of an algorithm."""
        return not self.unproven

    @property
    def has_loose_bounds(self) -> bool:
        return not self.is_proven and bool(self.runs["lower_bound"].notna().any())

    @property
    def gap_name(self) -> str:
        return "proven gap" if self.is_proven else "gap to the best known point"

    @property
    def reference_note(self) -> str:
        unproven = (
            f" The optimum is not proven on {self.unproven:,} of {self.networks:,} networks, so all gaps here are to "
            "the best known point, and the true ones may be larger."
        )
        rates = f" A gap is {'bound' if self.is_proven else 'best known value'} / value − 1."
        return unproven * (not self.is_proven) + rates * self.problem.most_is_best


def level_column(measure: str, level: float) -> str:
    """`measure` is rounds, messages, or proven_rounds."""
    return f"{measure}_to_{level:g}"


def share_reaching(runs: Any, level: float, measure: str = "rounds") -> float:
    return float(np.isfinite(runs[level_column(measure, level)]).mean())


def tightest_level(runs: Any) -> float | None:
    """Of those that have a median number of rounds."""
    return min((level for level in LEVELS if np.isfinite(median(runs[level_column("rounds", level)]))), default=None)


@remembered
def round_samples(view: View) -> list[RoundSample]:
    samples = []
    for name, runs in view.by_problem():
        cases = runs.drop_duplicates("position")
        unproven = int((~(cases["bound_gap"] <= PROVEN)).sum())
        groups = runs[runs["distributed"]].groupby("solver", sort=False)
        traced = [part for _, own in groups if (part := _traced(view, own, is_proven=not unproven)) is not None]
        if traced:
            samples.append(RoundSample(view.problems[name], pd.concat(traced), len(cases), unproven))
    return samples


def _traced(view: View, runs: Any, *, is_proven: bool) -> Any:
    """One solver's runs with more columns, or None if they are from before rounds were stored."""
    stored = view.results.arrays("rounds", runs["run_id"])
    has_answer = runs["mean_power"].notna()
    if has_answer.any() and all(each is None for each in stored):
        return None
    entry = view.entry_of(runs["solver"].iloc[0])
    settings, played = entry.get("conditions", entry["options"]), runs["iterations"].astype(float)
    # A missed target hides from the status why the run stopped.
    is_cut_off = (runs["status"] != Status.SOLVED) & (
        (played >= settings["max_iterations"])
        | (runs["status"] == Status.TIME_LIMIT)
        | (runs["seconds"] >= (view.results.manifest["study"]["time_limit"] or np.inf))
    )
    last_powers = dict(
        zip(runs.index[is_cut_off], view.results.arrays("power", runs["run_id"][is_cut_off]), strict=True)
    )
    rows = []
    facts = zip(runs.index, stored, has_answer, played, runs["lower_bound"], runs["best_cost"], strict=True)
    for index, array, is_answered, count, bound, best in facts:
        rounds = as_rounds(_NO_ROUNDS if array is None else array)
        if not is_answered or not 0 < len(rounds.cost) == count:
            ending = RunEnding.BROKEN
        elif (power := last_powers.get(index)) is None:
            ending = RunEnding.SETTLED
        else:
            ending = ending_of(rounds, power, settings.get("delay", 0))
        rows.append(_measures(rounds, ending, bound if is_proven else best, None if is_proven else bound))
    return runs.join(pd.DataFrame(rows, runs.index))


def _measures(rounds: Rounds, ending: RunEnding, reference: float, loose_bound: float | None) -> dict[str, Any]:
    gaps, sent, is_settled = gaps_of(rounds, reference), rounds.messages.copy(), ending is RunEnding.SETTLED
    proven = gaps if loose_bound is None else gaps_of(rounds, loose_bound)
    if ending is RunEnding.BROKEN:
        # The round in which it broke off stands for all later ones.
        proven = np.append(proven, np.inf)
        gaps, sent = np.append(gaps, np.inf), np.append(sent, sent[-1] + 1 if sent.any() else 0)
    swing, step = swing_of(rounds) if ending is RunEnding.OSCILLATING else (np.nan, np.nan)
    row = {"ending": ending.value, "gaps": gaps, "sent": sent, "last_gap": gaps[-1], "swing": swing, "step": step}
    row["ends_worse"] = is_settled and gaps[-1] > gaps[0] + LEVELS[0]
    row["proven_gaps"] = proven
    for level in LEVELS:
        first = rounds_to_reach(gaps, level, is_settled=is_settled)
        row[level_column("rounds", level)] = first
        row[level_column("messages", level)] = first if first == np.inf else sent[int(first) - 1]
        row[level_column("proven_rounds", level)] = (
            first if proven is gaps else rounds_to_reach(proven, level, is_settled=is_settled)
        )
    return row


def gaps_of(rounds: Rounds, reference: float) -> Array:
    """+∞ at a point that is not valid, and where there is no reference. A point that beats the reference has 0."""
    with np.errstate(all="ignore"):
        gaps = np.where(rounds.cost <= reference, 0.0, relative_gap(rounds.cost, reference))
    return np.where((rounds.is_valid > 0) & ~np.isnan(gaps), gaps, np.inf)
