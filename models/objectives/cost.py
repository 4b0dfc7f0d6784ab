"""An objective's cost and its derivatives at one point, in arrays.

The cost is the links' terms, combined, plus the ratio N / T of the consumption to the goodput. The worst term has no
derivative, so the derivatives are those of a weighted sum, whose weights the caller chooses:

    F = Σ weights_k term_k + N / T

Here p is the powers and γ the SINRs. Their logarithms are x = log p and g = log γ.
"""

import math
from typing import NamedTuple

import numpy as np

from wattwait.models.network.cost_form import GEOMETRIC, PER_WATT, WORST, combined
from wattwait.models.network.operating_point import OperatingPoint, Terms
from wattwait.models.objectives.base import Criterion, Ratio
from wattwait.models.support.arrays import Array

_LEAST_GOODPUT = 1e-100
"""Under a ceiling T counts as at least this, so that N / T is finite where nothing is delivered."""


class _PooledRatio(NamedTuple):
    """N / T at one point, in a form that is the same for every pooling."""

    pooling: int
    consumption: float
    per_watt: Array
    """∂N/∂p."""
    goodputs: Terms
    """Each link's part of T, and the derivatives of T in that link's SINR."""
    dilution: Array
    """−∂ log goodput_k / ∂p_k at a fixed SINR. It is 0 unless each goodput is per watt that its link draws."""


class Cost:
    """An objective at one point. Its `value` is the combined `terms` plus the `ratio`.

    With a finite `ceiling` the value is finite everywhere, as `Criterion.terms` describes.
    """

    @np.errstate(all="ignore")
    def __init__(self, objective: Criterion, point: OperatingPoint, ceiling: float = math.inf) -> None:
        self.point = point
        zeros = np.zeros(len(point.power))

        terms = objective.terms(point, ceiling)
        self.terms = Terms(zeros, zeros, zeros) if terms is None else terms
        self.has_epigraph = terms is not None and objective.combine == WORST
        """Whether a smooth model needs a variable for the worst term."""

        ratio = objective.ratio(point)
        if ratio is None:
            # Nothing is consumed and something is delivered, so N / T is 0.
            ratio = Ratio(per_watt=zeros, fixed=zeros, goodput=Terms(zeros + 1, zeros, zeros))
        self._pooled = _pool(ratio, point.power)
        self.goodput = self._pooled.goodputs.value.sum()
        if ceiling != math.inf:
            self.goodput = max(self.goodput, _LEAST_GOODPUT)
        self.ratio = float(self._pooled.consumption / self.goodput)

        self.value = combined(objective.combine, self.terms.value) + self.ratio

    @property
    def smooth_weight(self) -> float:
        """Return each term's weight in the part of the cost that has derivatives."""
        return 0.0 if self.has_epigraph else 1 / len(self.point.power)

    def by_sinr(self, weights: Array | float) -> Array:
        """Return ∂F/∂γ, at fixed powers."""
        slope: Array = weights * self.terms.slope - self.ratio / self.goodput * self._pooled.goodputs.slope
        return slope

    def gradient(self, weights: Array | float) -> Array:
        """Return dF/dp. A power acts on the ratio directly, and on all of F through the SINRs."""
        pooled = self._pooled
        direct = (pooled.per_watt + self.ratio * pooled.goodputs.value * pooled.dilution) / self.goodput
        gradient: Array = direct + self.point.through_sinr(self.by_sinr(weights))
        return gradient

    def log_hessian(
        self, beta: Array, weights: Array | float, scale: float = 1.0, on_log_sinr: Array | float = 0.0
    ) -> Array:
        """Return the Hessian in x of  Σ weights_k term_k + scale · N / T + Σ on_log_sinr_k g_k.

        `beta` is β as a full matrix. The result has three parts: what acts through the SINRs, what each power does
        directly, and the products of first derivatives that the quotient N / T brings.
        """
        pooled = self._pooled
        goodputs = pooled.goodputs
        power = self.point.power
        sinr = self.point.sinr
        jacobian = self.point.log_jacobian(beta)  # ∂g/∂x
        by_goodput = -scale * self.ratio / self.goodput  # the derivative of scale · N / T in T

        # The first two derivatives in each link's g, with N / T taken as linear in T.
        slope = sinr * (weights * self.terms.slope + by_goodput * goodputs.slope)
        curvature = slope + sinr**2 * (weights * self.terms.curvature + by_goodput * goodputs.curvature)
        slope = slope + on_log_sinr

        # Through the SINRs. If s is each power's share in γ_k's denominator, then g_k has the Hessian s sᵀ − diag(s).
        shares = np.eye(len(power)) - jacobian
        matrix = (jacobian.T * curvature) @ jacobian + (shares.T * slope) @ shares

        # Directly: a power raises N, and it may dilute its own link's goodput.
        of_consumption = scale * pooled.per_watt * power / self.goodput
        log_dilution = pooled.dilution * power
        of_dilution = by_goodput * goodputs.value * log_dilution * (2 * log_dilution - 1)
        matrix[np.diag_indices(len(power))] += of_consumption - slope @ shares + of_dilution

        # The products of first derivatives are `cross` plus its transpose.
        log_goodput_gradient = ((sinr * goodputs.slope) @ jacobian - goodputs.value * log_dilution) / self.goodput
        along_gradient = scale * self.ratio
        if pooled.pooling == GEOMETRIC:
            # A geometric mean curves up along its own gradient, which halves this part.
            along_gradient = along_gradient * 0.5
        cross = np.outer(log_goodput_gradient, along_gradient * log_goodput_gradient - of_consumption)
        if pooled.pooling == PER_WATT:
            # A link's power also dilutes the slope of its goodput in g.
            cross -= (by_goodput * sinr * goodputs.slope * log_dilution)[:, None] * jacobian

        hessian: Array = matrix + cross + cross.T
        return hessian


def _pool(ratio: Ratio, power: Array) -> _PooledRatio:
    """Return the ratio at these powers, with T as a plain sum over the links whatever the pooling is."""
    links = len(power)
    zeros = np.zeros(links)
    if ratio.pooling == PER_WATT:
        drawn = ratio.per_watt * power + ratio.fixed
        efficiencies = ratio.goodput.times(1 / drawn)
        dilution = ratio.per_watt / drawn
        return _PooledRatio(PER_WATT, consumption=1.0, per_watt=zeros, goodputs=efficiencies, dilution=dilution)

    consumption = ratio.per_watt @ power + ratio.fixed.sum()
    goodputs = ratio.goodput
    if ratio.pooling == GEOMETRIC:
        # T = exp Σ goodput_k. Its derivatives gain the factor T, and each link is given an equal part of it.
        mean = np.exp(goodputs.value.sum())
        goodputs = goodputs.times(mean)._replace(value=np.full(links, mean / links))
    return _PooledRatio(ratio.pooling, consumption, ratio.per_watt, goodputs, dilution=zeros)
