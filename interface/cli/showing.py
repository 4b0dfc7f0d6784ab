"""One result, for a person to read."""

import shlex
from dataclasses import replace
from typing import Any

import click
import numpy as np

from wattwait.cli.repeating import this_command
from wattwait.cli.shared import print_rows
from wattwait.harness.judging.result import Result, headline

_MOST_LINKS_SHOWN = 40
_LEAST_COLUMN_WIDTH = 15


def with_advice_as_flags(result: Result) -> Result:
    """Return the result with the advice in its message spelled as flags, where it had Python's keywords."""
    advice = result._narrowing
    if advice is None:
        return result
    message = result.message.replace(advice.keywords, " ".join(advice.flags))
    return replace(result, message=message)


def print_narrowing(result: Result) -> None:
    """Print the command that narrows the gap, if the bound is loose."""
    if result._narrowing:
        command = shlex.join([*this_command(), *result._narrowing.flags])
        click.echo(f"\nThis narrows the gap:\n{command}")


def print_result(result: Result, *, per_link: bool = True) -> None:
    """Print the result's headline figures, and with `per_link` also a table of its links."""
    print_rows(headline(result))
    if per_link and result.power is not None:
        _print_links(result, len(result.power))


def _print_links(result: Result, links: int) -> None:
    columns = _link_columns(result)
    widths = {title: max(_LEAST_COLUMN_WIDTH, len(title) + 1) for title in columns}
    click.echo("\nlink" + "".join(f"{title:>{widths[title]}}" for title in columns))

    for link in range(min(links, _MOST_LINKS_SHOWN)):
        cells = [f"{values[link]:>{widths[title]}.6g}" for title, values in columns.items()]
        if result.link_dropped is not None and result.link_dropped[link]:
            cells.append("  dropped θ")
        click.echo(f"{link:>4}" + "".join(cells))
    if links > _MOST_LINKS_SHOWN:
        click.echo(f"... and {links - _MOST_LINKS_SHOWN:,} more. --json gives them all.")


def _link_columns(result: Result) -> dict[str, Any]:
    """Return the arrays that this result has for its links, by their titles in the table."""
    with np.errstate(divide="ignore"):  # a link that is off has an SINR of −∞ dB
        sinr_db = 10 * np.log10(np.asarray(result.sinr))
    columns = {
        "power (W)": result.power,
        "SINR (dB)": sinr_db,
        "success": result.success,
        "delay (s/bit)": result.link_delay,
        "energy (J/bit)": result.link_energy,
        "rate (bit/s/Hz)": result.link_rate,
        "regret": result.link_regret,
    }
    return {title: values for title, values in columns.items() if values is not None}
