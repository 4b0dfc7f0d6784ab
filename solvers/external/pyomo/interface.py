"""What `pyomo` needs of a solver behind it, and the means that all of them share."""

import logging
import math
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, NamedTuple

from wattwait.models.status import Status
from wattwait.models.support.streams import redirected
from wattwait.solvers.external.pyomo.spelling import Options

SecondsLeft = Callable[[], float]

# All threads share the streams that are captured.
_CAPTURING = threading.RLock()


class Ending(NamedTuple):
    status: Status
    cause: str
    """In the solver's own words, on one line."""


class Interface(ABC):
    @abstractmethod
    def check(self, options: Options) -> None:
        """Raise InputError if the solver cannot run with these options. It is untimed."""

    @abstractmethod
    def attempt(self, model: Any, options: Options, seconds_left: SecondsLeft) -> tuple[Ending, str]:
        """How it ended, and what it printed. Leaves the solver's last point in the model, unless it failed."""

    def trial(self, options: Options) -> tuple[Ending, str]:
        """On the least problem that makes a solver read its options and use its linear solver."""
        import pyomo.environ as pyo

        model = pyo.ConcreteModel()
        x = model.x = pyo.Var(range(3), bounds=(0.1, 4), initialize=1.0)
        model.equal = pyo.Constraint(expr=x[0] * x[1] == 1)
        model.below = pyo.Constraint(expr=x[1] ** 2 <= x[2])
        model.objective = pyo.Objective(expr=x[0] + x[2])
        return self.attempt(model, options, lambda: math.inf)


class Captured:
    text = ""
    """All that was printed. It is set when the capture ends."""


@contextmanager
def captured_output() -> Iterator[Captured]:
    """Keep what Python and native code print, and drop Pyomo's log, which goes to stdout."""
    captured, usual_level = Captured(), logging.root.manager.disable
    # A file, since native code that holds the interpreter would block on a full pipe.
    with _CAPTURING, tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as file:
        logging.disable(logging.CRITICAL)
        try:
            with redirected((1, 2), file.fileno()), redirect_stdout(file), redirect_stderr(file):
                yield captured
        finally:
            logging.disable(usual_level)
        file.seek(0)
        captured.text = file.read()
