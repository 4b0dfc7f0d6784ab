"""IPOPT through cyipopt: finding it, its settings, and the bridge that lets Pyomo feed it derivatives."""

import hashlib
import os
import shutil
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wattwait.models.cache import cache_folder
from wattwait.models.errors import MissingBackendError
from wattwait.models.files.atomic import replacing
from wattwait.models.problem import Problem, links_may_be_off
from wattwait.solvers.base import Stop

LINEAR_SOLVER = "mumps"

_REMEDY = (
    "Use ./run, or `conda install -c conda-forge cyipopt ampl-asl cxx-compiler`, or on Debian "
    "`apt install g++ pkg-config liblapack-dev coinor-libipopt-dev libamplsolver-dev` and `pip install cyipopt`."
)
_STOPS: dict[int, Stop] = {0: "solved", 1: "inaccurate", 3: "inaccurate", -1: "iteration_limit", 5: "time_limit"}


def require_cyipopt() -> None:
    if find_spec("cyipopt") is None:
        raise MissingBackendError(f"IPOPT is not installed: there is no cyipopt. {_REMEDY}")


def settings(problem: Problem, tol: float, max_iterations: int) -> dict[str, Any]:
    return {
        "sb": "yes",
        "print_level": 0,
        "option_file_name": "",  # or a stray ipopt.opt would change the results
        "linear_solver": LINEAR_SOLVER,
        "tol": float(tol),
        "max_iter": max_iterations,
        "bound_relax_factor": 0.0,  # beyond its bounds a queue is unstable
        "constr_viol_tol": 1e-9,  # θ is met within 1e-8
        "mu_strategy": "adaptive",
    } | barrier_settings(problem)


def barrier_settings(problem: Problem) -> dict[str, Any]:
    """Where links may be off, the usual barrier pushes log powers down to where no slope brings them back."""
    return {"mu_strategy": "monotone", "mu_init": 1e-5} if links_may_be_off(problem.network) else {}


def outcome(info: dict[str, Any]) -> tuple[Stop, str]:
    """A status and message from cyipopt's result. Code 5 is our own callback stopping it at the deadline."""
    status = _STOPS.get(info["status"], "failed")
    if status == "time_limit":
        return status, "IPOPT reached the time limit."
    return status, "" if status == "solved" else f"IPOPT: {info['status_msg'].decode()}"


@cache
def load_bridge() -> Path:
    """Point Pyomo at libpynumero_ASL. No package ships it, so it is compiled once from the source in Pyomo."""
    from filelock import FileLock
    from pyomo.contrib.pynumero import asl

    source = Path(asl.__file__).parent / "src" / "AmplInterface.cpp"
    if not source.exists():
        raise MissingBackendError(f"This Pyomo has no {source.name} to build its IPOPT bridge from. Reinstall Pyomo.")
    command = _compile_command(source)
    digest = hashlib.sha256(source.read_bytes() + repr(command).encode()).hexdigest()[:16]
    library = cache_folder("bridge") / f"libpynumero_ASL-{digest}.so"
    if not library.exists():
        with FileLock(library.with_suffix(".lock")):
            if not library.exists():
                with replacing(library) as temporary:
                    build = subprocess.run([*command, "-o", temporary], capture_output=True, text=True, check=False)
                    if build.returncode:
                        raise MissingBackendError(
                            f"Pyomo's IPOPT bridge did not compile: {build.stderr[-400:]} {_REMEDY}"
                        )
    asl.AmplInterface.libname = str(library)
    return library


def _compile_command(source: Path) -> list[str]:
    # A venv may sit on top of the conda environment that has the library.
    prefix = Path(sys.prefix if Path(sys.prefix, "include", "asl").is_dir() else sys.base_prefix)
    compiler = shutil.which("c++", path=f"{prefix / 'bin'}{os.pathsep}{os.environ.get('PATH', '')}")
    if compiler is None:
        raise MissingBackendError(f"Pyomo's IPOPT bridge needs a C++ compiler. {_REMEDY}")
    debian_headers = Path("/usr/include/ampl-netlib-solvers")
    if (prefix / "include" / "asl").is_dir():
        flags = [f"-I{prefix}/include/asl", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib", "-lasl"]
    elif debian_headers.is_dir():
        flags = [f"-I{debian_headers}", "-lamplsolver"]
    else:
        raise MissingBackendError(f"Pyomo's IPOPT bridge needs the AMPL solver library. {_REMEDY}")
    return [compiler, "-O2", "-shared", "-fPIC", str(source), *flags]
