"""An objective, as the rest of the code sees it. Each is a positive cost to minimise:

    combine_k term_k(γ_k)  +  N / T

A link's *term* depends only on its own SINR γ_k, and `combine` takes the average term or the worst. In the ratio, N is
the *consumption* and T is the *goodput*. Either part of the cost may be absent.

An objective states its cost in up to three forms, which must agree: `terms` and `ratio` for arrays, `formulate` for
Pyomo, and `cost_form` for kernels.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wattwait.models.algebraic.formulation import Formulation
from wattwait.models.network.cost_form import AVERAGE, SUMMED, WORST, CostForm
from wattwait.models.network.keys import TARGET_KEYS
from wattwait.models.network.network import Network, has_target
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.description import Description
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError


class Ratio(NamedTuple):
    """Each link's part in the ratio N / T = Σ (per_watt_k p_k + fixed_k) / Σ goodput_k(γ_k)."""

    per_watt: Array
    fixed: Array
    goodput: Terms
    pooling: int = SUMMED
    """It can make the ratio another way, as in `CostForm`. GEOMETRIC takes logarithms: T = exp Σ goodput_k."""


def one_over(goodput: Terms, pooling: int = SUMMED) -> Ratio:
    """Return the ratio 1 / T. Its consumption does not depend on the powers, and the links' parts of it add up to 1."""
    links = len(goodput.value)
    return Ratio(per_watt=np.zeros(links), fixed=np.full(links, 1 / links), goodput=goodput, pooling=pooling)


class Criterion(ABC):
    """An objective. A subclass gives a `description`, `formulate`, and one or both of `terms` and `ratio`."""

    description: Description
    needs: ClassVar[tuple[str, ...]] = ()
    """The optional network keys that must be given."""
    needs_targets: ClassVar[bool] = False
    """Whether the network must have a target."""
    pools_circuit_power: ClassVar[bool] = True
    """Whether the links' circuit powers matter only through their sum."""
    takes_zero_weights: ClassVar[bool] = True
    """Whether its `cost_form` holds for a link that has a target, but a weight of 0."""

    @property
    def name(self) -> str:
        return self.description.name

    @property
    def combine(self) -> int:
        """Return how the links' terms combine: WORST or AVERAGE."""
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
        """Return each link's term with two derivatives in its SINR, or None if the cost has no terms.

        A term is at least 0, and it is +∞ outside the cost's domain. Where it would pass `ceiling`, it may instead go
        on as any smooth rise, which leads a line search back into the domain.
        """
        return None

    def ratio(self, point: OperatingPoint) -> Ratio | None:
        """Return the parts of N / T, or None if the cost has no ratio."""
        return None

    @abstractmethod
    def formulate(self, form: Formulation) -> Any:
        """Return the value as a Pyomo expression. It must not get worse as any link's SINR rises."""

    def rate_unit(self, network: Network) -> float:
        """Return the unit, in bit/s, in which `formulate` gets the bit rates R.

        It may differ from 1 only if the cost is proportional to 1 / R.
        """
        return 1.0

    def needs_stable_queues(self, network: Network) -> bool:
        """Tell whether the cost is infinite while any link's queue is unstable."""
        return False

    def needs_every_link(self, network: Network) -> bool:
        """Tell whether the cost is infinite while any link that counts is off."""
        return self.needs_stable_queues(network)

    def why_infinite(self, point: OperatingPoint) -> str:
        """Return a sentence that tells the user why the cost is infinite at this point."""
        return "The cost is infinite at these powers."

    def floor(self, network: Network) -> float | None:
        """Return a part of the cost that no method can avoid, or None if it has none."""
        return None

    def cost_form(self, network: Network) -> CostForm | None:
        """Return the cost as kernels and bounds take it, or None if it has no such form."""
        return None
