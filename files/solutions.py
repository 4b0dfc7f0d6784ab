"""Writing one solution."""

from pathlib import Path
from typing import Any

from wattwait.files.formats import csv_files, matlab, structured
from wattwait.files.formats import registry as formats


def _save_table(path: Path, solution: dict[str, Any]) -> None:
    """Write one row for each link, with the figures for the whole network repeated on each."""
    plain = structured.plain(solution)
    slopes = _sensitivity_columns(plain.pop("sensitivity")) if plain.get("sensitivity") else {}
    per_link = {key: value for key, value in plain.items() if isinstance(value, list)}
    whole = {key: value for key, value in plain.items() if key not in per_link}
    columns = per_link | whole | slopes
    links: Any = range(len(plain["power"])) if per_link else [None]
    rows = [[link, *(each[link] if isinstance(each, list) else each for each in columns.values())] for link in links]
    csv_files.write_rows(path, [["link", *columns], *rows])


def _sensitivity_columns(sensitivity: dict[str, Any]) -> dict[str, Any]:
    """Return the slopes as columns. Budgets do not go by link, so each has its own."""
    slopes = {key: value for key, value in sensitivity.items() if key != "budgets"}
    slopes |= {f"budgets[{index}]": slope for index, slope in enumerate(sensitivity.get("budgets", ()))}
    return {f"sensitivity.{key}": value for key, value in slopes.items()}


SOLUTION_WRITERS = {".json": structured.save_json, ".csv": _save_table, ".mat": matlab.save_mat}


def write_solution(path: Path, solution: dict[str, Any]) -> None:
    formats.save(path, solution, SOLUTION_WRITERS)
