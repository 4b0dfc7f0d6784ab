"""IPOPT behind each of Pyomo's interfaces to it, with the same options and the same statuses on all."""

import os
import re
import subprocess
import tempfile
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wattwait.models.status import Status
from wattwait.models.support.errors import InputError
from wattwait.models.support.interrupts import HeldInterrupt
from wattwait.models.support.text import one_line
from wattwait.solvers.external.ipopt_backend import DEFAULTS, WRITTEN_OUT, stop_tests
from wattwait.solvers.external.pyomo import spelling
from wattwait.solvers.external.pyomo.interface import Ending, Interface, SecondsLeft, captured_output
from wattwait.solvers.external.pyomo.ipopt_output import could_not_work, read_ending, refusal
from wattwait.solvers.external.pyomo.spelling import Options, with_time_option

_AMPL_SYNONYMS = {"maxit": "max_iter", "outlev": "print_level"}
_COMMAND_LINE_ONLY = ("halt_on_ampl_error", "wantsol")
_LARGEST_INTEGER = 2**31 - 1
_LEAST_PRINT_LEVEL = 3
"""From which IPOPT says how it ended."""


class IpoptInterface(Interface):
    @abstractmethod
    def time_option(self) -> str | None: ...

    @abstractmethod
    def run(self, model: Any, options: Options, seconds_left: SecondsLeft, folder: Path) -> None:
        """Print IPOPT's log, and load its last point into the model. Raise if there is none."""

    def check(self, options: Options) -> None:
        self.time_option()  # it is cached, so that no run pays for finding it
        if options:
            ending, output = self.trial(options)
            if ending.status == Status.FAILED and could_not_work(output):
                raise refusal(output, _settings(options))

    def attempt(self, model: Any, options: Options, seconds_left: SecondsLeft) -> tuple[Ending, str]:
        settings, trouble = _settings(options), ""
        with tempfile.TemporaryDirectory() as folder, captured_output() as captured, _no_options_from_environment():
            try:
                self.run(model, settings, seconds_left, Path(folder))
            except MemoryError:
                raise
            except Exception as error:
                trouble = one_line(f"{type(error).__name__}: {error}")
        output = f"{captured.text}\n{trouble}"
        ending = read_ending(output)
        if trouble and ending.status != Status.FAILED:
            return Ending(Status.FAILED, f"{ending.cause} Its point could not be read: {trouble}"), output
        return ending, output


@dataclass(frozen=True)
class IpoptProgram(IpoptInterface):
    """The program, on Pyomo's .nl file. Pyomo's own reader drops the point after a tiny step, so .sol is read here."""

    program: str

    def time_option(self) -> str | None:
        return spelling.time_keyword(self.program)

    def run(self, model: Any, options: Options, seconds_left: SecondsLeft, folder: Path) -> None:
        from pyomo.repn.plugins.nl_writer import NLWriter

        with (folder / "model.nl").open("w", encoding="utf-8") as file:
            variables = NLWriter().write(model, file, linear_presolve=False, scale_model=False).variables
        in_file = {name: _anchored(name, value) for name, value in options.items() if name not in _COMMAND_LINE_ONLY}
        _write_options(with_time_option(in_file, self.time_option(), seconds_left()), folder)
        arguments = [f"{name}={options[name]}" for name in _COMMAND_LINE_ONLY if name in options]
        command = [self.program, "model.nl", "-AMPL", *arguments]
        # In a folder of its own, since ipopt_sens reads ipopt.opt even when another file is named.
        if code := subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, check=False).returncode:
            raise ChildProcessError(f"{Path(self.program).name} ended with exit code {code}.")
        message, _, numbers = (folder / "model.sol").read_text(encoding="utf-8").partition("\nOptions\n")
        print(message)
        values = numbers.partition("objno")[0].split()[-len(variables) :]
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(float(value), skip_validation=True)


