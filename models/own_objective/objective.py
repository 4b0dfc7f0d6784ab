"""What a user subclasses to state a problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from os import PathLike
from typing import Any

from wattwait.models.network.network import Network


class Objective(ABC):
    """A cost to minimise, within the network's own limits and targets. As a dataclass, its fields are its options.

    `power` (in W) and `sinr` (linear) are arrays with one entry per link: numbers, or a solver's variables.
    `functions` has exp, expm1, log, log1p, log2, log10 and sqrt, which work on both.
    """

    unit: str = "arbitrary units"
    """The unit of the cost, as results and reports show it."""

    @abstractmethod
    def cost(self, network: Network, power: Any, sinr: Any, functions: Any) -> Any:
        """Return one number, of any sign. Lower is better."""

    def constraints(self, network: Network, power: Any, sinr: Any, functions: Any) -> Any:
        """Return numbers, or arrays of them, that must each be at most 0."""
        return []

    def data_files(self) -> Iterable[str | PathLike[str]]:
        """Return the files or folders that the objective depends on. After a change to one, its runs are repeated."""
        return ()
