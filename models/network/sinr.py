"""The SINR (1), and its inverse. ω is the noise plus the interference, as in (10)."""

from typing import Any

import numpy as np

from wattwait.models.support.compiled import jitable


@jitable
def sinr_at(alpha: Any, phi: Any, omega: Any, power: Any) -> Any:
    """γ = α p / (ω + φ p), for floats, arrays or modelling expressions."""
    return alpha * power / (omega + phi * power)


@jitable
def power_for_sinr(alpha: float, phi: float, omega: float, sinr: float) -> float:
    """The least power that reaches this SINR, by (18); +∞ if self-interference forbids it."""
    if sinr == 0.0:
        return 0.0
    headroom = alpha - phi * sinr
    return sinr * omega / headroom if headroom > 0.0 else np.inf