class Cyipopt(IpoptInterface):
    """One layer below SolverFactory("cyipopt"), which raises KeyError at the wall time limit."""

    def time_option(self) -> str:
        import cyipopt

        return "max_wall_time" if cyipopt.IPOPT_VERSION >= (3, 14) else "max_cpu_time"

    def run(self, model: Any, options: Options, seconds_left: SecondsLeft, folder: Path) -> None:
        from pyomo.contrib.pynumero.interfaces.cyipopt_interface import CyIpoptNLP
        from pyomo.contrib.pynumero.interfaces.pyomo_nlp import PyomoNLP

        with HeldInterrupt() as interrupt:
            nlp = PyomoNLP(model, nl_file_options=WRITTEN_OUT)
            with closing(CyIpoptNLP(nlp, intermediate_callback=lambda *_: not interrupt.has_come)) as ipopt:
                # From a file IPOPT reads each value by its option's type, where cyipopt would go by Python's.
                option_file = _write_options(with_time_option(options, self.time_option(), seconds_left()), folder)
                ipopt.add_option("option_file_name", str(option_file))
                values, _ = ipopt.solve(ipopt.x_init())
        for variable, value in zip(nlp.get_pyomo_variables(), values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


class _WrappedProgram(IpoptInterface):
    """The program, run by one of Pyomo's newer interfaces."""

    def __init__(self, program: str) -> None:
        self._plain = IpoptProgram(program)

    def time_option(self) -> str | None:
        return self._plain.time_option()

    def check(self, options: Options) -> None:
        self._plain.check(options)  # IPOPT explains a fault in a file better than one in its arguments
        super().check(options)


class IpoptV2(_WrappedProgram):
    def run(self, model: Any, options: Options, seconds_left: SecondsLeft, folder: Path) -> None:
        import pyomo.environ as pyo

        # It writes an options file, and so shuts out ipopt.opt, only for an option like our sb.
        limited = with_time_option(options, self.time_option(), seconds_left())
        model.name = "model"  # Pyomo 6.8 names its files after it, and quotes nothing
        spelled = {name: _spelled(value) if isinstance(value, str) else value for name, value in limited.items()}
        # With load_solutions=False it hands back no point unless that is optimal.
        pyo.SolverFactory("ipopt_v2").solve(model, options=spelled, tee=True, load_solutions=True)


class AppsiIpopt(_WrappedProgram):
    def run(self, model: Any, options: Options, seconds_left: SecondsLeft, folder: Path) -> None:
        import pyomo.environ as pyo

        limited = with_time_option(options, self.time_option(), seconds_left())
        backend = pyo.SolverFactory("appsi_ipopt")
        spelled = {name: _spelled(value) for name, value in limited.items()}
        backend.solve(model, options=spelled, tee=True, load_solutions=False, solnfile=str(folder / "model.sol"))
        if not backend._primal_sol:  # it has no public way to a point that is not optimal
            raise ChildProcessError("ipopt gave no point.")
        for variable, value in backend._primal_sol.items():
            variable.set_value(value, skip_validation=True)


def _settings(options: Options) -> Options:
    """Our defaults, under the user's options file, under the user's table."""
    # OF_ is Pyomo's mark for an option that goes by file.
    given = {name.removeprefix("OF_"): spelling.yes_or_no(value) for name, value in options.items()}
    given = {_AMPL_SYNONYMS.get(name, name): value for name, value in given.items()}
    for name, value in given.items():
        if not re.fullmatch(r"[\w.]+", name) or re.search(r'["\n]', str(value)):
            raise InputError(f"IPOPT cannot read the option {name!r}={value!r}. Leave out quotes and line breaks.")
    path = given.pop("option_file_name", "")
    asked = (_read_options(Path(str(path)).expanduser()) if path != "" else {}) | given
    settings = DEFAULTS | stop_tests(asked.get("tol")) | asked
    for name, value in settings.items():
        # IPOPT would wrap it around unseen. As a real, it is refused where an integer is needed.
        if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
            settings[name] = _LARGEST_INTEGER if name == "max_iter" and value > 0 else float(str(value))
    if (level := settings.get("print_level")) in range(_LEAST_PRINT_LEVEL):
        # Its log is never shown. Only an output_file follows the level that was asked for.
        return {"file_print_level": level} | settings | {"print_level": _LEAST_PRINT_LEVEL}
    return settings


def _read_options(path: Path) -> Options:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        # IPOPT would carry on without it.
        raise InputError(f"Cannot read IPOPT's options file {path}: {error.strerror}. Check its name.") from None
    words = [word.strip('"') for word in re.findall(r'#.*|"[^"]*"|\S+', text) if not word.startswith("#")]
    if len(words) % 2:
        raise InputError(f"An option in {path} has no value. Write a name and a value on each line.")
    options: Options = {}
    for name, word in zip(words[::2], words[1::2], strict=True):
        number = re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([de][+-]?\d+)?", word, re.I)
        # As in IPOPT, the first setting stands and an exponent may be Fortran's.
        options.setdefault(name, spelling.plain_number(float(word.lower().replace("d", "e"))) if number else word)
    options.pop("option_file_name", None)  # IPOPT ignores it in a file
    return options


def _write_options(options: Options, folder: Path) -> Path:
    path = folder / "ipopt.opt"
    path.write_text("".join(f"{name} {_spelled(value)}\n" for name, value in options.items()), encoding="utf-8")
    return path


def _anchored(name: str, value: Any) -> Any:
    """A path, made to mean the same from any folder. A library's bare name is left to the loader."""
    names_library = name in ("hsllib", "pardisolib") and "/" in str(value)
    return str(Path(str(value)).absolute()) if names_library or (name == "output_file" and value != "") else value


def _spelled(value: Any) -> str:
    return f'"{value}"' if isinstance(value, str) and not re.fullmatch(r"[\w.+-]+", value) else str(value)


@contextmanager
def _no_options_from_environment() -> Iterator[None]:
    stray = os.environ.pop("ipopt_options", None)
    try:
        yield
    finally:
        if stray is not None:
            os.environ["ipopt_options"] = stray  # noqa: SIM112
