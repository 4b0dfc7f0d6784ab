"""An objective's cost and gradient at one point, in arrays."""

import math

import numpy as np

from wattwait.models.network.coefficients import WORST, combined
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.base import Objective, Ratio
from wattwait.models.support.arrays import Array


class Cost:
    """value = the combined `terms` + `ratio`, which is N / T. With a `ceiling` it is finite everywhere."""

    @np.errstate(all="ignore")
    def __init__(self, objective: Objective, point: OperatingPoint, ceiling: float = math.inf) -> None:
        terms, ratio, zeros = objective.terms(point, ceiling), objective.ratio(point), np.zeros(len(point.power))
        self.point, self.terms = point, terms or Terms(zeros, zeros, zeros)
        self.has_epigraph = terms is not None and objective.combine == WORST
        """Whether a smooth model needs a variable for the worst term."""
        self.per_watt, fixed, self.goodputs = ratio or Ratio(zeros, 0.0, Terms(zeros + 1, zeros, zeros))
        self.goodput = max(self.goodputs.value.sum(), -math.inf if ceiling == math.inf else 1e-100)
        self.ratio = float((self.per_watt @ point.power + fixed) / self.goodput)
        self.value = combined(objective.combine, self.terms.value) + self.ratio

    @property
    def smooth_weight(self) -> float:
        """Each term's weight in the part of the cost that has derivatives."""
        return 0.0 if self.has_epigraph else 1 / len(self.point.power)

    def by_sinr(self, weights: Array | float) -> Array:
        """∂/∂γ of Σ weights_k term_k + N / T."""
        slope: Array = weights * self.terms.slope - self.ratio / self.goodput * self.goodputs.slope
        return slope

    def gradient(self, weights: Array | float) -> Array:
        """∂/∂p of the same."""
        gradient: Array = self.per_watt / self.goodput + self.point.through_sinr(self.by_sinr(weights))
        return gradient
