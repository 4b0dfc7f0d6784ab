"""What all versions of MATLAB's format have in common."""

from wattwait.files.pairing import ID_NAMES
from wattwait.files.reading import Reading
from wattwait.files.variables import unreadable

NUMERIC_CLASSES = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
OBJECT = unreadable(
    "It is a MATLAB string, table, function handle or other object, which only MATLAB can read. "
    "Save numbers, structs, cell arrays, and text in single quotes."
)
NOT_ASKED_FOR = unreadable("It was not asked for.")


def is_asked_for(name: str, reading: Reading) -> bool:
    """Tell whether a struct or a cell array is needed. The libraries load one whole, and it may be huge."""
    if reading.variable is None or name in (*ID_NAMES, "status"):
        return True
    return name.lower() in reading.variable.lower().replace("/", ".").split(".")
