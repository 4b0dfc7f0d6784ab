"""The first two steps of a run that is an episode: getting ready, and playing it in this process."""

from wattwait.harness.episodes.bound import infeasible_core
from wattwait.harness.episodes.referee import Referee
from wattwait.harness.episodes.timed_player import TimedPlayer
from wattwait.harness.measuring.supervisor import NoAnswerError, Supervisor
from wattwait.harness.measuring.timing import with_median_times
from wattwait.models.constraints.diagnosis import why_infeasible
from wattwait.models.episodes.episode import Episode
from wattwait.models.problem import Problem
from wattwait.models.status import Status
from wattwait.models.support.text import shortened
from wattwait.solvers.base import Solver
from wattwait.solvers.driver import TimedRun, why_unsupported


def prepare_episode(problem: Problem, solver: Solver, episode: Episode, supervisor: Supervisor) -> None:
    """Warm up, or raise NoAnswerError if the episode cannot start."""
    infeasible = infeasible_core(problem, episode)
    if infeasible:
        raise NoAnswerError(Status.INFEASIBLE, why_infeasible(infeasible.allowed))
    reason = why_unsupported(solver, problem)
    if reason is not None:
        raise NoAnswerError(Status.UNSUPPORTED, shortened(str(reason)))
    supervisor.warm_up(solver, problem, plays=True)


def played(
    problem: Problem, solver: Solver, episode: Episode, time_limit: float | None, repeats: int, supervisor: Supervisor
) -> tuple[Referee, TimedRun]:
    """Play an episode once for each repeat. Return its referee, and the player's account with the median times."""
    runs = []
    for _ in range(repeats):
        referee = Referee(problem, episode)
        player = TimedPlayer(solver, problem, time_limit, is_steady=episode.is_steady)
        with supervisor.timing_turns() as keep_time:
            while not referee.is_over:
                reply = player.reply(referee.world.observe(), keep_time)
                referee.play(reply)
        runs.append(player.run())
    return referee, with_median_times(runs)
