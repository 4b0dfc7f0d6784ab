"""The studies behind the paper's figures, as the keys of a study file."""

from typing import Any

STRICT, LOOSE = "(a) game, θ = 0.999", "(b) game, θ = 0.99"
MBI = "(c) MBI"
STRICT_ERRORS, LOOSE_ERRORS = "game, θ = 0.999, errors", "game, θ = 0.99, errors"

P_MAX = [-40, -35, -30, -25, -20, -15, -10]
PRINTED_ROUNDS = {
    LOOSE: {-40: 2.31, -30: 3.56, -20: 5.42, -10: 12.36},
    STRICT: {-40: 2.31, -30: 3.56, -20: 9.23, -10: 35.11},
}
"""Table I of the paper, by Pmax in dBW."""
FITTED_GAIN_DB = -100

_GAMES = [f'game[theta=0.999,label="{STRICT}"]', f'game[theta=0.99,label="{LOOSE}"]']
_MBI = f'mbi[label="{MBI}"]'
_ERRORS = [f'game[theta=0.999,error=0.3,label="{STRICT_ERRORS}"]', f'game[theta=0.99,error=0.3,label="{LOOSE_ERRORS}"]']


def _study(problem: str, solvers: list[str], options: str = "", p_max: list[int] = P_MAX) -> dict[str, Any]:
    return {"scenarios": [f"massive-mimo[p_max_dbw={p_max}{options}]"], "problems": [problem], "solvers": solvers}


STUDIES = {
    "mean": _study("mean", [*_GAMES, _MBI, *_ERRORS]),
    "rho-10": _study("mean", [*_GAMES, _MBI], ",rho=10"),
    "max": _study("max", [_MBI]),
    "fitted": _study("mean", _GAMES, f",reference_gain_db={FITTED_GAIN_DB}", list(PRINTED_ROUNDS[LOOSE])),
}
