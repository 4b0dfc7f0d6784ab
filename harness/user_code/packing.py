"""Sending a function or object from Python or a notebook to another process, with the user's code inside it."""

import io
import pickle
import secrets
from multiprocessing.reduction import ForkingPickler
from types import FunctionType
from typing import Any, NamedTuple

import cloudpickle

from wattwait.harness.user_code.fingerprint import Fingerprinter
from wattwait.harness.user_code.ownership import describe_error
from wattwait.harness.user_code.wrappers import is_importable, taken_apart
from wattwait.models.errors import InputError, warn


class Packed(NamedTuple):
    pickled: bytes
    fingerprint: str


def pack(value: object, what: str) -> Packed:
    fingerprinter, hidden = Fingerprinter(), None
    try:
        fingerprint = fingerprinter.digest(value)
    except Exception as error:
        fingerprint, hidden = secrets.token_hex(16), describe_error(error)
    registered = cloudpickle.list_registry_pickle_by_value()
    carried = [each for name, each in fingerprinter.own_modules.items() if name == each.__name__ not in registered]
    for module in carried:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickled = dumps(value)
    except Exception as error:
        raise InputError(f"{what} cannot be sent to a worker process ({error}). Open such things inside it.") from None
    finally:
        for module in carried:
            cloudpickle.unregister_pickle_by_value(module)
    if hidden:
        warn(
            f"{what} cannot be checked for changes ({hidden}), so it is run again every time. Name it as file.py:name."
        )
    return Packed(pickled, fingerprint)


def dumps(value: object) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        parts = taken_apart(value)
        if parts is None or (is_importable(value) and not _is_carried(value.__module__)):
            return super().reducer_override(value)
        return parts


def _is_carried(module: str) -> bool:
    return module == "__main__" or module in cloudpickle.list_registry_pickle_by_value()


def let_children_receive_unpacked_code() -> None:
    """Unpacked functions belong to no module here, so multiprocessing could not send them by name."""

    def by_value(_pickler: Any, value: Any) -> Any:
        is_code = isinstance(value, FunctionType | type) or taken_apart(value)
        return (pickle.loads, (dumps(value),)) if is_code and not is_importable(value) else NotImplemented

    ForkingPickler.reducer_override = by_value  # type: ignore[method-assign]
