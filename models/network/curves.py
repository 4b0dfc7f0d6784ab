"""The formulas of the built-in success functions, and the scalar forms that kernels call.

    EXPONENTIAL   S = 1 − e^(−δγ)       equation (4)
    SHANNON       S = W log2(1 + γ)     Remark 1
    SIGMOID       S = (1 − e^(−γ))^Q    equation (5)

γ is the SINR, and g = log γ. In a kernel, `curve` is one of these three codes, or a user's `SuccessFunction`.
`parameter` is the link's δ, W or Q.
"""

from typing import Any

import numpy as np

from wattwait.models.support.compiled import compiled_as, jitable

EXPONENTIAL = 0
SHANNON = 1
SIGMOID = 2

LN2 = float(np.log(2.0))

_LEAST_SIGMOID_SINR = 1e-150
"""A smaller SINR is raised to this inside the sigmoid's logarithm, which would be −∞ at 0."""
_EXPONENTIAL_PEAK = 0.3819660112501051
"""This is (3 − √5) / 2, the u at which u (1 − u) e^−u is greatest."""


@jitable
def formula(curve: int, parameter: Any, sinr: Any) -> tuple[Any, Any, Any]:
    """Return S(γ), S'(γ) and S''(γ) of a built-in curve, for scalars or arrays."""
    if curve == EXPONENTIAL:
        slope = parameter * np.exp(-parameter * sinr)
        value = -np.expm1(-parameter * sinr)
        return value, slope, -parameter * slope
    if curve == SHANNON:
        slope = parameter / (LN2 * (1.0 + sinr))
        value = parameter * np.log1p(sinr) / LN2
        return value, slope, -slope / (1.0 + sinr)

    # The sigmoid is the chance that none of Q bits is lost, when each is lost with the chance e^−γ.
    bit_error = np.exp(-sinr)
    # log(1 − e^−γ) as −log1p(1 / expm1(γ)) keeps its digits at both ends, where Q would magnify a loss.
    log_bit_success = -np.log1p(1.0 / np.expm1(np.maximum(sinr, _LEAST_SIGMOID_SINR)))
    slope = parameter * bit_error * np.exp((parameter - 1.0) * log_bit_success)
    # The last factor makes S(0) exactly 0. Unlike an `if`, it serves both scalars and arrays.
    value = np.exp(parameter * log_bit_success) * (sinr > 0.0)
    curvature = slope * ((parameter - 1.0) * bit_error / np.exp(log_bit_success) - 1.0)
    return value, slope, curvature


@jitable
def inverse_formula(curve: int, parameter: Any, success: Any) -> Any:
    """Return the SINR S⁻¹(success) of a built-in curve. It is +∞ for a success that no SINR reaches."""
    if curve == SHANNON:
        return np.expm1(success * LN2 / parameter)
    reachable = np.minimum(success, 1.0)
    if curve == EXPONENTIAL:
        return -np.log1p(-reachable) / parameter
    # The sigmoid's γ = −log(1 − S^(1/Q)), in a form that keeps its digits. Negating log 1 would give −0, not 0.
    return np.log1p(1.0 / np.expm1(np.abs(np.log(reachable)) / parameter))


def _scalar_formula(curve: int, parameter: float, sinr: float) -> tuple[float, float, float]:
    """Return `formula` for one link, as compiled code works it out."""
    if curve == EXPONENTIAL and parameter * sinr > 1.0:
        # Here 1 − e^(−δγ) loses no digits, so the innermost loops need one exponential, not two.
        failure = np.exp(-parameter * sinr)
        return 1.0 - failure, parameter * failure, -parameter * parameter * failure
    return formula(curve, parameter, sinr)


@compiled_as(_scalar_formula)
def success_terms(curve: Any, parameter: float, sinr: float) -> tuple[float, float, float]:
    """Return S(γ), S'(γ) and S''(γ) of one link."""
    if isinstance(curve, int):
        return formula(curve, parameter, sinr)
    return curve.value(sinr), curve.derivative(sinr), curve.second_derivative(sinr)


@compiled_as(inverse_formula)
def target_sinr(curve: Any, parameter: float, success: float) -> Any:
    """Return the SINR at which one link has this success, S⁻¹(success)."""
    if isinstance(curve, int):
        return inverse_formula(curve, parameter, success)
    return np.float64(curve.inverse(success))


@jitable
def curve_in_log_sinr(curve: Any, parameter: float, sinr: float) -> tuple[float, float, float]:
    """Return one link's S, dS/dg and d²S/dg²."""
    value, slope, curvature = success_terms(curve, parameter, sinr)
    return value, sinr * slope, sinr * (slope + sinr * curvature)


def _curvature_formula(curve: int, parameter: float, low: float, high: float) -> Any:
    """Return `curvature_ceiling` for a built-in curve."""
    if curve == EXPONENTIAL:
        # With u = δγ, d²S/dg² = u (1 − u) e^−u. It is negative beyond u = 1, and has a single peak before that.
        if parameter * low >= 1.0:
            return 0.0
        u = min(max(_EXPONENTIAL_PEAK, parameter * low), parameter * high)
        return u * (1.0 - u) * np.exp(-u)
    if curve == SHANNON:
        # d²S/dg² = W γ / (ln 2 (1 + γ)²), which has a single peak, at γ = 1.
        peak = min(max(1.0, low), high)
        return parameter * peak / (LN2 * (1.0 + peak) ** 2)

    # For the sigmoid, d²S/dg² = Q r S ((Q − 1) r + 1 − γ), where r = γ / (e^γ − 1).
    # Both r and the bracket fall with γ, so they are taken at `low`. S rises, so it is taken at `high`.
    r = low / np.expm1(low) if low > 0.0 else 1.0
    most_success = formula(curve, parameter, high)[0]
    most_bracket = max(0.0, (parameter - 1.0) * r + (1.0 - low))
    return parameter * r * most_success * most_bracket


@compiled_as(_curvature_formula)
def curvature_ceiling(curve: Any, parameter: float, low: float, high: float) -> Any:
    """Return a number ≥ 0 that d²S/dg² does not exceed for γ in [low, high]. It is +∞ if none is known."""
    if isinstance(curve, int):
        return _curvature_formula(curve, parameter, low, high)
    bound = curve.curvature_bound(low, high)
    if bound is None or np.isnan(bound):
        return np.inf
    return max(0.0, bound)
