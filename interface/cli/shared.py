"""Exit codes, and the flags and output that several commands share."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

DONE, BROKEN_RUN, BAD_INPUT, INFEASIBLE, INTERRUPTED = 0, 1, 2, 3, 130

PATH = click.Path(path_type=Path)
Command = TypeVar("Command", bound=Callable[..., Any])

PROBLEMS_HELP = (
    "mean (26), max (27), sum-rate, min-rate, proportional-fair, efficiency, sum-efficiency, total-power, "
    "or your own as path/to/file.py:name."
)

problem_option = click.option("--problem", default="mean", metavar="NAME", help=f"{PROBLEMS_HELP} mean by default.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
set_option = click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="KEY=VALUE",
    help="Any network key: rho=10, 'p_max=23 dBm', noise=@FILE:NAME, weight=@FILE:A:B.",
)


def reading_options(command: Command) -> Command:
    """--set, and the flags that say what a file's numbers mean. The command takes those as **reading."""
    for option in (
        click.option("--pick", metavar="N|A:B", help="Take that instance of a stack, or A to B−1, counting from 0."),
        click.option("--columns", metavar="A:B", help="With --links: the columns A to B−1 hold the gains."),
        click.option("--links", type=int, metavar="K", help="Each instance is flattened to K² gains."),
        click.option("--index-base", type=int, metavar="0|1", help="What `serving` counts from."),
        click.option("--direction", metavar="uplink|downlink", help="Who sends, in a matrix of users × stations."),
        click.option("--rows", metavar="receivers|transmitters", help="What the rows of the gain matrix are."),
        click.option("--gain-unit", metavar="linear|db|loss-db|amplitude", help="What the gains are."),
        click.option(
            "--instance-axis", type=int, metavar="N", help="The axis that counts instances: 0 is first, -1 last."
        ),
        click.option("--variable", metavar="NAME", help="The array that holds the gains, if the file has several."),
        set_option,
    ):
        command = option(command)
    return command


def proof_options(command: Command) -> Command:
    for name, metavar, text in (
        ("--prove-seconds", "S", "The time for that, per network and problem; 60 by default. No solver is charged it."),
        ("--prove", "GAP", "Tighten the bound until the optimum is known within this gap, such as 0.01."),
    ):
        command = click.option(name, metavar=metavar, help=text, callback=_number_or_text)(command)
    return command


def _number_or_text(_context: click.Context, _option: click.Parameter, text: str | None) -> float | str | None:
    """Text is left for the study's own check, which gives the remedy."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def assignments(texts: Iterable[str]) -> dict[str, Any]:
    from wattwait.models.support.spec import parse_assignment

    return dict(map(parse_assignment, texts))


def tell_defaults(defaults: Mapping[str, Any]) -> None:
    if defaults:
        shown = (
            f"{key} {value:g}" if isinstance(value, float) else f"{key} {value}" for key, value in defaults.items()
        )
        click.echo(f"Defaults used: {', '.join(shown)}.", err=True)


def print_json(fields: dict[str, Any]) -> None:
    from wattwait.files.formats.structured import plain

    click.echo(json.dumps(plain(fields), allow_nan=False))


def print_pairs(pairs: Iterable[tuple[str, str]]) -> None:
    rows = list(pairs)
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        click.echo(f"{name:<{width}}  {text}")


def console() -> Any:
    from rich.console import Console

    output = Console(highlight=False)
    return output if output.is_terminal else Console(highlight=False, width=120)
