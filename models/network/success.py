"""Success functions S(γ): the share of a link's rate that gets through at SINR γ.

A user's own is any subclass of `SuccessFunction`. The three built-in kinds take their formulas from `curves.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from wattwait.models.network import curves
from wattwait.models.network.values import per_link, require
from wattwait.models.support.arrays import Array
from wattwait.models.support.errors import InputError, unknown
from wattwait.models.support.text import plain_text

_SAMPLED_LOG_SINRS = np.arange(-100.0, 101.0)
"""The default inverse evaluates S at these values of log γ, which are 1 apart, to bracket each root."""
_LOG_SINR_TOLERANCE = 1e-17
_JUST_OVER_ONE = 1 + 1e-9


class SuccessFunction(ABC):
    """Subclass this for a success function of your own, shared by all links.

    Methods take the SINR as a float or a NumPy array. S must rise from S(0) = 0.
    """

    @abstractmethod
    def value(self, sinr: Any) -> Any:
        """Return S(γ)."""

    @abstractmethod
    def derivative(self, sinr: Any) -> Any:
        """Return dS/dγ."""

    @abstractmethod
    def second_derivative(self, sinr: Any) -> Any:
        """Return d²S/dγ²."""

    def inverse(self, success: Any) -> Any:
        """Return S⁻¹, and +∞ where no SINR is enough. This default finds a root; a closed form is faster."""
        # Links often ask for the same success, so each distinct value is solved once.
        distinct, places = np.unique(np.float64(success), return_inverse=True)
        with np.errstate(all="ignore"):
            sampled = self.value(np.exp(_SAMPLED_LOG_SINRS))
            sinrs = np.array([_least_sinr(self, wanted, sampled) for wanted in distinct])
        return sinrs[places.reshape(np.shape(success))]

    def expression(self, sinr: Any, link: int, functions: Any) -> Any:
        """Return S as a modelling expression, made with `functions.exp` and `functions.log`, or else None."""
        return None

    def curvature_bound(self, low: float, high: float) -> float | None:
        """Return an upper bound on d²S/d(log γ)² for γ in [low, high]. Without one, nothing is proven."""
        return None


def _least_sinr(function: SuccessFunction, wanted: float, sampled: Array) -> float:
    """Return the SINR at which S reaches the wanted success. `sampled` is S at the _SAMPLED_LOG_SINRS."""
    from scipy.optimize import brentq

    if wanted <= 0:
        return 0.0
    is_enough = sampled > wanted
    if not is_enough.any():
        return np.inf

    def excess(log_sinr: float) -> Any:
        return function.value(np.exp(log_sinr)) - wanted

    first_enough = _SAMPLED_LOG_SINRS[is_enough.argmax()]
    try:
        root = brentq(excess, first_enough - 1, first_enough, xtol=_LOG_SINR_TOLERANCE)
    except ValueError:
        # There is no change of sign: the root is at the end of the range, or S is NaN before it.
        root = first_enough
    return float(np.exp(root))


@dataclass(frozen=True, eq=False)
class BuiltInSuccess(SuccessFunction):
    """A success function with one parameter per link, which kernels run compiled."""

    parameter: Array

    code: ClassVar[int]
    """The curve's code in `curves.py`."""
    kind: ClassVar[str]
    """The value of success.kind that chooses this function."""
    key: ClassVar[str]
    """The parameter's name in the table `success`."""
    default: ClassVar[float | None] = None
    """The parameter's value if it is left out. With None, it must be given."""
    least: ClassVar[float] = 0.0
    """The least value of the parameter, which must also be positive."""

    def terms(self, sinr: Any) -> tuple[Any, Any, Any]:
        """Return S(γ), S'(γ) and S''(γ) together."""
        with np.errstate(over="ignore"):
            return curves.formula(self.code, self.parameter, sinr)

    def value(self, sinr: Any) -> Any:
        return self.terms(sinr)[0]

    def derivative(self, sinr: Any) -> Any:
        return self.terms(sinr)[1]

    def second_derivative(self, sinr: Any) -> Any:
        return self.terms(sinr)[2]

    def inverse(self, success: Any) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            return curves.inverse_formula(self.code, self.parameter, success)


