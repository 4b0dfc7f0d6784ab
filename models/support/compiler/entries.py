"""The files of one kernel in the cache, and their checksums.

Numba runs whatever machine code it finds, and does not flush what it saves. After a crash or a full disk that code may
be damaged, which would end the process or give wrong numbers.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

from wattwait.models.support.atomic import write_text
from wattwait.models.support.errors import InputError

_CODE = "*.nbc"
_INDEX = "*.nbi"
_CHECKSUM = ".sha256"


def record_checksums(folder: Path) -> None:
    """Note a checksum beside each file of machine code, if there is room for it."""
    with suppress(OSError, InputError):
        for code in folder.glob(_CODE):
            write_text(code.with_suffix(_CHECKSUM), _checksum(code))


def is_damaged(folder: Path) -> bool:
    """Whether any machine code differs from its checksum. Code that was only just saved has none yet."""
    try:
        pairs = [(code, code.with_suffix(_CHECKSUM)) for code in folder.glob(_CODE)]
        return any(noted.read_bytes() != _checksum(code).encode() for code, noted in pairs if noted.exists())
    except OSError:
        return True


def discard(folder: Path) -> bool:
    """Delete the kernel's files. Returns whether that was possible."""
    try:
        for pattern in (_INDEX, _CODE, f"*{_CHECKSUM}"):
            for path in folder.glob(pattern):
                path.unlink(missing_ok=True)
    except OSError:
        return False
    return True


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
