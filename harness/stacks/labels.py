"""The answers for a stack, as arrays with a row for each network."""

from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wattwait.files.formats import registry as formats
from wattwait.files.formats.csv_files import write_rows
from wattwait.files.formats.structured import plain
from wattwait.harness.judging.gaps import WITHDRAWN
from wattwait.harness.user_code.inputs import Inputs
from wattwait.models.status import ERRORS, Status
from wattwait.models.support.arrays import Array, Indices

STATUSES = tuple(Status)
_MEASURES = ("value", "value_bound", "gap", "seconds")
_ARRAYS = ("power", "value", "value_bound", "gap", "status", "instance", "seconds")


def row_type(links: int) -> np.dtype[Any]:
    """`index` is the row's place in the labels, and `status` a place in STATUSES.

    `bound_gap` is the gap of the best known point.
    """
    measures = [(name, "<f8") for name in (*_MEASURES, "bound_gap")]
    return np.dtype([("index", "<i8"), ("status", "u1"), ("withdrawn", "?"), *measures, ("power", "<f8", (links,))])


class Label(NamedTuple):
    """What was found for one network. A number that does not exist is None."""

    status: str
    message: str
    power: Array | None = None
    value: float | None = None
    value_bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    bound_gap: float | None = None
    withdrawn: bool = False
    """Whether a valid cost contradicted the bound."""
    inputs: Inputs | None = None
    """What a user's code had read by then, if that is noted."""


class FinishedRows(NamedTuple):
    rows: Any
    """Of `row_type`."""
    examples: dict[str, tuple[int, str]]
    """For each status but solved: the first row that has it, and its message."""
    inputs: Inputs
    """What a user's code had read when they were finished."""


def finished_rows(labelled: Sequence[tuple[int, Label]], links: int) -> FinishedRows:
    """Return labels, each with the number of its row, as one array. They must all have the same inputs."""
    labels = [label for _, label in labelled]
    rows = np.zeros(len(labels), row_type(links))
    rows["index"] = [index for index, _ in labelled]
    rows["status"] = [STATUSES.index(label.status) for label in labels]
    rows["withdrawn"] = [label.withdrawn for label in labels]
    for name in (*_MEASURES, "bound_gap"):
        # NumPy turns None into NaN.
        rows[name] = np.array([getattr(label, name) for label in labels], dtype=float)
    no_power = np.full(links, np.nan)
    rows["power"] = [no_power if label.power is None else label.power for label in labels]

    examples: dict[str, tuple[int, str]] = {}
    for index, label in sorted(labelled, key=itemgetter(0)):
        if label.status != Status.SOLVED:
            examples.setdefault(str(label.status), (index, label.message))
    return FinishedRows(rows, examples, labels[0].inputs or {})


class Labels(Mapping[str, Any]):
    """Each array is an attribute, and also an item by that name. A number that does not exist is NaN."""

    def __init__(self, instance: Indices, links: int) -> None:
        self.instance = instance
        """Each network's number in its file, or its place in the list."""
        self.power: Array = np.full((len(instance), links), np.nan)
        self.value, self.value_bound, self.gap, self.seconds = (np.full(len(instance), np.nan) for _ in _MEASURES)
        self.status: Any = np.full(len(instance), Status.PENDING.value)
        self._withdrawn = np.zeros(len(instance), dtype=bool)
        self._bound_gap = np.full(len(instance), np.nan)
        self._examples: dict[str, tuple[int, str]] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in _ARRAYS:
            raise KeyError(f"{name!r} is not one of the arrays {', '.join(_ARRAYS)}.")
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(_ARRAYS)

    def __len__(self) -> int:
        return len(_ARRAYS)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count:,} {status}" for status, count, _ in status_counts(self))
        return f"<Labels of {len(self.instance):,} networks: {counts}>"


def enter(labels: Labels, batch: FinishedRows) -> None:
    rows, index = batch.rows, batch.rows["index"]
    for name in ("power", *_MEASURES):
        labels[name][index] = rows[name]
    codes, places = np.unique(rows["status"], return_inverse=True)
    words = np.array([STATUSES[code].value for code in codes], dtype=str)
    labels.status = labels.status.astype(np.promote_types(labels.status.dtype, words.dtype), copy=False)
    labels.status[index] = words[places]
    labels._bound_gap[index] = rows["bound_gap"]
    labels._withdrawn[index] = rows["withdrawn"]
    for status, example in batch.examples.items():
        labels._examples[status] = min(example, labels._examples.get(status, example))


def status_counts(labels: Labels) -> Iterator[tuple[Status, int, str]]:
    """With the first instance of each, and its message, where there is one."""
    for status in STATUSES:
        if count := int((labels.status == status.value).sum()):
            index, message = labels._examples.get(status, (0, ""))
            yield status, count, f"Instance {labels.instance[index]}: {message}" * bool(message)


def loose_bounds(labels: Labels, gap: float) -> int:
    """How many optima have a bound, but are not known within this gap."""
    return int((labels._bound_gap > gap).sum())


def faults(labels: Labels) -> list[str]:
    """A sentence for each kind of error."""
    said = [
        f"{count:,} of {len(labels.instance):,} rows have the status {status}. {example}"
        for status, count, example in status_counts(labels)
        if status in ERRORS
    ]
    if withdrawn := int(labels._withdrawn.sum()):
        said.append(f"On {withdrawn:,} rows: {WITHDRAWN}")
    return said


def _save_table(path: Path, arrays: dict[str, Any]) -> None:
    names = ["instance", "status", *_MEASURES]
    header = [*names, *(f"power_{link}" for link in range(arrays["power"].shape[1]))]
    columns = zip(*(plain(arrays[name]) for name in names), arrays["power"], strict=True)
    rows: Any = ([*row, *plain(power)] for *row, power in columns)
    write_rows(path, [header, *rows])


def _with_listed_status(extension: str) -> Any:
    """Only NumPy's own format holds its arrays of text."""
    return lambda path, arrays: formats.WRITERS[extension](path, arrays | {"status": arrays["status"].tolist()})


WRITERS = {
    ".npz": formats.WRITERS[".npz"],
    **{extension: _with_listed_status(extension) for extension in (".mat", ".h5", ".hdf5", ".json")},
    ".csv": _save_table,
}


def write_labels(path: Path, labels: Labels) -> None:
    formats.save(path, dict(labels), WRITERS)
