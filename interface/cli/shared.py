"""Exit codes, and the flags and output that several commands share."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, TypeVar

import click

from wattwait.models.support.streams import STDERR_DESCRIPTOR, STDOUT_DESCRIPTOR, redirected

# The exit codes.
DONE = 0
BROKEN_RUN = 1
BAD_INPUT = 2
INFEASIBLE = 3
INTERRUPTED = 130

HELP_WIDTH = 110
_WIDTH_WITHOUT_TERMINAL = 120
_MOST_INSTANCES_NAMED = 10

PATH = click.Path(path_type=Path)
Command = TypeVar("Command", bound=Callable[..., Any])
Row = tuple[str, str]
"""A name and its text, which `print_rows` puts on one line."""

PROBLEMS_HELP = (
    "mean (26), max (27), sum-rate, min-rate, proportional-fair, efficiency, sum-efficiency, total-power, "
    "or your own as path/to/file.py:name."
)

problem_option = click.option("--problem", default="mean", metavar="NAME", help=f"{PROBLEMS_HELP} mean by default.")
suite_option = click.option("--suite", metavar="NAME", help="Standard networks with stored bounds; `list` shows them.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
stack_jobs_option = click.option(
    "--jobs", type=int, default=1, metavar="N", help="Processes for a stack; 1 by default."
)
study_jobs_option = click.option(
    "--jobs", type=click.IntRange(1, 1024), default=1, metavar="N", help="Worker processes; 1 by default."
)
set_option = click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="KEY=VALUE",
    help="Any network key: rho=10, 'p_max=23 dBm', noise=@FILE:NAME, weight=@FILE:A:B.",
)


def reading_options(command: Command) -> Command:
    """Add --set, and the flags that say what a file's numbers mean. A command takes them as `changes` and **reading."""
    options = [
        set_option,
        click.option("--variable", metavar="NAME", help="The array that holds the gains, if the file has several."),
        click.option(
            "--instance-axis", type=int, metavar="N", help="The axis that counts instances: 0 is first, -1 last."
        ),
        click.option("--gain-unit", metavar="linear|db|loss-db|amplitude", help="What the gains are."),
        click.option("--rows", metavar="receivers|transmitters", help="What the rows of the gain matrix are."),
        click.option("--direction", metavar="uplink|downlink", help="Who sends, in a matrix of users × stations."),
        click.option("--index-base", type=int, metavar="0|1", help="What `serving` counts from."),
        click.option("--links", type=int, metavar="K", help="Each instance is flattened to K² gains."),
        click.option("--columns", metavar="A:B", help="With --links: the columns A to B−1 hold the gains."),
        click.option("--pick", metavar="N|A:B", help="Take that instance of a stack, or A to B−1, counting from 0."),
    ]
    return _with_options(command, options)


def proof_options(command: Command) -> Command:
    """Add --prove and --prove-seconds."""
    prove = click.option(
        "--prove",
        metavar="GAP",
        help="Tighten the bound until the optimum is known within this gap, such as 0.01.",
        callback=_number_or_text,
    )
    prove_seconds = click.option(
        "--prove-seconds",
        metavar="S",
        help="The time for that, per network and problem; 60 by default. No solver is charged it.",
        callback=_number_or_text,
    )
    return _with_options(command, [prove, prove_seconds])


def episode_options(command: Command) -> Command:
    """Add --slots, --fading and --csi-delay."""
    helps = {
        "--slots": ("N", "Play an episode of N slots, and measure it. In compare, a list here or below sweeps."),
        "--fading": ("R", "In an episode the gains fade, with this correlation between slots; 0 is independent."),
        "--csi-delay": ("D", "A solver sees the gains of D slots ago."),
    }
    options = [
        click.option(flag, metavar=metavar, help=text, callback=_value) for flag, (metavar, text) in helps.items()
    ]
    return _with_options(command, options)


def _value(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    """Return a flag's value as it is read in a SPEC, so that it may be a list."""
    from wattwait.models.support.spec import parse_value

    return None if text is None else parse_value(text)


def _with_options(command: Command, options: Sequence[Callable[[Command], Command]]) -> Command:
    """Add options so that --help lists them in this order. Click lists first the option that is added last."""
    for add_option in reversed(options):
        command = add_option(command)
    return command


def _number_or_text(_context: click.Context, _option: click.Parameter, text: str | None) -> float | str | None:
    """Return a flag's value as a number. Other text is left for the study's own check, which gives the remedy."""
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        return text


def assignments(texts: Iterable[str]) -> dict[str, Any]:
    """Return the values of a repeated KEY=VALUE flag, by key."""
    from wattwait.models.support.spec import parse_assignment

    return dict(parse_assignment(text) for text in texts)


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    """Send to stderr whatever Python or native code prints. Stdout is for results, whatever a solver prints."""
    with redirected([STDOUT_DESCRIPTOR], STDERR_DESCRIPTOR), redirect_stdout(sys.stderr):
        yield


def tell_defaults(defaults: Mapping[str, Any]) -> None:
    """Say on stderr which network keys were not given, and what they were taken to be."""
    if not defaults:
        return
    shown = [f"{key} {value:g}" if isinstance(value, float) else f"{key} {value}" for key, value in defaults.items()]
    click.echo(f"Defaults used: {', '.join(shown)}.", err=True)


def name_instances(instances: Sequence[int]) -> str:
    """Return "instance 3" or "instances 0, 4, 7", with only the first few of many."""
    numbers = [str(instance) for instance in instances[:_MOST_INSTANCES_NAMED]]
    if len(instances) > _MOST_INSTANCES_NAMED:
        numbers.append("…")
    noun = "instances" if len(instances) > 1 else "instance"
    return f"{noun} {', '.join(numbers)}"


def tell_interrupted() -> None:
    click.echo("Interrupted. The result is the best so far.", err=True)


def print_json(fields: dict[str, Any]) -> None:
    """Print one strict JSON object, which holds no NaN and no infinity."""
    from wattwait.files.formats.structured import plain

    click.echo(json.dumps(plain(fields), allow_nan=False))


def print_rows(rows: Sequence[Row]) -> None:
    """Print names and their texts, in two aligned columns."""
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        click.echo(f"{name:<{width}}  {text}")


def console() -> Any:
    """Return a Rich console for tables. It has the terminal's width, or a fixed one in a file or a pipe."""
    from rich.console import Console

    output = Console(highlight=False)
    if output.is_terminal:
        return output
    return Console(highlight=False, width=_WIDTH_WITHOUT_TERMINAL)
