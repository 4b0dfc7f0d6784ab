"""What all our ways to IPOPT share: the options that it starts from, and the codes with which it ends."""

from enum import IntEnum
from typing import Any

from wattwait.models.problem import Problem, links_may_be_off
from wattwait.solvers.external.ipopt_backend import LINEAR_SOLVER

_MOST_VIOLATION = 1e-9
"""How far IPOPT's answer may miss a constraint."""

DEFAULTS = {"bound_relax_factor": 0.0, "constr_viol_tol": _MOST_VIOLATION, "tol": 1e-10, "sb": "yes"}
"""The options on every way to IPOPT.

Its own defaults let it step outside the bounds, where a queue is unstable and θ is missed. `sb` hides its banner.
"""

IN_PROCESS = DEFAULTS | {
    "mu_strategy": "adaptive",
    "print_level": 0,
    # With no file named, a stray ipopt.opt cannot change the results.
    "option_file_name": "",
    "linear_solver": LINEAR_SOLVER,
}
"""The options of `ipopt`, `ipopt-direct` and `model.solve()`."""

WRITTEN_OUT = {"export_defined_variables": False}
"""The options of Pyomo's .nl writer for a model that a user has touched.

Named expressions are written out in full, since nested ones can corrupt the memory of the AMPL solver library.
"""

_OTHER_STOP_TESTS = {"constr_viol_tol": _MOST_VIOLATION, "compl_inf_tol": 1e-4, "dual_inf_tol": 1.0}
"""The tests that must hold beside `tol`, with their usual values. The last two values are IPOPT's own defaults."""


class ReturnCode(IntEnum):
    """Those of IPOPT's return codes that we tell apart. Any other is a failure."""

    SOLVED = 0
    ACCEPTABLE_LEVEL = 1
    LOCALLY_INFEASIBLE = 2
    TINY_STEP = 3
    STOPPED_BY_CALLBACK = 5
    ITERATION_LIMIT = -1


def barrier_settings(problem: Problem) -> dict[str, Any]:
    """Return the options that a problem needs if its links may be off.

    The usual barrier pushes log powers down to where no slope brings them back, so it starts small. Links that should
    be off take many steps to fade, which IPOPT would mistake for a stall, so it waits longer.
    """
    if not links_may_be_off(problem):
        return {}
    return {"mu_strategy": "monotone", "mu_init": 1e-5, "acceptable_iter": 100}


def stop_tests(tol: object) -> dict[str, float]:
    """Return options that make IPOPT's other stop tests at least as loose as `tol`, since all of them must hold."""
    if not isinstance(tol, int | float) or tol <= _MOST_VIOLATION:
        return {}
    return {name: float(max(usual, tol)) for name, usual in _OTHER_STOP_TESTS.items()}
