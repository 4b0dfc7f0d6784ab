"""A rule that chooses the powers anew in each slot, and the solvers that exist only in episodes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import Any

from wattwait.models.episodes.world import Observation
from wattwait.models.network.network import Network
from wattwait.models.problem import Problem
from wattwait.models.support.errors import InputError
from wattwait.solvers.base import KnownSolver
from wattwait.solvers.traits import USERS_TRAITS


class Policy(ABC):
    """Subclass this for a rule that sees the queues and the gains of each slot. Each episode gets a new instance.

    Dataclass fields, or the constructor's keywords, are the solver's options.
    """

    def data_files(self) -> Iterable[str | PathLike[str]]:
        """Return the files or folders that the answers depend on, such as weights. A change reruns the policy."""
        return ()

    def prepare(self) -> None:  # noqa: B027
        """Do what should not be timed, such as loading weights. It runs on each instance, before its first slot."""

    @abstractmethod
    def act(self, network: Network, observation: Observation) -> Any:
        """Return this slot's powers, in W. `network` has the mean gains.

        The observation holds `gain` (K×K, rows are receivers), `queue`, and the last slot's `power` and `sinr`.
        """


class PolicySolver(KnownSolver):
    """A solver that runs only in episodes."""

    traits = replace(USERS_TRAITS, is_policy=True)

    def solve(self, problem: Problem) -> Any:
        raise needs_an_episode("This solver")


class PolicyMaker(PolicySolver):
    """A solver that plays each episode with a new `Policy`."""

    @abstractmethod
    def new_policy(self, problem: Problem) -> Policy:
        """Return a policy that is ready for its first slot. This is not timed."""


def needs_an_episode(name: str) -> InputError:
    """Return the error for a policy that is asked for one answer."""
    return InputError(
        f"{name} is a policy, which chooses powers slot by slot. Run it in an episode: give solve or compare "
        "--slots 1000, or slots=1000."
    )
