"""IPOPT through cyipopt: finding it, its settings, and the bridge that lets Pyomo feed it derivatives."""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from wattwait.models.problem import Problem, links_may_be_off, own_criterion
from wattwait.models.status import Status
from wattwait.models.support.arrays import Array
from wattwait.models.support.atomic import replacing
from wattwait.models.support.cache import inherited_cache_folder
from wattwait.models.support.errors import MissingBackendError
from wattwait.models.support.interrupts import HeldInterrupt
from wattwait.models.support.options import option
from wattwait.solvers.base import BuiltInSolver, DetailedSolution
from wattwait.solvers.kernels.progress import new_recorder, record

LINEAR_SOLVER = "mumps"
_MOST_VIOLATION = 1e-9
_OTHER_STOP_TESTS = {"constr_viol_tol": _MOST_VIOLATION, "compl_inf_tol": 1e-4, "dual_inf_tol": 1.0}
"""With their usual values. The last two are IPOPT's own."""
DEFAULTS = {"bound_relax_factor": 0.0, "constr_viol_tol": _MOST_VIOLATION, "tol": 1e-10, "sb": "yes"}
"""On every way to IPOPT. Its own let it step outside the bounds, where a queue is unstable and θ is missed."""

IN_PROCESS = DEFAULTS | {
    "mu_strategy": "adaptive",
    "print_level": 0,
    "option_file_name": "",
    "linear_solver": LINEAR_SOLVER,
}
"""With no file named, a stray ipopt.opt cannot change the results."""
WRITTEN_OUT = {"export_defined_variables": False}
"""For a model that a user has touched. Nested named expressions can corrupt the AMPL library's memory."""
_REMEDY = (
    "Use ./run, or `conda install -c conda-forge cyipopt ampl-asl cxx-compiler`, or on Debian "
    "`apt install g++ pkg-config liblapack-dev coinor-libipopt-dev libamplsolver-dev` and `pip install cyipopt`."
)
_STOPS = {0: Status.SOLVED, 1: Status.INACCURATE, 3: Status.INACCURATE, -1: Status.ITERATION_LIMIT}
_NO_FEASIBLE_POINT, _STOPPED_BY_US = 2, 5


def require_cyipopt() -> None:
    if find_spec("cyipopt") is None:
        raise MissingBackendError(f"IPOPT is not installed: there is no cyipopt. {_REMEDY}")


def barrier_settings(problem: Problem) -> dict[str, Any]:
    """Where links may be off, the usual barrier pushes log powers down to where no slope brings them back.

    Those that should be off take many steps to fade, which IPOPT would mistake for a stall.
    """
    return {"mu_strategy": "monotone", "mu_init": 1e-5, "acceptable_iter": 100} if links_may_be_off(problem) else {}


def stop_tests(tol: object) -> dict[str, float]:
    """IPOPT stops only once three more tests hold beside `tol`, so each must be at least as loose as that is."""
    if not isinstance(tol, int | float) or tol <= _MOST_VIOLATION:
        return {}
    return {name: float(max(usual, tol)) for name, usual in _OTHER_STOP_TESTS.items()}


class Nlp(NamedTuple):
    open: Callable[[Callable[..., bool]], Any]
    """Makes cyipopt's problem, given what to call after each iteration."""
    latest: Callable[[], Array]
    """The variables that were last evaluated: at first, the start."""
    powers: Callable[[Array], Array]
    settings: dict[str, Any]


@dataclass(frozen=True)
class InProcessIpopt(BuiltInSolver):
    tol: float = option(DEFAULTS["tol"], "IPOPT's tol; its other stop tests loosen with it", gt=0)
    max_iterations: int = option(3000, "IPOPT's max_iter", ge=1, le=1e9)

    def run(self, problem: Problem, nlp: Nlp) -> DetailedSolution:
        recorder = new_recorder(problem.network.links)

        def after_iteration(*_progress: Any) -> bool:
            record(recorder, nlp.powers(nlp.latest()))
            return problem.seconds_left() > 0 and not interrupt.has_come

        settings = IN_PROCESS | stop_tests(self.tol) | {"tol": float(self.tol), "max_iter": self.max_iterations}
        with HeldInterrupt() as interrupt, closing(nlp.open(after_iteration)) as ipopt:
            for name, value in (settings | nlp.settings).items():
                ipopt.add_option(name, value)
            variables, info = ipopt.solve(nlp.latest())
        status, message = _STOPS.get(info["status"], Status.FAILED), f"IPOPT: {info['status_msg'].decode()}"
        if info["status"] == _STOPPED_BY_US:
            status, message = Status.TIME_LIMIT, "IPOPT reached the time limit."
        elif info["status"] == _NO_FEASIBLE_POINT and own_criterion(problem):
            status = Status.INACCURATE  # there may be none, and the judge says which constraint is missed
        steps, message = max(recorder.iterations - 1, 0), "" if status == Status.SOLVED else message
        power = nlp.powers(variables)
        return DetailedSolution(power, status=status, message=message, iterations=steps, trace=recorder.trace())


