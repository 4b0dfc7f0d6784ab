"""The order in which a study's runs take place.

A study runs in stages, and each must be done before the next begins. There is more than one stage if the user's code
needs more processes than may be open at once, or if warm starts make a run wait for the one before it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from wattwait.harness.execution.task import USER_SOLVERS_AT_ONCE, Contender
from wattwait.harness.planning.instances import PlannedInstance
from wattwait.harness.planning.problems import PosedProblem, grouped_by_process


class Stage(NamedTuple):
    """Runs that may take place at the same time: those of some contenders, on some problems and instances."""

    contenders: list[int]
    """Their indices in the plan, in rising order."""
    problems: list[PosedProblem]
    positions: list[int]
    """Those of the instances in the plan, in the order in which they run."""
    has_users_solver: bool

    def visits(self) -> Iterator[tuple[int, list[PosedProblem]]]:
        """Yield the position of each instance when its turn comes, with the problems that it takes then."""
        if not self.has_users_solver:
            for position in self.positions:
                yield position, self.problems
            return
        # A user's process is replaced when it meets the same gains again, so it gets all other gains first.
        for problem in self.problems:
            for position in self.positions:
                yield position, [problem]


def stages_in_order(
    instances: list[PlannedInstance], problems: list[PosedProblem], contenders: list[Contender], repeats: int
) -> Iterator[Stage]:
    """Yield the stages that together hold each of a study's runs once."""
    waves = _waves(instances)
    turns = _turns(contenders, repeats)
    for group in grouped_by_process(problems):
        for turn in turns:
            has_users_solver = any(contenders[index].recipe for index in turn)
            for wave in waves:
                positions = _new_gains_first(wave, instances) if has_users_solver else wave
                yield Stage(turn, group, positions, has_users_solver)


def _waves(instances: list[PlannedInstance]) -> list[list[int]]:
    """Return the positions of the instances, wave by wave. Without warm starts, all are in the first."""
    last_wave = max(planned.warm_start.wave for planned in instances)
    waves: list[list[int]] = [[] for _ in range(last_wave + 1)]
    for position, planned in enumerate(instances):
        waves[planned.warm_start.wave].append(position)
    return waves


def _turns(contenders: list[Contender], repeats: int) -> list[list[int]]:
    """Return the indices of the contenders, in groups that run one after another.

    A user's solver needs a process for each repeat, so a group holds only a few. Built-in solvers join the first.
    """
    built_in = [index for index, contender in enumerate(contenders) if not contender.recipe]
    users = [index for index, contender in enumerate(contenders) if contender.recipe]
    at_once = max(1, USER_SOLVERS_AT_ONCE // repeats)

    turns = [sorted(built_in + users[:at_once])]
    for first in range(at_once, len(users), at_once):
        turns.append(users[first : first + at_once])
    return turns


def _new_gains_first(positions: list[int], instances: list[PlannedInstance]) -> list[int]:
    """Order instances so that all gains have come once before any comes again."""
    return sorted(positions, key=lambda position: instances[position].earlier_twins)
