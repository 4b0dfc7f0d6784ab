"""Which reader and which writer a file's extension means."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from wattwait.files.formats import csv_files, excel, hdf5, matlab, numpy_files, structured
from wattwait.files.formats.impostors import refuse_impostor
from wattwait.files.reading import AS_WRITTEN, Reading
from wattwait.files.variables import Contents
from wattwait.models.support.atomic import replacing
from wattwait.models.support.errors import blaming, library_errors, unknown


class Format(NamedTuple):
    read: Callable[[Path, Reading], AbstractContextManager[Contents]]
    """It may leave out what `reading.variable` does not ask for."""
    write: Callable[[Path, dict[str, Any]], None] | None = None
    is_typed_by_hand: bool = False
    counts_from_one: bool = False
    """Whether the programs that write it count from 1."""


FORMATS = {
    ".json": Format(structured.open_json, structured.save_json, is_typed_by_hand=True),
    ".toml": Format(structured.open_toml, structured.save_toml, is_typed_by_hand=True),
    ".npz": Format(numpy_files.open_npz, numpy_files.save_npz),
    ".npy": Format(numpy_files.open_npy),
    ".mat": Format(matlab.open_mat, matlab.save_mat, counts_from_one=True),
    ".h5": Format(hdf5.open_hdf5, hdf5.save_hdf5),
    ".hdf5": Format(hdf5.open_hdf5, hdf5.save_hdf5),
    ".csv": Format(csv_files.open_csv, csv_files.save_csv),
    ".tsv": Format(csv_files.open_csv),
    ".txt": Format(csv_files.open_csv),
    ".xlsx": Format(excel.open_excel, excel.save_excel),
    ".xlsm": Format(excel.open_excel),
}
WRITERS = {extension: each.write for extension, each in FORMATS.items() if each.write}


@contextmanager
def opened(path: Path, reading: Reading = AS_WRITTEN) -> Iterator[Contents]:
    """Give a file's variables. Their values can be read until the block ends."""
    with ExitStack() as closing:
        with blaming(path), library_errors(f"This is not a readable {path.suffix} file"):
            refuse_impostor(path)
            contents = closing.enter_context(by_extension(path, FORMATS).read(path, reading))
        yield contents


def save(path: Path, keys: dict[str, Any], writers: Mapping[str, Callable[..., None]] = WRITERS) -> None:
    with blaming(path):
        write = by_extension(path, writers)
        with replacing(path) as temporary:
            write(temporary, keys)


def by_extension(path: Path, table: Mapping[str, Any]) -> Any:
    if path.suffix.lower() not in table:
        raise unknown("extension", path.suffix, table)
    return table[path.suffix.lower()]
