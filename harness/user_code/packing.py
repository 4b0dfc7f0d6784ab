"""Sending a function or object from Python or a notebook to another process, with the user's code inside it.

Pickle sends a function as its name, which another process may be unable to import. cloudpickle sends it *by value*,
code and all, if it comes from the main script or from a module that is registered for that.
"""

import io
import pickle
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.reduction import ForkingPickler
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from wattwait.harness.machine import identity
from wattwait.harness.user_code.fingerprint import Fingerprinter
from wattwait.harness.user_code.ownership import describe_error
from wattwait.harness.user_code.wrappers import is_importable, taken_apart
from wattwait.models.network.digests import content_digest
from wattwait.models.network.network import Network
from wattwait.models.network.success import BuiltInSuccess
from wattwait.models.support.errors import InputError, warn


class Packed(NamedTuple):
    """A value that is ready to be sent."""

    pickled: bytes
    fingerprint: str
    """It changes whenever the value or the code in it does."""


def pack(value: object, what: str) -> Packed:
    """Pickle a value with the user's code that it needs. `what` names it at the start of a message.

    A module that a function imports when it runs is sent as it is in memory. If that fails, the worker reads it from
    disk, and the user is warned.
    """
    fingerprinter = Fingerprinter(from_memory=True)
    try:
        return _pack_with(fingerprinter, value, what)
    except InputError:
        if not fingerprinter.imported_inside:
            raise
    packed = _pack_with(Fingerprinter(from_memory=False), value, what)
    names = ", ".join(name for name in fingerprinter.imported_inside if "." not in name)
    warn(
        f"{what} will import {names} from disk, as it cannot be sent to a worker. Changes made in memory are not used."
    )
    return packed


def network_digest(network: Network) -> str:
    """Return a hash of a network that, unlike `content_digest`, also covers a success function of the user's own."""
    if isinstance(network.success, BuiltInSuccess):
        return content_digest(network)
    return identity(content_digest(network), pack(network.success, "The success function").fingerprint)


def dumps(value: object) -> bytes:
    """Pickle a value as cloudpickle does, but with the standard library's wrappers taken apart."""
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()


def let_children_receive_unpacked_code() -> None:
    """Have multiprocessing send unpacked functions and classes by value, since they belong to no module here."""

    def reduce_by_value(_pickler: Any, value: Any) -> Any:
        is_code = isinstance(value, FunctionType | type) or taken_apart(value)
        if is_code and not is_importable(value):
            return pickle.loads, (dumps(value),)
        return NotImplemented

    ForkingPickler.reducer_override = reduce_by_value  # type: ignore[method-assign]


def _pack_with(fingerprinter: Fingerprinter, value: object, what: str) -> Packed:
    # The fingerprint comes first, since taking it finds the user's modules that must be sent along.
    why_unchecked = None
    try:
        fingerprint = fingerprinter.digest(value)
    except Exception as error:
        # A random fingerprint matches no stored run.
        fingerprint = secrets.token_hex(16)
        why_unchecked = describe_error(error)

    with _sending_by_value(fingerprinter.own_modules):
        try:
            pickled = dumps(_WithModules(value, fingerprinter.imported_inside))
        except Exception as error:
            remedy = "Open such things inside it."
            raise InputError(f"{what} cannot be sent to a worker process ({error}). {remedy}") from None

    if why_unchecked:
        remedy = "Name it as file.py:name to avoid that."
        warn(f"{what} cannot be checked for changes ({why_unchecked}), so it is run again every time. {remedy}")
    return Packed(pickled, fingerprint)


@contextmanager
def _sending_by_value(modules: dict[str, ModuleType]) -> Iterator[None]:
    """Register modules with cloudpickle for a while. Any that is registered already, or has an alias, is left alone."""
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [module for name, module in modules.items() if name == module.__name__ and name not in registered]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class _WithModules:
    """It unpickles as its value, and on the way makes the modules importable."""

    def __init__(self, value: object, modules: dict[str, ModuleType]) -> None:
        self._value = value
        self._modules = modules

    def __reduce__(self) -> tuple[Any, ...]:
        return _install_modules, (self._value, self._modules)


def _install_modules(value: object, modules: dict[str, ModuleType]) -> object:
    sys.modules.update(modules)
    return value


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """It sends a wrapper, such as a cached function, in parts, unless the other process can import it."""

    def reducer_override(self, value: Any) -> Any:
        wrapper_parts = taken_apart(value)
        if wrapper_parts is None or _can_go_by_name(value):
            return super().reducer_override(value)
        return wrapper_parts


def _can_go_by_name(value: Any) -> bool:
    if not is_importable(value):
        return False
    return value.__module__ != "__main__" and value.__module__ not in cloudpickle.list_registry_pickle_by_value()
