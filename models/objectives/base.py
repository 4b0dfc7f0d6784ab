"""What an objective is."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.cost_form import (
    AVERAGE,
    SUMMED,
    WORST,
    CostForm,
)
from wattwait.models.network.network import TARGET_KEYS, Network, has_target
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.description import Description
from wattwait.models.support.arrays import Array, frozen
from wattwait.models.support.errors import InputError


class Ratio(NamedTuple):
    """N / T = Σ (per_watt_k p_k + fixed_k) / Σ goodput_k(γ_k), or as `pooling` says.

    GEOMETRIC takes logarithms as goodputs: T = exp Σ goodput_k.
    """

    per_watt: Array
    fixed: Array
    goodput: Terms
    pooling: int = SUMMED


def one_watt(links: int) -> tuple[Array, Array]:
    """The `per_watt` and `fixed` of N = 1, for a cost that is 1 / T."""
    return frozen(np.zeros(links)), frozen(np.full(links, 1 / links))


class Criterion(ABC):
    """An objective, as a positive cost to minimise: the links' terms, combined, plus a ratio. Either may be absent."""

    description: Description
    needs: ClassVar[tuple[str, ...]] = ()
    """Optional network keys that must be given."""
    needs_targets: ClassVar[bool] = False
    pools_power: ClassVar[bool] = True
    """Whether the links' circuit powers matter only through their sum."""
    takes_zero_weights: ClassVar[bool] = True
    """Whether its `cost_form` holds for a link that has a target, but a weight of 0."""

    @property
    def name(self) -> str:
        return self.description.name

    @property
    def combine(self) -> int:
        return WORST if self.description.of_worst_link else AVERAGE

    def check(self, network: Network) -> None:
        """Raise InputError if the problem makes no sense on this network."""
        for key in self.needs:
            if getattr(network, key) is None:
                remedy = "Add it to the network, pass it with --set, or choose another problem with --problem."
                raise InputError(f"The problem {self.name} needs {key}. {remedy}")
        if self.needs_targets and not any(has_target(network, key) for key in TARGET_KEYS):
            raise InputError(
                f"The problem {self.name} needs targets. Add min_sinr, min_rate or theta, as in --set 'min_sinr=5 dB'."
            )

    def terms(self, point: OperatingPoint, ceiling: float = math.inf) -> Terms | None:
        """At least 0, and +∞ outside the domain. Past `ceiling` any smooth rise will do, to lead a line search back."""
        return None

    def ratio(self, point: OperatingPoint) -> Ratio | None:
        return None

    @abstractmethod
    def formulate(self, form: Formulation) -> Any:
        """The value as a Pyomo expression. It must not get worse as any link's SINR rises."""

    def rate_unit(self, network: Network) -> float:
        """For `formulate`, in bit/s. Only a cost that is proportional to 1 / R may have another than 1."""
        return 1.0

    def needs_stable_queues(self, network: Network) -> bool:
        return False

    def needs_every_link(self, network: Network) -> bool:
        """Whether the cost is infinite while any link that counts is off."""
        return self.needs_stable_queues(network)

    def why_infinite(self, point: OperatingPoint) -> str:
        return "The cost is infinite at these powers."

    def floor(self, network: Network) -> float | None:
        """A part of the cost that no method can avoid, if it has one."""
        return None

    def cost_form(self, network: Network) -> CostForm | None:
        """Return the cost as kernels and bounds take it, or None if it has no such form."""
        return None
