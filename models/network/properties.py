"""Which of the paper's conditions a success function S(γ) meets, and what is lost when one fails."""

import math
from typing import NamedTuple

import numpy as np

from wattwait.models.network.success import BuiltInSuccess, Sigmoid, SuccessFunction
from wattwait.models.support.arrays import Array

# A user's function is sampled at these SINRs, 100 to a decade.
_LEAST_SINR = 1e-6
_MOST_SINR = 1e9
_SAMPLES = 1501
_MIDDLE_SAMPLE = _SAMPLES // 2
_THREE_DECADES_BEFORE_THE_END = -301

_NEARLY_ZERO = 1e-12
"""S(0) may be this far from 0."""
_SUBLINEAR_SHARE = 0.9
"""S/γ is taken to tend to 0 if it falls below this share of itself over the last three decades."""
_DIFFERENCE_STEP = 1e-5
"""The central differences move γ by this share of itself."""

# The tolerances are shares of a sample's size, which is the sum of |S| and its two scaled derivatives.
_CONCAVITY_TOLERANCE = 1e-7
_DERIVATIVE_TOLERANCE = 1e-4
_LEAST_SIZE = 1e-6
"""This share of S at the middle sample is added to each size, so that a tolerance does not vanish where S does."""


class Properties(NamedTuple):
    """Whether each condition holds. `_LOSSES` spells them out, in the same order."""

    starts_at_zero: bool = True
    sublinear: bool = True
    increasing: bool = True
    concave: bool = True
    log_concave: bool = True
    derivatives_agree: bool = True

    def losses(self) -> list[str]:
        """Return one sentence for each condition that fails."""
        return [loss for holds, loss in zip(self, _LOSSES, strict=True) if not holds]

    @property
    def allows_proof(self) -> bool:
        """Whether the conditions hold that a proven bound rests on."""
        return self.starts_at_zero and self.increasing and self.log_concave and self.derivatives_agree


_LOSSES = (
    "Property 1 (S ≥ 0 and S(0) = 0) fails: the feasibility test may be wrong, and no gap is proven.",
    "Property 2 (S/γ → 0) fails: a link's cost need not have a minimum below Pmax, so Proposition 1 does not apply.",
    "Property 3 (S increases) fails: the feasibility test and the best responses may be wrong, and no gap is proven.",
    "Property 4 (S is concave) fails: the paper's proof of a unique equilibrium, and Algorithm 3, do not apply.",
    "Condition (19) (log S is concave in log γ) fails: the game may not converge, an MBI block may miss its global "
    "minimum, and no gap is proven.",
    "The derivatives do not match the values: solvers may stop at the wrong point, and no gap is proven.",
)


def success_properties(success: SuccessFunction) -> Properties:
    """Return the function's properties. Those of a built-in one are known, and a user's own is sampled."""
    if not isinstance(success, BuiltInSuccess):
        return sample_properties(success)
    is_s_shaped = isinstance(success, Sigmoid) and (success.parameter > 1).any()
    return Properties(concave=not is_s_shaped)


def why_no_expression(success: SuccessFunction) -> str | None:
    """Return why the function cannot be part of a Pyomo model, or None if it can."""
    if success.expression(1.0, 0, math) is None:
        return "The success function has no modelling expression. Give it a method `expression`."
    return None


def sample_properties(success: SuccessFunction) -> Properties:
    """Return the properties that the function shows for γ from 1e-6 to 1e9."""
    # The samples are a column, so that they broadcast against a parameter for each link.
    sinr = np.geomspace(_LEAST_SINR, _MOST_SINR, _SAMPLES)[:, None]
    with np.errstate(all="ignore"):
        value = success.value(sinr)
        value_at_zero = success.value(np.zeros((1, 1)))
        # As γ S' and γ² S'', the derivatives have the unit of S.
        slope = sinr * success.derivative(sinr)
        curvature = sinr**2 * success.second_derivative(sinr)
        differenced_slope, differenced_curvature = _central_differences(success, sinr)
    size = np.abs(value) + np.abs(slope) + np.abs(curvature) + _LEAST_SIZE * np.abs(value[_MIDDLE_SAMPLE]).max()

    earlier = _THREE_DECADES_BEFORE_THE_END
    grows_slower_than_sinr = value[-1] / sinr[-1] < _SUBLINEAR_SHARE * value[earlier] / sinr[earlier]
    # This is S² d²(log S)/d(log γ)².
    log_curvature = value * (slope + curvature) - slope**2
    mismatch = np.abs(differenced_slope - slope) + np.abs(differenced_curvature - curvature)
    return Properties(
        starts_at_zero=bool((np.abs(value_at_zero) <= _NEARLY_ZERO).all() and (value >= 0).all()),
        sublinear=bool(grows_slower_than_sinr.all()),
        increasing=bool((slope >= 0).all() and (value[-1] > value[0]).all()),
        concave=bool((curvature <= _CONCAVITY_TOLERANCE * size).all()),
        log_concave=bool((log_curvature <= _CONCAVITY_TOLERANCE * size**2).all()),
        derivatives_agree=bool((mismatch <= _DERIVATIVE_TOLERANCE * size).all()),
    )


def _central_differences(success: SuccessFunction, sinr: Array) -> tuple[Array, Array]:
    """Return an estimate of γ S' from the function's values, and one of γ² S'' from its first derivative."""
    above = sinr * (1 + _DIFFERENCE_STEP)
    below = sinr * (1 - _DIFFERENCE_STEP)
    slope = (success.value(above) - success.value(below)) / (2 * _DIFFERENCE_STEP)
    curvature = sinr * (success.derivative(above) - success.derivative(below)) / (2 * _DIFFERENCE_STEP)
    return slope, curvature
