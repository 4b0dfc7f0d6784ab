"""What IPOPT's output says. Pyomo's termination conditions merge ends that differ, so its own words decide."""

import re

from wattwait.models.status import Status
from wattwait.models.support.errors import InputError, MissingBackendError
from wattwait.models.support.text import last_lines, one_line
from wattwait.solvers.external.pyomo.interface import Ending
from wattwait.solvers.external.pyomo.spelling import Options

# Each is part of both the log's EXIT line and the .sol file's message.
_STOPS: dict[str, Status] = {
    "optimal solution found": Status.SOLVED,
    "acceptable level": Status.INACCURATE,
    "too small": Status.INACCURATE,
    "square problem": Status.INACCURATE,
    "number of iterations exceeded": Status.ITERATION_LIMIT,
    "time exceeded": Status.TIME_LIMIT,
}
# The program also echoes its name=value arguments after its version.
_EXIT = re.compile(r"^(?:EXIT|Ipopt [\d.]+): *([^=\n]+)$", re.M)
_BAD_SETTING = re.compile(r'^Setting: "(.*)" is not a valid setting for Option: (\S+)\. ', re.M)
_EXCEPTION = re.compile(r"^ *Exception message: (?:.* evaluated false: )?(.+)", re.M)
_BROKEN_LINEAR_SOLVER = re.compile(r"^In \w+SolverInterface::.+(?:\nMaybe .+)?", re.M)
_OTHER_ERROR = re.compile(r"^(?:Error|Unknown keyword|Bad value|Rejecting)\b.+", re.M)


def read_ending(output: str) -> Ending:
    said = one_line(exits[-1]) if (exits := _EXIT.findall(output)) else ""
    status: Status = next((stop for words, stop in _STOPS.items() if words in said.lower()), Status.FAILED)
    if status != Status.FAILED:
        return Ending(status, said)
    return Ending(status, f"{said} {_fault(output)}".strip() or last_lines(output))


def refusal(output: str, options: Options) -> InputError:
    """The error for a trial that IPOPT could not run."""
    linear_solver, cause = options.get("linear_solver"), _fault(output).rstrip(".") or last_lines(output)
    setting = _BAD_SETTING.search(output)
    if setting and setting[2] == "linear_solver":
        return MissingBackendError(
            f"This IPOPT was built without a linear solver {setting[1]}. It knows {', '.join(_choices(output))}, "
            "though some of those need a library. Leave linear_solver out for its default."
        )
    if setting:
        limits = re.search(r"^(\S+ <=?) \(.*\) (<=? \S+)$", output, re.M)
        valid = f"Keep {limits[1]} {setting[2]} {limits[2]}" if limits else f"Valid: {', '.join(_choices(output))}"
        return InputError(f"IPOPT's option {setting[2]} cannot be {setting[1]}. {valid}.")
    if unknown := re.search(r'Read Option: "(.*)"\. It is not a valid option', output):
        return InputError(f"IPOPT has no option {unknown[1]!r}. `ipopt --print-options` lists those that it has.")
    if _BROKEN_LINEAR_SOLVER.search(output):
        return MissingBackendError(
            f"IPOPT's linear solver {linear_solver} does not work here: {cause}. See to that, or choose another."
        )
    if re.search(r"DYNAMIC_LIBRARY_FAILURE|Selected .* not available", output):
        return _absent_routine(options, cause)
    return InputError(f"IPOPT refuses its options: {cause}. `ipopt --print-options` lists what each one takes.")


def could_not_work(output: str) -> bool:
    """Whether a failure came from the set-up and not from the problem. Odd options may fail on a trial's problem."""
    return "Number of Iterations" not in output or bool(_BROKEN_LINEAR_SOLVER.search(output))


def _absent_routine(options: Options, cause: str) -> MissingBackendError:
    needy = r"m[ac]\d\d|pardiso|custom|equilibration-based"
    asked = [f"{name}={value}" for name, value in options.items() if re.fullmatch(needy, str(value), re.I)]
    return MissingBackendError(
        f"IPOPT cannot load what {' or '.join(asked) or 'it'} needs: {cause}. Install that library and give its path "
        "as the option hsllib or pardisolib, or leave the option out."
    )


def _choices(output: str) -> list[str]:
    return re.findall(r"^\t(\S+)", output, re.M)


def _fault(output: str) -> str:
    if exception := _EXCEPTION.search(output):
        return one_line(exception[1])
    found = _BROKEN_LINEAR_SOLVER.search(output) or _OTHER_ERROR.search(output)
    return one_line(found[0]) if found else ""
