"""Which of the paper's conditions a success function meets, and what is lost when one fails."""

import math
from typing import NamedTuple

import numpy as np

from wattwait.models.network.success import BuiltInSuccess, Sigmoid, SuccessFunction


class Properties(NamedTuple):
    starts_at_zero: bool = True
    sublinear: bool = True
    increasing: bool = True
    concave: bool = True
    log_concave: bool = True
    derivatives_agree: bool = True

    def losses(self) -> list[str]:
        """One sentence for each condition that fails."""
        return [loss for holds, loss in zip(self, _LOSSES, strict=True) if not holds]

    @property
    def allow_proof(self) -> bool:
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
    """Known in closed form for the built-in functions. A user's own is sampled for γ from 1e-6 to 1e9."""
    if isinstance(success, BuiltInSuccess):
        return Properties(concave=not (isinstance(success, Sigmoid) and (success.parameter > 1).any()))
    return sample_properties(success)


def why_no_expression(success: SuccessFunction) -> str | None:
    if success.expression(1.0, 0, math) is None:
        return "The success function has no modelling expression. Give it a method `expression`."
    return None


def sample_properties(success: SuccessFunction) -> Properties:
    sinr = np.geomspace(1e-6, 1e9, 1501)[:, None]
    step, slack = 1e-5, 1e-7
    with np.errstate(all="ignore"):
        value, at_zero = success.value(sinr), success.value(np.zeros((1, 1)))
        slope, curvature = sinr * success.derivative(sinr), sinr**2 * success.second_derivative(sinr)
        above, below = sinr * (1 + step), sinr * (1 - step)
        sampled_slope = (success.value(above) - success.value(below)) / (2 * step)
        sampled_curvature = sinr * (success.derivative(above) - success.derivative(below)) / (2 * step)
    size = np.abs(value) + np.abs(slope) + np.abs(curvature) + 1e-6 * np.abs(value[750]).max()
    return Properties(
        starts_at_zero=bool((np.abs(at_zero) <= 1e-12).all() and (value >= 0).all()),
        sublinear=bool((value[-1] / sinr[-1] < 0.9 * value[-301] / sinr[-301]).all()),
        increasing=bool((slope >= 0).all() and (value[-1] > value[0]).all()),
        concave=bool((curvature <= slack * size).all()),
        log_concave=bool((value * (slope + curvature) - slope**2 <= slack * size**2).all()),
        derivatives_agree=bool(
            (np.abs(sampled_slope - slope) + np.abs(sampled_curvature - curvature) <= 1e-4 * size).all()
        ),
    )
