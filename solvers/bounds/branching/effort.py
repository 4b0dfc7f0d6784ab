"""Rough costs of the steps of a search, in microseconds.

The search shares its time by these, not by the clock. So unless a limit ends it, it always takes the same steps.
"""

from wattwait.models.network.coefficients import Coefficients
from wattwait.models.network.cost_form import WORST
from wattwait.models.network.curves import SIGMOID
from wattwait.solvers.bounds.stations.loads import Loads

_UNCOMPILED = 100.0


def newton_effort(coeffs: Coefficients) -> float:
    return _slowed(coeffs, 600 + 30 * len(coeffs.alpha) + coeffs.beta.outer.size / 5)


def sweep_effort(coeffs: Coefficients) -> float:
    """Of the search over which links are on."""
    return _slowed(coeffs, len(coeffs.alpha) * (0.5 + len(coeffs.alpha) / 25))


def wmmse_round_effort(coeffs: Coefficients) -> float:
    return _slowed(coeffs, 1 + len(coeffs.alpha) / 15 + coeffs.beta.outer.size / 1500)


def power_box_effort(coeffs: Coefficients) -> float:
    return _slowed(coeffs, 4 + 0.7 * len(coeffs.alpha) + coeffs.beta.outer.size / 500)


def sinr_box_effort(coeffs: Coefficients) -> float:
    return newton_effort(coeffs) / 5


def load_box_effort(coeffs: Coefficients, loads: Loads) -> float:
    links, count = loads.feeds.shape
    duals, has_humps = (
        count + links * (coeffs.cost.combine == WORST),
        coeffs.cost.curve == SIGMOID or loads.psi.min() < 0,
    )
    return float(5 + links * (10 if has_humps else 1) + (links * count**2 + duals**3) / 800)


def _slowed(coeffs: Coefficients, effort: float) -> float:
    return effort * _UNCOMPILED if coeffs.interpreted else effort