@dataclass(frozen=True, eq=False)
class Exponential(BuiltInSuccess):
    """S = 1 − e^(−δγ), equation (4)."""

    code = curves.EXPONENTIAL
    kind = "exponential"
    key = "delta"
    default = 1.0

    def expression(self, sinr: Any, link: int, functions: Any) -> Any:
        return 1 - functions.exp(-float(self.parameter[link]) * sinr)


@dataclass(frozen=True, eq=False)
class Shannon(BuiltInSuccess):
    """S = W log2(1 + γ), Remark 1."""

    code = curves.SHANNON
    kind = "shannon"
    key = "bandwidth"

    def expression(self, sinr: Any, link: int, functions: Any) -> Any:
        return float(self.parameter[link]) / curves.LN2 * functions.log(1 + sinr)


@dataclass(frozen=True, eq=False)
class Sigmoid(BuiltInSuccess):
    """S = (1 − e^(−γ))^Q, equation (5)."""

    code = curves.SIGMOID
    kind = "sigmoid"
    key = "bits"
    least = 1.0

    def expression(self, sinr: Any, link: int, functions: Any) -> Any:
        return (1 - functions.exp(-sinr)) ** float(self.parameter[link])


KINDS = {kind.kind: kind for kind in (Exponential, Shannon, Sigmoid)}


def success_function(description: object, links: int) -> SuccessFunction:
    """Return the function that the key `success` of a network describes: a table, a kind's name, or a function."""
    if isinstance(description, BuiltInSuccess):
        # Its parameter must be checked against this network's links.
        return _built_in_success(describe(description), links)
    if isinstance(description, SuccessFunction):
        return description
    if isinstance(description, str):
        return _built_in_success({"kind": description}, links)
    if isinstance(description, Mapping):
        return _built_in_success(description, links)
    raise InputError('success must be a table such as {"kind": "exponential", "delta": 1}.')


def _built_in_success(table: Mapping[str, Any], links: int) -> BuiltInSuccess:
    """Return the function of a table that has a kind and that kind's parameter. Both are checked."""
    name = kind_name(table.get("kind"))
    if name not in KINDS:
        raise unknown("success kind", name, KINDS)
    kind = KINDS[name]
    for key in table:
        if key not in ("kind", kind.key):
            raise unknown(f"key of {name} success", key, ["kind", kind.key])
    value = table.get(kind.key, kind.default)
    if value is None:
        raise InputError(f"{name} success needs its '{kind.key}'. Add the key success.{kind.key}.")
    place = f"success.{kind.key}"
    parameter = per_link(place, value, links)
    require(place, parameter, parameter > 0, "positive")
    require(place, parameter, parameter >= kind.least, f"at least {kind.least:g}")
    return kind(parameter)


def success_of_link(success: SuccessFunction, link: int) -> SuccessFunction:
    """Return the success function of one link, which holds no other link's parameter."""
    if not isinstance(success, BuiltInSuccess):
        return success
    return type(success)(success.parameter[link])


def can_pass_one(success: SuccessFunction, links: int) -> bool:
    """Tell whether S can be above 1 on any of so many links. If not, it is a probability."""
    return bool(np.isfinite(success.inverse(np.full(links, _JUST_OVER_ONE))).any())


def kind_name(given: object) -> str:
    """Return what was given for success.kind, spelled as in KINDS. The default is the exponential."""
    return Exponential.kind if given is None else plain_text(str(given)).lower()


def describe(success: BuiltInSuccess) -> dict[str, Any]:
    """Return the table `success` that makes this function again."""
    return {"kind": success.kind, success.key: success.parameter}
