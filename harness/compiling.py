"""Compiling the kernels that a command needs, on all cores.

Each helper process rehearses the solvers as plain Python to learn which kernels they call, and then compiles those that
no other helper has taken, the largest first. Whatever they miss is compiled where it is first called.
"""

import gc
import os
import pickle
import selectors
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from wattwait.harness.machine import cores
from wattwait.models.objectives.ranges import sinr_range
from wattwait.models.problem import Problem, coefficients_of, why_no_kernels
from wattwait.models.support.compiled import Survey, at_first_miss
from wattwait.models.support.native import clock
from wattwait.solvers.base import BuiltInSolver, DetailedSolution, Solver
from wattwait.solvers.distributed.game import Game
from wattwait.solvers.driver import chain, rehearse, run_solver, tiny_problem
from wattwait.solvers.external.precomputed import Precomputed
from wattwait.solvers.newton.solver import Newton
from wattwait.solvers.registry import SOLVERS

_MOST_HELPERS = 6
"""More would only wait for the largest kernel, and each holds up to 600 MB."""
_LINE_SECONDS = 4.0
_LAUNCH = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])"


def compiling_ahead(problem: Problem, *solvers: Solver) -> AbstractContextManager[None]:
    """Inside this, the first kernel that is missing has those of these solvers and of `newton` compiled."""
    return at_first_miss(partial(_compile_for, problem, solvers))


def with_kernels(solvers: Iterable[Solver]) -> list[Solver]:
    """The built-in methods among these and their starts."""
    ours = [kind for kind in SOLVERS.values() if kind is not Precomputed]
    return [stage for solver in solvers for stage in chain(solver) if type(stage) in ours]


def _compile_for(problem: Problem, solvers: Iterable[Solver]) -> None:
    if why_no_kernels(problem):
        return
    stages = {repr(stage): stage for stage in with_kernels([Newton(), *solvers])}
    with suppress(OSError), ExitStack() as cleanup:
        order = cleanup.enter_context(tempfile.NamedTemporaryFile(prefix="wattwait-"))
        pickle.dump((tiny_problem(problem), list(stages.values())), order)
        order.flush()
        reading, writing = os.pipe()
        news = cleanup.enter_context(os.fdopen(reading, "rb", buffering=0))
        command = [sys.executable, "-c", _LAUNCH, order.name, *map(os.path.abspath, sys.path)]
        with os.fdopen(writing, "w") as pipe:
            for _ in range(min(cores(), _MOST_HELPERS)):
                # Its errors can wait: they come again when this process compiles what is left.
                helper = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=subprocess.DEVNULL)
                cleanup.enter_context(helper)
                cleanup.callback(helper.kill)
        _show_progress(news)


def _show_progress(news: BinaryIO) -> None:
    """In whole lines, since a study's bar may be on the screen. That is erased, and draws itself again below."""
    missing: set[bytes] = set()
    done, began, due, erase = 0, clock(), 0.0, "\r\033[K" * sys.stderr.isatty()
    with selectors.DefaultSelector() as selector:
        selector.register(news, selectors.EVENT_READ)
        while line := news.readline() if selector.select(1.0) else b"waiting":
            word, *names = line.split() or [b""]
            missing.update(names if word == b"missing" else ())
            done += word == b"compiled"
            if missing and (clock() >= due or (word == b"compiled" and done == len(missing))):
                due, count = clock() + _LINE_SECONDS, f"{done} of {len(missing)}, {clock() - began:.0f} s"
                print(f"{erase}Compiling numerical kernels, once per install: {count}", file=sys.stderr, flush=True)


def serve(order: str) -> None:
    """In a helper."""
    from wattwait.models.support.locks import cache_lock

    gc.disable()  # it does not live long
    with Survey() as survey:
        problem, solvers = pickle.loads(Path(order).read_bytes())
        beta = problem.network.interference
        beta.transposed_product(beta.product(problem.network.p_max))
        for solver in solvers:
            with suppress(Exception):  # the real run reports it
                _rehearse_in_full(solver, problem)
    missing = sorted((each for each in survey.needed.values() if not each.load()), key=lambda each: -each.size)
    _tell("missing", *(each.name for each in missing))
    for compilation in missing:
        with cache_lock(compilation.lock_file, wait=False) as is_held:
            if not is_held or compilation.load():
                continue
            if not compilation.compile():
                break  # the cache is full, so the command has to compile the rest itself
            _tell("compiled")
    os._exit(0)  # freeing all that the compiler holds would take a second


def _rehearse_in_full(solver: BuiltInSolver, problem: Problem) -> None:
    if solver.builds_model:
        sinr_range(coefficients_of(problem), 1.0)
    if solver.libraries:  # slow to import, and they call no other kernel
        return
    rehearse(solver, problem)
    # A rehearsal leaves out untimed work, and the game's has a kernel.
    if isinstance(solver, Game) and isinstance(played := run_solver(solver, problem).solution, DetailedSolution):
        solver.examine(problem, played)


def _tell(*words: str) -> None:
    """In one write, since the helpers share the pipe."""
    os.write(1, f"{' '.join(words)}\n".encode())
