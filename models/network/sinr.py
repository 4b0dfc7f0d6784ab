"""The SINR (1) of one link, and its inverse.

p is the link's power, α its direct gain and φ its self-interference gain. ω is the noise plus the interference, as
in (10).
"""

from typing import Any

import numpy as np

from wattwait.models.support.compiled import jitable


@jitable
def sinr_at(alpha: Any, phi: Any, omega: Any, power: Any) -> Any:
    """Return γ = α p / (ω + φ p), for floats, arrays or modelling expressions."""
    return alpha * power / (omega + phi * power)


@jitable
def power_for_sinr(alpha: float, phi: float, omega: float, sinr: float) -> float:
    """Return the least power that reaches this SINR, by (18). It is +∞ if self-interference forbids it."""
    if sinr == 0.0:
        return 0.0
    headroom = alpha - phi * sinr
    return sinr * omega / headroom if headroom > 0.0 else np.inf
