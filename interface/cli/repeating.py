"""The command that is running, as words that the user can paste to run it again with a proof."""

import os
import sys
from typing import Any

import click
from click.core import ParameterSource

# The caller adds its own flags for the proof. With --fresh, the repeat would throw away the results that it is meant to
# improve.
_LEFT_OUT = ("prove", "prove_seconds", "fresh", "retry_failed")


def this_command() -> list[str]:
    """Return the program, the command, and the arguments that the user typed."""
    context = click.get_current_context()
    words = [*_program(), str(context.command.name)]
    for parameter in context.command.params:
        name = str(parameter.name)
        was_typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if was_typed and name not in _LEFT_OUT:
            words += _spelled(parameter, context.params[name])
    return words


def _program() -> list[str]:
    """Return the program as the user started it, since `wattwait` need not be on their PATH."""
    launcher = os.environ.get("WATTWAIT_LAUNCHER")
    if launcher:
        return [launcher]
    runs_as_module = getattr(sys.modules["__main__"], "__package__", None) == "wattwait"
    if runs_as_module:
        return [sys.orig_argv[0], "-m", "wattwait"]
    return ["wattwait"]


def _spelled(parameter: click.Parameter, given: Any) -> list[str]:
    """Return the words that give a parameter this value."""
    if not isinstance(parameter, click.Option):
        path = str(given)
        # A path that begins with a dash would be taken for a flag.
        return [f"./{path}" if path.startswith("-") else path]

    flag = parameter.opts[0]
    if parameter.is_flag:
        return [flag]
    values = given if parameter.multiple else [given]
    words = []
    for value in values:
        words += [flag, str(value)]
    return words