@cache
def load_bridge() -> Path:
    """Point Pyomo at libpynumero_ASL. No package ships it, so it is compiled once from the source in Pyomo."""
    from filelock import FileLock
    from pyomo.contrib.pynumero import asl

    source, prefix, library = _bridge()
    if not library.exists():
        library = inherited_cache_folder("bridge") / library.name
    if not library.exists():
        with FileLock(library.with_suffix(".lock")):
            if not library.exists():
                _compile_bridge(source, prefix, library)
    asl.AmplInterface.libname = str(library)
    return library


def install_bridge() -> None:
    """For ./run. Beside the libraries and not in the cache, since its compiler may be gone by the next use."""
    source, prefix, library = _bridge()
    if not library.exists():
        _compile_bridge(source, prefix, library)


def _bridge() -> tuple[Path, Path, Path]:
    """Its source, the environment that has the AMPL library, and its place if it is installed."""
    pyomo = find_spec("pyomo")
    source = Path((pyomo and pyomo.origin) or "").parent / "contrib" / "pynumero" / "src" / "AmplInterface.cpp"
    if not source.exists():
        raise MissingBackendError(f"This Pyomo has no {source.name} to build its IPOPT bridge from. Reinstall Pyomo.")
    # A venv may sit on top of the conda environment that has the library.
    prefix = Path(sys.prefix if Path(sys.prefix, "include", "asl").is_dir() else sys.base_prefix)
    # Not keyed on the compiler, so that a bridge that is built needs none.
    digest = hashlib.sha256(source.read_bytes() + repr(_ampl_flags(prefix)).encode()).hexdigest()[:16]
    return source, prefix, prefix / "lib" / f"libpynumero_ASL-{digest}.so"


def _ampl_flags(prefix: Path) -> list[str]:
    debian_headers = Path("/usr/include/ampl-netlib-solvers")
    if (prefix / "include" / "asl").is_dir():
        # -Wl would split the path at a comma.
        return [f"-I{prefix}/include/asl", f"-L{prefix}/lib", "-Xlinker", f"-rpath={prefix}/lib", "-lasl"]
    if debian_headers.is_dir():
        return [f"-I{debian_headers}", "-lamplsolver"]
    raise MissingBackendError(f"Pyomo's IPOPT bridge needs the AMPL solver library. {_REMEDY}")


def _compile_bridge(source: Path, prefix: Path, library: Path) -> None:
    compiler = shutil.which("c++", path=f"{prefix / 'bin'}{os.pathsep}{os.environ.get('PATH', '')}")
    if compiler is None:
        raise MissingBackendError(f"Pyomo's IPOPT bridge needs a C++ compiler. {_REMEDY}")
    with tempfile.TemporaryDirectory(prefix="wattwait-") as scratch, replacing(library) as temporary:
        flags = [*_path_proofing(compiler, Path(scratch)), "-O2", "-shared", "-fPIC", "-o", str(temporary)]
        command = [compiler, *flags, str(source), *_ampl_flags(prefix)]
        build = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
        if build.returncode:
            raise MissingBackendError(f"Pyomo's IPOPT bridge did not compile: {build.stderr[-400:].strip()} {_REMEDY}")
        try:
            ctypes.CDLL(str(temporary))
        except OSError as error:  # as when the compiler is newer than the environment's C++ library
            raise MissingBackendError(f"Pyomo's IPOPT bridge does not load: {error}. {_REMEDY}") from None


def _path_proofing(compiler: str, scratch: Path) -> list[str]:
    """Flags for a GCC in any folder. A space breaks conda's specs, and a % the linker plugin: neither is needed."""
    dump = subprocess.run([compiler, "-dumpspecs"], capture_output=True, check=False)
    if dump.returncode:  # not GCC
        return []
    (scratch / "specs").write_bytes(dump.stdout)
    return [f"-specs={scratch / 'specs'}", "-fno-use-linker-plugin"]
