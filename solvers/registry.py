"""The built-in solvers, by name."""

from typing import TypeGuard

from wattwait.models.problem import Problem, why_no_kernels
from wattwait.solvers.base import BuiltInSolver
from wattwait.solvers.classic.baselines import FullPower, MaxMin, RandomLevels
from wattwait.solvers.classic.fplinq import Fplinq
from wattwait.solvers.classic.fractional import Fractional
from wattwait.solvers.classic.greedy import Greedy
from wattwait.solvers.classic.itlinq import Itlinq
from wattwait.solvers.classic.least_power import LeastPower
from wattwait.solvers.classic.rounded import Rounded
from wattwait.solvers.classic.wmmse import Wmmse
from wattwait.solvers.distributed.agent_solver import FoschiniMiljanicSolver, PricingSolver
from wattwait.solvers.distributed.game import Game
from wattwait.solvers.external.ipopt import Ipopt, IpoptDirect
from wattwait.solvers.external.precomputed import Precomputed
from wattwait.solvers.external.pyomo.solver import Pyomo
from wattwait.solvers.external.scip import ScipSearch
from wattwait.solvers.external.scipy_minimize import Scipy
from wattwait.solvers.global_search.local_search import LocalSearch
from wattwait.solvers.global_search.solver import Global
from wattwait.solvers.mbi.smooth import MbiSmooth
from wattwait.solvers.mbi.solver import Mbi
from wattwait.solvers.newton.solver import Newton
from wattwait.solvers.policies.fixed import Fixed
from wattwait.solvers.policies.max_weight.solver import MaxWeight
from wattwait.solvers.schedules.table import why_no_table

SOLVERS: dict[str, type[BuiltInSolver]] = {
    "game": Game,
    "pricing": PricingSolver,
    "foschini-miljanic": FoschiniMiljanicSolver,
    "mbi": Mbi,
    "mbi-smooth": MbiSmooth,
    "newton": Newton,
    "global": Global,
    "local-search": LocalSearch,
    "ipopt": Ipopt,
    "ipopt-direct": IpoptDirect,
    "scipy": Scipy,
    "pyomo": Pyomo,
    "scip": ScipSearch,
    "wmmse": Wmmse,
    "fractional": Fractional,
    "least-power": LeastPower,
    "full-power": FullPower,
    "max-min": MaxMin,
    "fplinq": Fplinq,
    "itlinq": Itlinq,
    "greedy": Greedy,
    "random": RandomLevels,
    "rounded": Rounded,
    "file": Precomputed,
    "fixed": Fixed,
    "max-weight": MaxWeight,
}


_NAMES: dict[type, str] = {kind: name for name, kind in SOLVERS.items()}


def local_solver(problem: Problem) -> BuiltInSolver:
    """Return the local method that suits a problem. It is `scipy` or `rounded` only where no kernels apply."""
    if problem.network.levels is not None:
        return Rounded() if why_no_table(problem) else LocalSearch()
    return Scipy() if why_no_kernels(problem) else Newton()


def built_in_name(solver: object) -> str | None:
    """Return the name of a built-in solver, or None for any other."""
    return _NAMES.get(type(solver))


def is_built_in(solver: object) -> TypeGuard[BuiltInSolver]:
    """Tell whether all of a solver's code is ours, so that its proofs can be trusted.

    It goes by the exact class and is not a trait, since a user's subclass would inherit a trait.
    """
    return type(solver) in _NAMES
