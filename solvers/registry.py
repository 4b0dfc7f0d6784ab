"""The built-in solvers, by name."""

from typing import TypeGuard

from wattwait.solvers.base import BuiltInSolver
from wattwait.solvers.baselines import FullPower, MaxMin
from wattwait.solvers.game import Game
from wattwait.solvers.global_search import Global
from wattwait.solvers.ipopt import Ipopt
from wattwait.solvers.ipopt_direct import IpoptDirect
from wattwait.solvers.mbi import Mbi
from wattwait.solvers.mbi_smooth import MbiSmooth
from wattwait.solvers.newton import Newton
from wattwait.solvers.precomputed import File
from wattwait.solvers.pyomo_any import Pyomo
from wattwait.solvers.scip import Scip
from wattwait.solvers.scipy_minimize import Scipy

SOLVERS: dict[str, type[BuiltInSolver]] = {
    "game": Game,
    "mbi": Mbi,
    "mbi-smooth": MbiSmooth,
    "newton": Newton,
    "global": Global,
    "ipopt": Ipopt,
    "ipopt-direct": IpoptDirect,
    "scipy": Scipy,
    "pyomo": Pyomo,
    "scip": Scip,
    "full-power": FullPower,
    "max-min": MaxMin,
    "file": File,
}


def is_built_in(solver: object) -> TypeGuard[BuiltInSolver]:
    """A user's subclass of one is not."""
    return type(solver) in SOLVERS.values()
