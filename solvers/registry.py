"""The built-in solvers, by name."""

from wattwait.solvers.base import BuiltInSolver
from wattwait.solvers.baselines import FullPower, MaxMin
from wattwait.solvers.game import Game
from wattwait.solvers.ipopt import Ipopt
from wattwait.solvers.mbi import Mbi

SOLVERS: dict[str, type[BuiltInSolver]] = {
    "game": Game,
    "mbi": Mbi,
    "ipopt": Ipopt,
    "full-power": FullPower,
    "max-min": MaxMin,
}
