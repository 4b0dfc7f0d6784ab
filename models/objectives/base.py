"""What an objective is."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.coefficients import AVERAGE, Coefficients
from wattwait.models.network.network import Network
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError


class Ratio(NamedTuple):
    """(Σ per_watt_k p_k + fixed) / Σ goodput_k(γ_k)."""

    per_watt: Array
    fixed: float
    goodput: Terms


class Objective(ABC):
    """A positive cost to minimise: the links' terms, combined, plus a ratio. Either part may be absent."""

    name: ClassVar[str]
    meaning: ClassVar[str]
    """Of its value, to follow "minimises" or "maximises"."""
    unit: ClassVar[str]
    """Of its value."""
    most_is_best: ClassVar[bool] = False
    """Then the cost is 1 / value."""
    equation: ClassVar[str | None] = None
    """Its number in the paper, if it is the paper's."""
    needs: ClassVar[tuple[str, ...]] = ()
    """Optional network keys that must be given."""
    combine: ClassVar[int] = AVERAGE

    @property
    def cost_unit(self) -> str:
        return f"1/({self.unit})" if self.most_is_best else self.unit

    def check(self, network: Network) -> None:
        """Raise InputError if the problem makes no sense on this network."""
        for key in self.needs:
            if getattr(network, key) is None:
                raise InputError(f"The problem {self.name} needs {key}. Add it to the network, or pass it with --set.")

    def terms(self, point: OperatingPoint, ceiling: float = math.inf) -> Terms | None:
        """At least 0, and +∞ outside the domain. Past `ceiling` any smooth rise will do, to lead a line search back."""
        return None

    def ratio(self, point: OperatingPoint) -> Ratio | None:
        return None

    @abstractmethod
    def formulate(self, form: Formulation) -> Any:
        """The cost as a Pyomo expression. It must not rise with any link's SINR."""

    def rate_unit(self, network: Network) -> float:
        """For `formulate`, in bit/s. Only a cost that is proportional to 1 / R may have another than 1."""
        return 1.0

    def needs_stable_queues(self, network: Network) -> bool:
        return False

    def why_infinite(self, point: OperatingPoint) -> str:
        return "The cost is infinite at these powers."

    def floor(self, network: Network) -> float:
        """A part of the cost that no method can avoid."""
        return 0.0

    def coefficients(self, of_network: Coefficients) -> Coefficients | None:
        """The cost as kernels and certificates take it, if it has their form. `combine` is filled in afterwards."""
        return None
