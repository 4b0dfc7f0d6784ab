"""A user's function from a seed to a network, as a scenario. It runs in the main process."""

import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

from wattwait.harness.user_code.construction import check_call
from wattwait.harness.user_code.ownership import describe_error
from wattwait.harness.user_code.script import import_script, read_script
from wattwait.harness.user_code.side_effects import contained
from wattwait.models.network.network import Network
from wattwait.models.support.errors import InputError
from wattwait.models.support.spec import Spec

NetworkOfSeed = Callable[[int], Network]


def scenario_in_file(spec: Spec, base: Path) -> NetworkOfSeed:
    """Return the scenario that a SPEC names as `file.py:name`. A relative path starts at `base`."""
    imported = import_script(read_script(spec.name, base))
    scenario = as_scenario(imported.target, spec.name, spec.options)

    def draw_in_its_setting(seed: int) -> Network:
        with imported.active():
            return scenario(seed)

    return draw_in_its_setting


def as_scenario(function: Any, name: str, options: Mapping[str, Any]) -> NetworkOfSeed:
    """Return a user's function as a scenario with these options. Raise InputError if it cannot take them."""
    if not callable(function):
        raise InputError(f"{name} is not a scenario. Give a SPEC, or a function (seed) -> wattwait.Network.")
    check_call(function, name, options, positional=1)
    return partial(_draw, function, name, options)


def _draw(function: Callable[..., Any], name: str, options: Mapping[str, Any], seed: int) -> Network:
    """Call a user's scenario, which may return a network, or a dict of the arguments for one.

    What it prints goes to stderr. It can neither end this process nor leave it in another working folder.
    """
    try:
        with redirect_stdout(sys.stderr), contained():
            drawn = function(seed, **options)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The scenario {name} failed: {describe_error(error)}") from None
    if isinstance(drawn, Network):
        return drawn
    if isinstance(drawn, Mapping):
        return Network(**drawn)
    raise InputError(f"The scenario {name} returned {type(drawn).__name__}. Return a wattwait.Network.")
