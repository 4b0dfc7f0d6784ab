"""A solver other than IPOPT, through whichever interface Pyomo has for it."""

import re
import tempfile
from contextlib import ExitStack, chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wattwait.models.status import Status
from wattwait.models.support.errors import InputError
from wattwait.models.support.text import last_lines, one_line
from wattwait.solvers.external.pyomo import spelling
from wattwait.solvers.external.pyomo.interface import Ending, Interface, SecondsLeft, captured_output
from wattwait.solvers.external.pyomo.spelling import Options, with_time_option

_STOPS: dict[str, Status] = {
    **dict.fromkeys(("optimal", "locallyOptimal", "globallyOptimal"), Status.SOLVED),
    # For the last two Pyomo has no name for why it stopped. Without a point they are failures.
    **dict.fromkeys(("feasible", "minStepLength", "minFunctionValue", "other", "unknown"), Status.INACCURATE),
    **dict.fromkeys(("maxIterations", "maxEvaluations"), Status.ITERATION_LIMIT),
    "maxTimeLimit": Status.TIME_LIMIT,
}
_LIMITS: dict[str, Status] = {
    r"\btime": Status.TIME_LIMIT,
    r"\bmemory\b": Status.MEMORY_LIMIT,
    r"\b(iteration|node|evaluation)": Status.ITERATION_LIMIT,
    r"\bgap limit": Status.SOLVED,  # SCIP's own stop test
}
_TIME_OPTIONS = dict.fromkeys(("scip", "scip_direct", "scip_persistent"), "limits/time") | {"baron": "MaxTime"}
# Some solvers only warn, and then run without the option.
_IGNORED_OPTION = re.compile(r"^.*\b(unknown (parameter|keyword|option)|invalid (parameter )?value)\b.*", re.I | re.M)


@dataclass(frozen=True)
class OtherSolver(Interface):
    name: str
    ampl_program: str | None
    """Its path, if it is a program that takes AMPL's options."""

    def check(self, options: Options) -> None:
        self._time_option()  # it is cached, so that no run pays for finding it
        if not options:
            return
        ending, output = self.trial(options)
        ignored = _IGNORED_OPTION.search(output)
        if ignored or (ending.status == Status.FAILED and self.trial({})[0].status != Status.FAILED):
            cause = one_line(ignored[0]) if ignored else ending.cause
            raise InputError(
                f"{self.name} cannot run with its options: {cause.rstrip('.')}. Check them against its manual."
            )

    def attempt(self, model: Any, options: Options, seconds_left: SecondsLeft) -> tuple[Ending, str]:
        with captured_output() as output:
            try:
                ending = _load(self._run(model, options, seconds_left()), model, seconds_left() <= 0)
            except MemoryError:
                raise
            except Exception as error:
                ending = Ending(Status.FAILED, one_line(f"{type(error).__name__}: {error}")[:300])
        if ending.status == Status.FAILED and (said := last_lines(output.text)):
            return Ending(Status.FAILED, f"{ending.cause.rstrip('.')}. Its log ends: {said}"), output.text
        return ending, output.text

    def _run(self, model: Any, options: Options, seconds: float) -> Any:
        import pyomo.environ as pyo

        backend, time_option = pyo.SolverFactory(self.name), self._time_option()
        spelled = with_time_option(self._spelled(options), time_option, seconds)
        keywords: dict[str, Any] = {"options": spelled} if spelled else {}
        # Pyomo's older interfaces do not pass timelimit on: they kill the solver, and its point is lost.
        if time_option is None and seconds < spelling.NO_LIMIT and "time_limit" in getattr(backend, "config", ()):
            keywords["timelimit"] = spelling.usable_limit(seconds)
        with ExitStack() as stack:
            # These read ipopt.opt, bonmin.opt, couenne.opt or scip.set from the working folder.
            if self._built_on_ipopt() or self.name == "scip":
                stack.enter_context(chdir(stack.enter_context(tempfile.TemporaryDirectory())))
            return backend.solve(model, load_solutions=False, tee=True, **keywords)

    def _spelled(self, options: Options) -> Options:
        if self._built_on_ipopt():
            return {
                name: str(Path(value).expanduser().resolve())
                if name == "option_file_name"
                else spelling.yes_or_no(value)
                for name, value in options.items()
            }
        if self.ampl_program or self.name == "baron":
            return {name: int(value) if isinstance(value, bool) else value for name, value in options.items()}
        return options

    def _built_on_ipopt(self) -> bool:
        return self.ampl_program is not None and "bound_relax_factor" in spelling.ampl_keywords(self.ampl_program)

    def _time_option(self) -> str | None:
        return spelling.time_keyword(self.ampl_program) if self.ampl_program else _TIME_OPTIONS.get(self.name)


def _load(report: Any, model: Any, overdue: bool) -> Ending:
    """How the solver ended. Its point goes into the model."""
    condition, code = str(report.solver.termination_condition), _stated(report, "id", int)
    words = _stated(report, "message", str) or _stated(report, "termination_message", str) or ""
    # Pyomo's reader escapes colons, and its newer interfaces give only the name of their condition.
    cause = one_line(words.replace(r"\x3a", ":").replace("\b", "")).removeprefix("TerminationCondition.") or condition
    status = _STOPS.get(condition, Status.FAILED) if code is None else _ampl_status(code, condition, cause, overdue)
    if status == Status.FAILED:
        return Ending(status, cause)
    if not (len(report.solution) and report.solution(0).variable):
        if status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.MEMORY_LIMIT):
            return Ending(status, f"{cause.rstrip('.')}. It gave no point, so this is its start.")
        return Ending(Status.FAILED, f"{cause.rstrip('.')}. It gave no point.")
    report.solver.status = "ok"  # or Pyomo would refuse to load it
    model.solutions.load_from(report)
    return Ending(status, cause)


def _ampl_status(code: int, condition: str, message: str, overdue: bool) -> Status:
    """From a .sol file's solve_result_num. Pyomo takes 100–199 for optimal, and all of 400–499 for iterations."""
    # The lines after the first count iterations and seconds, whatever the end was.
    headline = message.partition(";")[0].lower()
    if 0 <= code < 100 and condition == "optimal":
        return Status.INACCURATE if "acceptable" in headline else Status.SOLVED
    if 100 <= code < 200:
        return Status.INACCURATE
    if 400 <= code < 500 or (code < 100 and "limit" in headline):
        unnamed: Status = Status.TIME_LIMIT if overdue else Status.ITERATION_LIMIT if code == 400 else Status.INACCURATE
        return next((stop for words, stop in _LIMITS.items() if re.search(words, headline)), unnamed)
    return Status.FAILED


def _stated(report: Any, name: str, kind: type) -> Any:
    value = getattr(report.solver, name, None)
    return value if isinstance(value, kind) else None
