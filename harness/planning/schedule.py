"""The order in which a study's runs take place.

A study runs in stages, and each must be done before the next begins. A stage is one combination of three things:

- a *group* of problems. The built-in ones go together, and each of the user's has processes to itself.
- a *turn* of solvers. Only a few of the user's solvers can have their processes open at once.
- a *wave* of networks. With warm starts, a run must wait for the one before it in the sweep.

Most studies have one of each. A *contender* is one of the study's solvers, and an *instance* is one of its networks.
"""

from collections.abc import Iterator
from typing import NamedTuple

from wattwait.harness.execution.task import USER_SOLVERS_AT_ONCE, Contender
from wattwait.harness.planning.instances import PlannedInstance
from wattwait.harness.planning.problems import PosedProblem, grouped_by_process


class Stage(NamedTuple):
    """Runs that may take place at the same time: those of some contenders, on some problems and instances."""

    contenders: list[int]
    """The contenders' indices in the plan, in rising order."""
    problems: list[PosedProblem]
    positions: list[int]
    """The instances' indices in the plan, in the order in which they run."""
    has_users_solver: bool

    def visits(self) -> Iterator[tuple[int, list[PosedProblem]]]:
        """Yield the position of each instance when its turn comes, with the problems that it takes then."""
        if not self.has_users_solver:
            for position in self.positions:
                yield position, self.problems
            return
        # A user's process must be restarted before it meets the same gains again, or it could recall its answer.
        # That is slow, so every instance is visited before any is repeated for the next problem.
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
            has_users_solver = any(contenders[index].is_users for index in turn)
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
    """Return the indices of the contenders, turn by turn.

    A user's solver needs a process for each repeat, so a turn holds only a few. Built-in solvers join the first.
    """
    built_in = [index for index, contender in enumerate(contenders) if not contender.is_users]
    users = [index for index, contender in enumerate(contenders) if contender.is_users]
    at_once = max(1, USER_SOLVERS_AT_ONCE // repeats)

    turns = [sorted(built_in + users[:at_once])]
    for first in range(at_once, len(users), at_once):
        turns.append(users[first : first + at_once])
    return turns


def _new_gains_first(positions: list[int], instances: list[PlannedInstance]) -> list[int]:
    """Order instances so that all gains have come once before any comes again."""
    return sorted(positions, key=lambda position: instances[position].earlier_with_same_gains)
