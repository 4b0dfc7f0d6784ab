"""The table of rounds and messages to reach a gap."""

import math
from collections.abc import Iterable
from typing import Any

from wattwait.reports import wording as say
from wattwait.reports.distributed.endings import RunEnding
from wattwait.reports.distributed.sample import LEVELS, RoundSample, level_column, share_reaching
from wattwait.reports.standings.points import by_point_and_solver, point_headings
from wattwait.reports.statistics import estimate, median
from wattwait.reports.typesetting.cells import Cell, Count, Share
from wattwait.reports.view import GAP_FLOOR, View


def reach_caption(sample: RoundSample) -> str:
    return (
        "Reached: the share of networks on which the gap stays within that level to the end of the run. Rounds "
        "(with a 95% interval), messages (numbers announced): medians until then; there is none unless over half reach "
        "it. Central: the median number of gains that a central solver would collect; it also sends one power to each "
        "link. Endings: counts of runs; an oscillation is sized by the swing of its cost."
        + " Proven: the share that reach it against the bound." * sample.has_loose_bounds
        + sample.reference_note
    )


def reach_cells(view: View, sample: RoundSample) -> tuple[list[str], list[list[Cell]]]:
    """The header, and a row for each point, solver and level."""
    shares = {"reached": "rounds"} | ({"proven": "proven_rounds"} if sample.has_loose_bounds else {})
    rows: list[list[Cell]] = []
    for names, own in by_point_and_solver(view, sample.runs):
        for level in LEVELS:
            reached = [Share(share_reaching(own, level, measure)) for measure in shares.values()]
            rounds = estimate(own[level_column("rounds", level)], draws=own["draw"])
            messages = median(own[level_column("messages", level)])
            # A method that never gets there has not sent infinitely many messages.
            spent: list[Cell] = [Count(rounds), Count(messages)] if math.isfinite(rounds.value) else [say.NONE] * 2
            if level == LEVELS[0]:
                ended = ", ".join(tally(own, RunEnding))
                rows.append([*names, say.percent(level), *reached, *spent, Count(median_gains(own)), ended])
            else:
                rows.append([*[""] * len(names), say.percent(level), *reached, *spent, "", ""])
    return [*point_headings(view), "solver", "gap", *shares, "rounds", "messages", "central", "endings"], rows


def median_gains(runs: Any) -> float:
    return median(runs["gains"].astype(float))


def tally(runs: Any, endings: Iterable[RunEnding]) -> list[str]:
    """How many runs end in each of these ways, with the median swing of those that oscillate."""
    parts, ended = [], runs["ending"].to_numpy()
    for ending in endings:
        if len(swings := runs["swing"].to_numpy()[ended == ending]):
            size = ""
            if ending is RunEnding.OSCILLATING and math.isfinite(swing := median(swings)):
                size = f" by {say.gap(swing)}" if swing > GAP_FLOOR else " at one cost"
            parts.append(f"{len(swings):,} {ending}{size}")
    return parts
