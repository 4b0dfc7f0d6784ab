"""The formulas of the built-in success functions, and the scalar forms that kernels call.

In a kernel, `curve` is one of the codes below, or a user's `SuccessFunction`. `parameter` is the link's δ, W or Q.
"""

from typing import Any

import numpy as np

from wattwait.models.support.compiled import compiled_as, jitable

EXPONENTIAL, SHANNON, SIGMOID = 0, 1, 2
LN2 = float(np.log(2.0))


@jitable
def formula(curve: int, parameter: Any, sinr: Any) -> tuple[Any, Any, Any]:
    """S(γ), S'(γ) and S''(γ), for scalars or arrays: (4), Remark 1 and (5)."""
    if curve == EXPONENTIAL:
        slope = parameter * np.exp(-parameter * sinr)
        return -np.expm1(-parameter * sinr), slope, -parameter * slope
    if curve == SHANNON:
        slope = parameter / (LN2 * (1.0 + sinr))
        return parameter * np.log1p(sinr) / LN2, slope, -slope / (1.0 + sinr)
    miss = np.exp(-sinr)
    # log(1 − e^−γ) as −log1p(1 / expm1(γ)) keeps its digits at both ends, where Q would magnify a loss.
    log_bit = -np.log1p(1.0 / np.expm1(np.maximum(sinr, 1e-150)))
    slope = parameter * miss * np.exp((parameter - 1.0) * log_bit)
    return np.exp(parameter * log_bit) * (sinr > 0.0), slope, slope * ((parameter - 1.0) * miss / np.exp(log_bit) - 1.0)


@jitable
def inverse_formula(curve: int, parameter: Any, success: Any) -> Any:
    """S⁻¹, which is +∞ for a success that no SINR reaches."""
    if curve == SHANNON:
        return np.expm1(success * LN2 / parameter)
    reachable = np.minimum(success, 1.0)
    if curve == EXPONENTIAL:
        return -np.log1p(-reachable) / parameter
    return np.log1p(1.0 / np.expm1(np.abs(np.log(reachable)) / parameter))


def _scalar_formula(curve: int, parameter: float, sinr: float) -> tuple[float, float, float]:
    if curve == EXPONENTIAL and parameter * sinr > 1.0:
        # Here 1 − e^−u loses no digits, so the innermost loops need one exponential, not two.
        miss = np.exp(-parameter * sinr)
        return 1.0 - miss, parameter * miss, -parameter * parameter * miss
    return formula(curve, parameter, sinr)


@compiled_as(_scalar_formula)
def success_terms(curve: Any, parameter: float, sinr: float) -> tuple[float, float, float]:
    """S(γ), S'(γ) and S''(γ) of one link."""
    if isinstance(curve, int):
        return formula(curve, parameter, sinr)
    return curve.value(sinr), curve.derivative(sinr), curve.second_derivative(sinr)


@compiled_as(inverse_formula)
def target_sinr(curve: Any, parameter: float, success: float) -> Any:
    """S⁻¹ of one link."""
    return inverse_formula(curve, parameter, success) if isinstance(curve, int) else np.float64(curve.inverse(success))


@jitable
def log_terms(curve: Any, parameter: float, sinr: float) -> tuple[float, float, float]:
    """S and its two derivatives in g = log γ."""
    value, slope, curvature = success_terms(curve, parameter, sinr)
    return value, sinr * slope, sinr * (slope + sinr * curvature)


def _curvature_formula(curve: int, parameter: float, low: float, high: float) -> Any:
    if curve == EXPONENTIAL:
        # u (1 − u) e^−u, with u = δγ, peaks at (3 − √5) / 2 and is negative beyond 1.
        if parameter * low >= 1.0:
            return 0.0
        u = min(max(0.3819660112501051, parameter * low), parameter * high)
        return u * (1.0 - u) * np.exp(-u)
    if curve == SHANNON:
        peak = min(max(1.0, low), high)
        return parameter * peak / (LN2 * (1.0 + peak) ** 2)
    # Q r S ((Q − 1) r + 1 − γ), where r = γ / (e^γ − 1) and the bracket fall while S rises.
    r = low / np.expm1(low) if low > 0.0 else 1.0
    return parameter * r * formula(curve, parameter, high)[0] * max(0.0, (parameter - 1.0) * r + (1.0 - low))


@compiled_as(_curvature_formula)
def curvature_ceiling(curve: Any, parameter: float, low: float, high: float) -> Any:
    """A number ≥ 0 that d²S/dg² does not exceed for γ in [low, high]; +∞ if none is known."""
    if isinstance(curve, int):
        return _curvature_formula(curve, parameter, low, high)
    bound = curve.curvature_bound(low, high)
    return np.inf if bound is None or np.isnan(bound) else max(0.0, bound)
