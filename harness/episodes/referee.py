"""The world's side of an episode: it judges each slot's powers, and plays them.

A slot is judged as one answer is, and the first fault of each kind is kept with its slot:

| In any slot                                         | The episode                                              |
|-----------------------------------------------------|----------------------------------------------------------|
| Powers that are not one for each link, within Pmax  | ends there, as `invalid`                                 |
| A miss of a budget, a level or a user's constraint  | goes on, and is `constraint_missed`                      |
| A miss of a target that some powers could have met  | goes on, and is `qos_missed`                             |

A target binds only a link that has something to send. In a deep fade no powers may reach it, and that is no fault,
unless the link meets it in no slot at all.
"""

from dataclasses import replace

import numpy as np

from wattwait.harness.episodes.timed_player import Reply, in_slot
from wattwait.harness.judging.answers import NotPowers
from wattwait.harness.judging.judge import checked_powers
from wattwait.harness.judging.misses import describe_misses, misses_at
from wattwait.models.episodes.channel import Channel
from wattwait.models.episodes.episode import Episode
from wattwait.models.episodes.targets import targets_are_in_reach
from wattwait.models.episodes.world import FullBufferWorld, Played, point_in, world_of
from wattwait.models.problem import Problem, own_criterion
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array, Indices
from wattwait.models.support.text import name_links
from wattwait.solvers.policies.player import Held, Stopped

_PLAYERS_ENDINGS = (Status.UNSUPPORTED, Status.TIME_LIMIT, Status.INVALID, Status.FAILED)
"""A player may end its own episode in these ways. It has no say on whether the network is feasible."""


class Referee:
    """One episode's world, and the faults of the powers that were played in it."""

    def __init__(self, problem: Problem, episode: Episode, channel: Channel | None = None) -> None:
        self.world = world_of(problem, episode, channel)
        self.ending: Stopped | None = None
        """Why the episode ended before its last slot, if it did."""
        self.missed_constraint = ""
        self.missed_target = ""
        """Each of these two describes the first such miss."""
        self.excused_slots = 0
        """The count of slots before that in which a target was missed, but the targets were out of reach."""
        self.has_just_missed_constraint = False
        """Whether the latest reply missed a budget, a level or a user's constraint."""

        self._problem = problem
        self._allowed = problem.allowed
        self._busy_slots = np.zeros(problem.network.links, dtype=np.int64)
        self._outage_slots = np.zeros(problem.network.links, dtype=np.int64)
        """These two count the slots of each link in which it had something to send, and was also below its target."""

    @property
    def is_over(self) -> bool:
        return self.ending is not None or self.world.is_over

    @property
    def share_at_target(self) -> float | None:
        """The share of the busy links that met their target, over all slots. It is None if there are no targets."""
        if not self._busy_slots.any():
            return None
        return float(1 - self._outage_slots.sum() / self._busy_slots.sum())

    @property
    def links_never_at_target(self) -> Indices:
        """The links that had something to send, and missed their target every time."""
        return np.flatnonzero((self._busy_slots > 0) & (self._outage_slots == self._busy_slots))

    def play(self, reply: Reply) -> None:
        """Play the next slot, or all the remaining ones if the reply is `Held`."""
        if isinstance(reply, Stopped):
            self._end(reply.status if reply.status in _PLAYERS_ENDINGS else Status.FAILED, reply.message)
            return
        fault = self.play_if_valid(reply)
        if fault:
            self.ending = Stopped(Status.INVALID, fault)

    def play_if_valid(self, reply: Array | NotPowers | Held) -> str | None:
        """Play powers as `play` does. If they are invalid, return why, and leave the episode as it was."""
        power = checked_powers(self._problem, reply.power if isinstance(reply, Held) else reply)
        if isinstance(power, str):
            return in_slot(self.world.slot, power)

        self.has_just_missed_constraint = False
        if not isinstance(reply, Held):
            self._judge(self.world.play(power), power)
            return None
        for played in self.world.hold(power, falls_silent=reply.falls_silent):
            self._judge(played, power)
        return None

    def _end(self, status: str, message: str) -> None:
        is_about_a_slot = status != Status.UNSUPPORTED
        self.ending = Stopped(status, in_slot(self.world.slot, message) if is_about_a_slot else message)

    def _judge(self, played: Played, power: Array) -> None:
        allowed = self._allowed
        # A link that falls silent only eases the budgets, so powers that keep them do so in each of their slots.
        may_miss = not allowed.keeps_budgets(power, allowed.budget_tolerance) or own_criterion(self._problem)
        if may_miss or (allowed.levels is not None and allowed.off_levels(power).any()):
            self._judge_constraints(played)
        if allowed.has_targets:
            self._judge_targets(played)

    def _judge_constraints(self, played: Played) -> None:
        if self.has_just_missed_constraint:
            return
        are_all_alike = isinstance(self.world, FullBufferWorld) and len(played.gains.gain) == 1
        for row in range(1 if are_all_alike else len(played.sent.power)):
            point = point_in(self._problem, played, row)
            misses = misses_at(self._problem, point)._replace(target=False)
            if not misses.has_constraint:
                continue
            self.has_just_missed_constraint = True
            if not self.missed_constraint:
                sentences = describe_misses(self._problem, point, misses)
                self.missed_constraint = in_slot(played.first_slot + row, sentences)
            return

    def _judge_targets(self, played: Played) -> None:
        is_busy = played.sent.is_busy
        is_outage = is_busy & ~self._allowed.meets_targets(played.sent.sinr)
        self._busy_slots += is_busy.sum(axis=0)
        self._outage_slots += is_outage.sum(axis=0)
        if self.missed_target:
            return
        for row in np.flatnonzero(is_outage.any(axis=1)).tolist():
            faded = replace(self._problem, network=played.network_in(row, self._problem.network))
            if targets_are_in_reach(faded, is_busy[row]):
                links = name_links(np.flatnonzero(is_outage[row]))
                sentence = f"The target is missed on {links}, though some powers would have met them all."
                self.missed_target = in_slot(played.first_slot + row, sentence)
                return
            self.excused_slots += 1
