"""The form of a cost, as kernels and bounds take it. Each objective states its cost in this one form:

    combine_k  term_weight_k / (S_k − offset_k)  +  N / T

S_k is a rising curve of link k's SINR. It is the success function in the paper's problems, and the rate in the others.
The first part is the links' *terms*. In the ratio, N is the *consumption* and T is the *goodput*:

    N = Σ (per_watt_k p_k + fixed_k)        T = Σ goodput_weight_k S_k

`pooling` can make the ratio another way. Either part of the cost may be absent.
"""

from typing import Any, NamedTuple

import numpy as np

from wattwait.models.network.curves import SHANNON
from wattwait.models.network.network import Network
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.support.arrays import Array, frozen
from wattwait.models.support.compiled import jitable

# How the links' terms combine. These are integers because kernels read them.
AVERAGE = 0
WORST = 1

# How the links' goodputs are pooled in the ratio N / T.
SUMMED = 0
"""T = Σ goodput_weight_k S_k."""
GEOMETRIC = 1
"""T = Π S_k ^ goodput_weight_k."""
PER_WATT = 2
"""N = 1, and T = Σ goodput_weight_k S_k / (per_watt_k p_k + fixed_k)."""
UNCOUNTED = 3
"""T = 1."""


class CostForm(NamedTuple):
    """The constants in the formula above. Each array is read-only, and has one value for each link."""

    curve: Any
    """S, as a code of `curves`, or as the user's own `SuccessFunction`."""
    parameter: Array
    """The parameter of a built-in curve."""
    term_weight: Array
    """It is 0 on every link if the cost has no terms."""
    offset: Array
    goodput_weight: Array
    per_watt: Array
    fixed: Array
    combine: int
    pooling: int


def rate_form(network: Network) -> CostForm:
    """Return the form of 1 / Σ weight_k r_k. The other costs of rates differ from it in a few fields."""
    zeros = on_every_link(network, 0.0)
    return CostForm(
        curve=SHANNON,
        parameter=on_every_link(network, 1.0),
        term_weight=zeros,
        offset=zeros,
        goodput_weight=network.weight,
        per_watt=zeros,
        fixed=on_every_link(network, 1 / network.links),
        combine=AVERAGE,
        pooling=SUMMED,
    )


def margin_form(network: Network, has_queues: bool) -> CostForm:
    """Return the form of one over the least margin. A link's margin is S − λ if it has a queue, and else its rate."""
    zeros = on_every_link(network, 0.0)
    ones = on_every_link(network, 1.0)
    of_rates = rate_form(network)._replace(term_weight=ones, goodput_weight=ones, fixed=zeros, combine=WORST)
    if not has_queues:
        return of_rates
    curve, parameter = success_curve(network)
    return of_rates._replace(curve=curve, parameter=parameter, offset=network.arrival)


def success_curve(network: Network) -> tuple[Any, Array]:
    """Return the `curve` and the `parameter` that stand for the network's success function."""
    success = network.success
    if isinstance(success, BuiltInSuccess):
        return success.code, success.parameter
    return success, on_every_link(network, 0.0)


def on_every_link(network: Network, value: float) -> Array:
    """Return a read-only array that gives every link this value."""
    return frozen(np.full(network.links, value))


@jitable
def combined(combine: int, terms: Array) -> float:
    """Return the worst of the terms or their average, as `combine` says."""
    if combine == WORST:
        return float(terms.max())
    return float(terms.sum() / len(terms))
