"""An objective's cost and its derivatives at one point, in arrays."""

import math

import numpy as np

from wattwait.models.network.cost_form import GEOMETRIC, PER_WATT, WORST, combined
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.base import Criterion, Ratio
from wattwait.models.support.arrays import Array


class Cost:
    """value = the combined `terms` + `ratio`, which is N / T. With a `ceiling` it is finite everywhere."""

    @np.errstate(all="ignore")
    def __init__(self, objective: Criterion, point: OperatingPoint, ceiling: float = math.inf) -> None:
        terms, ratio, zeros = objective.terms(point, ceiling), objective.ratio(point), np.zeros(len(point.power))
        self.point, self.terms = point, terms or Terms(zeros, zeros, zeros)
        self.has_epigraph = terms is not None and objective.combine == WORST
        """Whether a smooth model needs a variable for the worst term."""
        per_watt, fixed, goodputs, self._pooling = ratio or Ratio(zeros, zeros, Terms(zeros + 1, zeros, zeros))
        consumption, self._dilution = per_watt @ point.power + fixed.sum(), zeros
        """−∂ log goodput_k / ∂p_k at a fixed SINR."""
        if self._pooling == PER_WATT:
            drawn = per_watt * point.power + fixed
            goodputs, self._dilution, per_watt, consumption = goodputs.times(1 / drawn), per_watt / drawn, zeros, 1.0
        elif self._pooling == GEOMETRIC:
            mean = np.exp(goodputs.value.sum())
            goodputs = goodputs.times(mean)._replace(value=zeros + mean / len(zeros))
        self.per_watt, self.goodputs = per_watt, goodputs
        """Each link's part of T, and the derivatives of T in its SINR."""
        self.goodput = max(goodputs.value.sum(), -math.inf if ceiling == math.inf else 1e-100)
        self.ratio = float(consumption / self.goodput)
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
        direct = (self.per_watt + self.ratio * self.goodputs.value * self._dilution) / self.goodput
        gradient: Array = direct + self.point.through_sinr(self.by_sinr(weights))
        return gradient

    def log_hessian(
        self, beta: Array, weights: Array | float, scale: float = 1.0, on_log_sinr: Array | float = 0.0
    ) -> Array:
        """∂²/∂x² of Σ weights_k term_k + scale · N / T + Σ on_log_sinr_k g_k, given β as a matrix."""
        power, sinr, growth = self.point.power, self.point.sinr, self.point.log_jacobian(beta)
        (goodput, slope, curvature), on_goodput = self.goodputs, -scale * self.ratio / self.goodput
        # The first two derivatives in each link's g.
        first = sinr * (weights * self.terms.slope + on_goodput * slope)
        second = first + sinr**2 * (weights * self.terms.curvature + on_goodput * curvature)
        first, shares, diluted = first + on_log_sinr, np.eye(len(power)) - growth, self._dilution * power
        direct = scale * self.per_watt * power / self.goodput
        matrix = (growth.T * second) @ growth + (shares.T * first) @ shares
        matrix[np.diag_indices(len(power))] += (
            direct - first @ shares + on_goodput * goodput * diluted * (2 * diluted - 1)
        )
        of_log_goodput = ((sinr * slope) @ growth - goodput * diluted) / self.goodput
        # A geometric mean curves up along its own gradient, which halves this part.
        along = scale * self.ratio * (0.5 if self._pooling == GEOMETRIC else 1.0)
        cross = np.outer(of_log_goodput, along * of_log_goodput - direct)
        if self._pooling == PER_WATT:
            cross -= (on_goodput * sinr * slope * diluted)[:, None] * growth
        hessian: Array = matrix + cross + cross.T
        return hessian
