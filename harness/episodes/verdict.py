"""A finished episode as a `Result`. The checks come in the order of `judging/judge.py`."""

import math
from typing import Any

import numpy as np

from wattwait.harness.episodes.referee import Referee
from wattwait.harness.judging.answers import finite
from wattwait.harness.judging.judge import problem_fields
from wattwait.harness.judging.result import Result
from wattwait.models.episodes.measures import (
    ESTIMATES,
    Measures,
    full_buffer_measures,
    growing_queues,
    queue_measures,
)
from wattwait.models.episodes.world import QueueWorld, World
from wattwait.models.status import Status
from wattwait.models.support.text import name_links
from wattwait.solvers.base import Solution
from wattwait.solvers.distributed.rounds import DistributedSolution

_NO_PACKETS = "No packet arrived, so there is nothing to measure. Add slots."
_NO_INTERVAL = "The episode is too short for an interval on its value."


def episode_result(referee: Referee, account: Solution) -> Result:
    """Return the status of an episode that is over, and what was measured. `account` is what its player says of it."""
    world = referee.world
    fields: dict[str, Any] = problem_fields(world.problem) | {"solver": None, "slots": world.episode.slots}
    if isinstance(account, DistributedSolution):
        fields |= {"distributed": True, "messages": account.messages, "tree_messages": account.tree_messages}
    if referee.ending:
        return Result(status=referee.ending.status, message=referee.ending.message, **fields)
    if isinstance(world, QueueWorld) and not world.totals.arrived.any():
        return Result(status=Status.UNSUPPORTED, message=_NO_PACKETS, **fields)

    measures = queue_measures(world) if isinstance(world, QueueWorld) else full_buffer_measures(world)
    status, sentence = _status_and_sentence(referee, measures)
    message = f"{sentence} {account.message}".strip()
    return Result(
        status=status,
        message=message,
        qos_met=referee.share_at_target,
        **fields,
        **_measured_fields(world, measures),
    )


def measured_columns(result: Result) -> dict[str, Any]:
    """Return an episode's measures and the ends of their intervals, by their columns in the table of results."""
    columns = {name: getattr(result, name) for name in (*ESTIMATES, "formula_delay", "qos_met")}
    for name in ESTIMATES:
        low, high = (result.intervals or {}).get(name, (None, None))
        columns |= {f"{name}_low": low, f"{name}_high": high}
    return columns


def _status_and_sentence(referee: Referee, measures: Measures) -> tuple[str, str]:
    value = measures.estimates.get("value")
    if value is None or not math.isfinite(value.value):
        return Status.UNSTABLE, _why_unstable(referee.world)
    if referee.missed_constraint:
        return Status.CONSTRAINT_MISSED, referee.missed_constraint
    if referee.missed_target:
        return Status.QOS_MISSED, referee.missed_target
    if len(referee.links_never_at_target) > 0:
        links = name_links(referee.links_never_at_target)
        return Status.QOS_MISSED, f"The target was never met on {links}, as the targets were out of reach. Lower them."

    notes = []
    if referee.excused_slots:
        notes.append(f"The targets were out of reach in {referee.excused_slots:,} of the slots, and did not bind.")
    if value.interval is None:
        notes.append(_NO_INTERVAL)
    return Status.SOLVED, " ".join(notes)


def _why_unstable(world: World) -> str:
    if not isinstance(world, QueueWorld):
        return "The cost is not finite in some slot."
    if not world.totals.delivered.any():
        return "No packet was delivered."
    growing = growing_queues(world)
    return f"The queue keeps growing on {name_links(growing)}. If it would settle, that takes more slots."


def _measured_fields(world: World, measures: Measures) -> dict[str, Any]:
    """Return the fields of a `Result` that hold the measures."""
    fields: dict[str, Any] = {name: finite(found.value) for name, found in measures.estimates.items()}
    fields |= measures.by_link
    fields["intervals"] = {name: found.interval for name, found in measures.estimates.items() if found.interval}
    fields["formula_delay"] = finite(measures.formula_delay)
    fields["_tail"] = measures.tail
    if fields.get("value") is not None:
        # One over the value is the cost, as much as the other way round.
        fields["cost"] = finite(world.problem.objective.description.value_of(np.float64(fields["value"])))
    return fields
