"""What chooses the powers in one episode, and what it may reply in a slot."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from wattwait.models.episodes.world import Observation
from wattwait.solvers.base import Solution


class Held(NamedTuple):
    """A reply that stands for all the remaining slots, so that they can be played in compiled code."""

    power: Any
    falls_silent: bool = False
    """Whether a link sends nothing while its queue is empty."""


class Stopped(NamedTuple):
    """A reply that ends the episode early, with this status and no value."""

    status: str
    message: str


class Player(ABC):
    """A solver during one episode. It is given the network with its mean gains, and never the world."""

    def look(self, observation: Observation) -> None:  # noqa: B027
        """Do the harness's own work on a slot before `act`, which is not timed. It runs none of the solver's code."""

    @abstractmethod
    def act(self, slot: int, observation: Observation, deadline: float) -> Any:
        """Return this slot's powers, or `Held` or `Stopped`. The episode's time runs out at `deadline`, on `clock`."""

    def account(self) -> Solution:
        """Return what it has to say of the episode so far, as a solution with no powers."""
        return Solution(None)
