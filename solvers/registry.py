"""The built-in solvers, by name."""

from wattwait.solvers.base import BuiltInSolver
from wattwait.solvers.baselines import FullPower, MaxMin
from wattwait.solvers.game import Game
from wattwait.solvers.global_search import Global
from wattwait.solvers.ipopt import Ipopt
from wattwait.solvers.mbi import Mbi
from wattwait.solvers.newton import Newton
from wattwait.solvers.scip import Scip

SOLVERS: dict[str, type[BuiltInSolver]] = {
    "game": Game,
    "mbi": Mbi,
    "ipopt": Ipopt,
    "newton": Newton,
    "global": Global,
    "scip": Scip,
    "full-power": FullPower,
    "max-min": MaxMin,
}
