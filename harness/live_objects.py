"""Functions and objects passed from Python or a notebook: sending them to a worker, and telling when they change."""

import dis
import hashlib
import io
import pickle
import secrets
import sys
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from wattwait.harness.user_code import imported_by, is_users_own, library_version, module_files
from wattwait.models.errors import InputError


def pack(value: object, what: str) -> tuple[bytes, str]:
    """(a pickle that carries the user's code with it, a fingerprint that is the same in the next process)."""
    stream = io.BytesIO()
    walker = _Fingerprinter(stream)
    try:
        walker.dump(value)
        fingerprint = hashlib.sha256(stream.getvalue()).hexdigest()
    except Exception:
        # What cannot be fingerprinted is taken to have changed.
        fingerprint = secrets.token_hex(16)
    registered = cloudpickle.list_registry_pickle_by_value()
    carried = [module for name, module in walker.own_modules.items() if name not in registered and name in sys.modules]
    for module in carried:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value), fingerprint
    except Exception as error:
        raise InputError(f"{what} cannot be sent to a worker process ({error}). Open such things inside it.") from None
    finally:
        for module in carried:
            cloudpickle.unregister_pickle_by_value(module)


class _Fingerprinter(pickle.Pickler):
    """Writes the user's functions, classes and modules by content, leaving out file names and line numbers."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.own_modules: dict[str, ModuleType] = {}

    def persistent_id(self, value: Any) -> Any:
        # Sets are ordered by hash, and equal strings are or are not one object, differently in each process.
        if type(value) in (set, frozenset):
            return repr(sorted(map(repr, value))).encode()
        return value.encode(errors="replace") if type(value) is str else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return _by_content(value.co_code, value.co_consts, value.co_names, _imported_inside(value))
        if isinstance(value, ModuleType):
            if self._is_own(value.__name__):
                return _by_content(_public(vars(value)))
            file = getattr(value, "__file__", None)
            return _by_content(value.__name__, library_version(value.__name__.partition(".")[0], file) if file else {})
        if isinstance(value, FunctionType) and self._is_own(value.__module__):
            used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            return _by_content(value.__code__, value.__defaults__, value.__kwdefaults__, closure, used, vars(value))
        if isinstance(value, type) and self._is_own(value.__module__):
            return _by_content(value.__qualname__, value.__bases__, _public(vars(value)))
        if isinstance(value, staticmethod | classmethod):
            return _by_content(value.__func__)
        return _by_content(value.fget) if isinstance(value, property) else NotImplemented

    def _is_own(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return True
        if name not in self.own_modules and is_users_own(getattr(module, "__file__", None)):
            self.own_modules[module.__name__] = module
        return name in self.own_modules


def _by_content(*content: Any) -> tuple[Any, ...]:
    # As state, the content is written after the object is memoised, so that it may refer back to it.
    return list, (), content


def _public(namespace: Any) -> dict[str, Any]:
    def kept(name: str, value: Any) -> bool:
        if name.startswith("__") or name == "_abc_impl":
            return isinstance(value, FunctionType) and name in ("__call__", "__init__", "__post_init__")
        return True

    return {name: value for name, value in sorted(namespace.items()) if kept(name, value)}


def _names(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return sorted({*code.co_names, *inner})


def _imported_inside(code: CodeType) -> list[Any]:
    """A function's own import statements run in the worker, and read the files as they are on disk."""
    names = [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]
    files = [Path(file) for name in names for file in module_files(name, sys.path) if is_users_own(file)]
    return sorted(imported_by(files, Path.cwd())[0].values())
