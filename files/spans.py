"""The columns A to B − 1 of a table or a matrix, as --columns and FILE:A:B name them."""

from dataclasses import replace
from typing import Any

from wattwait.files.reading import span_text
from wattwait.files.variables import Dimension, Variable, sides_text
from wattwait.models.support.arrays import is_scipy_sparse
from wattwait.models.support.errors import InputError

_COUNTING = "A:B is A to B−1. It counts all the file's columns from 0, an index too."


def in_columns(variable: Variable, span: slice) -> Variable:
    """Return these columns. In a table they must all be among its numbers."""
    variable.refuse_if_unreadable()
    if len(variable.shape) not in (1, 2) or variable.is_ragged:
        raise InputError(f"It is {sides_text(variable)}, so it has no columns {span_text(span)} to take.")
    across = variable.dimensions[-1]
    places = across.places or tuple(range(variable.shape[-1]))
    wanted = range(span.start, span.stop or places[-1] + 1)
    if not wanted or wanted[-1] > places[-1]:
        last = max(places[-1] + 1 - len(wanted), places[0])
        raise InputError(
            f"The columns {span_text(span)} pass the last of its {places[-1] + 1:,}, unlike {last}:{places[-1] + 1}. "
            f"{_COUNTING}"
        )
    others = sorted(set(wanted).difference(places))
    if others:
        raise InputError(
            f"The columns {span_text(span)} include column {others[0]}, which holds labels or nothing. "
            f"Its numbers begin at column {places[0]}, as in {places[0]}:{places[0] + len(wanted)}. {_COUNTING}"
        )
    first = places.index(wanted[0])
    taken = slice(first, first + len(wanted))

    def read() -> Any:
        values = variable.values
        return values.tocsr()[:, taken] if is_scipy_sparse(values) else values[..., taken]

    axes = (*variable.dimensions[:-1], Dimension(labels=across.labels[taken], places=places[taken]))
    # A rival that takes the first column for an index has the same numbers here, or none.
    rivals = tuple(in_columns(rival, span) for rival in variable.rivals if rival.shape[-1] == variable.shape[-1])
    return replace(variable, shape=(*variable.shape[:-1], len(wanted)), read=read, axes=axes, rivals=rivals, doubt="")
