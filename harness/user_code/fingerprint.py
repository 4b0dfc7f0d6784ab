"""A hash of a function or object from Python or a notebook, and of all of the user's code and data that it leads to."""

import dis
import hashlib
import io
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from wattwait.harness.user_code.imports import imported_by, module_files
from wattwait.harness.user_code.ownership import Ownership
from wattwait.harness.user_code.wrappers import is_importable, taken_apart


class Fingerprinter:
    """It is the same in the next process, and leaves out file names and line numbers."""

    def __init__(self, *, from_memory: bool) -> None:
        """With `from_memory`, an import inside a function means the module as it is here, if it is loaded."""
        self.from_memory = from_memory
        self.ownership = Ownership([Path.cwd(), *sys.path[:1]])
        self._looked_at: set[str | None] = set()
        self.own_modules: dict[str, ModuleType] = {}
        """The user's modules that it has met."""
        self.imported_inside: dict[str, ModuleType] = {}
        """Those that functions import when they run."""

    def digest(self, value: object) -> str:
        """Raises whatever stops it from seeing all of the value."""
        stream = io.BytesIO()
        _Writer(stream, self).dump(value)
        return hashlib.sha256(stream.getvalue()).hexdigest()

    def is_own(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return True
        if name not in self._looked_at and self._is_own_module(module):
            self.own_modules[str(name)] = module
        self._looked_at.add(name)
        return name in self.own_modules

    def library(self, name: str) -> tuple[str, dict[str, str]]:
        top = name.partition(".")[0]
        file = getattr(sys.modules.get(top), "__file__", None)
        return name, self.ownership.library_version(top, file) if file else {}

    def _is_own_module(self, module: ModuleType) -> bool:
        if file := getattr(module, "__file__", None):
            return self.ownership.is_users(file)
        # A folder with no __init__.py, or a module that was made in memory.
        if folders := list(getattr(module, "__path__", ())):
            return all(self.ownership.is_users(str(Path(folder, "__init__.py"))) for folder in folders)
        return module.__spec__ is None and "." not in module.__name__


class _Writer(pickle.Pickler):
    dispatch_table = cloudpickle.Pickler.dispatch_table

    def __init__(self, stream: io.BytesIO, owner: Fingerprinter) -> None:
        super().__init__(stream)
        self._owner = owner

    def persistent_id(self, value: Any) -> Any:
        # Sets are ordered by hash, and equal strings are or are not one object, differently in each process.
        if type(value) in (set, frozenset):
            return repr(sorted(map(self._owner.digest, value))).encode()
        return value.encode(errors="backslashreplace") if type(value) is str else None

    def reducer_override(self, value: Any) -> Any:
        owner = self._owner
        if isinstance(value, CodeType):
            signature = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames
            body = value.co_code, value.co_consts, value.co_names, value.co_freevars, value.co_exceptiontable
            return _by_content(signature, body, self._imported_inside(value))
        if isinstance(value, ModuleType):
            return _by_content(_members(vars(value)) if owner.is_own(value.__name__) else owner.library(value.__name__))
        if isinstance(value, type):
            return self._class(value)
        if callable(value) and is_importable(value) and not owner.is_own(value.__module__):
            return _by_content(owner.library(value.__module__), value.__qualname__)
        if parts := taken_apart(value):
            return _by_content(*parts)
        if isinstance(value, FunctionType):
            return self._function(value)
        return self._wrapper(value) if callable(value) else NotImplemented

    def _class(self, value: type) -> Any:
        if value.__module__ == "builtins":
            return NotImplemented if is_importable(value) else _by_content(value.__qualname__)
        if is_importable(value) and not self._owner.is_own(value.__module__):
            return _by_content(self._owner.library(value.__module__), value.__qualname__)
        return _by_content(value.__qualname__, value.__bases__, _members(vars(value)))

    def _function(self, value: FunctionType) -> Any:
        closure = []
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # it is not yet assigned
                closure.append(cell.cell_contents)
        state = value.__defaults__, value.__kwdefaults__, closure, vars(value)
        # A decorator's wrapper takes the module and name of what it wraps, but keeps its own globals.
        home = value.__globals__.get("__name__")
        if not self._owner.is_own(home):
            return _by_content(self._owner.library(str(home)), value.__code__.co_qualname, state)
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        return _by_content(value.__code__, used, state, self._loaded_imports(value))

    def _loaded_imports(self, function: FunctionType) -> dict[str, ModuleType]:
        owner, package = self._owner, function.__globals__.get("__package__") or ""
        tops = {(package if level else name).partition(".")[0] for level, name in _imports(function.__code__)}
        if not owner.from_memory or not (tops := tops - {"", "__main__"}):
            return {}
        names = sorted(name for name in list(sys.modules) if name.partition(".")[0] in tops)
        loaded = {
            name: sys.modules[name] for name in names if owner.is_own(name.partition(".")[0]) and owner.is_own(name)
        }
        owner.imported_inside |= loaded
        return loaded

    def _wrapper(self, value: Any) -> Any:
        """A library's callable, such as Numba's or JAX's, may pickle as a name, or as bytes that differ every time."""
        kind: Any = type(value)
        if kind.__reduce__ is object.__reduce__ and kind.__reduce_ex__ is object.__reduce_ex__:
            return NotImplemented
        if not self._owner.is_own(kind.__module__) and (wrapped := getattr(value, "__wrapped__", None)):
            return _by_content(kind, wrapped, repr(getattr(value, "targetoptions", None)))
        module = getattr(value, "__module__", None)
        if module and self._owner.is_own(module) and isinstance(value.__reduce_ex__(4), str):
            raise TypeError(f"{getattr(value, '__name__', kind.__name__)} does not show what it wraps")
        return NotImplemented

    def _imported_inside(self, code: CodeType) -> list[Any]:
        """What a function's own import statements would read from disk in the worker."""
        names = [name for level, name in _imports(code) if not level]
        ownership = self._owner.ownership
        files = [(name, file) for name in names for file in module_files(name, sys.path)]
        own = [Path(file) for _, file in files if ownership.is_users(file)]
        versions = [
            ownership.library_version(name.partition(".")[0], file) for name, file in files if Path(file) not in own
        ]
        return [sorted(imported_by(own, Path.cwd(), ownership).sources.values()), versions]


def _by_content(*content: Any) -> tuple[Any, ...]:
    # As state, the content is written after the object is memoised, so that it may refer back to it.
    return list, (), content


def _members(namespace: Any) -> dict[str, Any]:
    """Of a module or class, without Python's own bookkeeping."""

    def kept(name: str, value: Any) -> bool:
        if name.startswith("__") and name.endswith("__"):
            return not name.startswith("__annotate") and (callable(value) or isinstance(value, classmethod))
        return name != "_abc_impl"

    return {name: value for name, value in sorted(namespace.items()) if kept(name, value)}


def _imports(code: CodeType) -> list[tuple[int, str]]:
    """The level and name of each import statement, in inner functions too."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    own = [(steps[i - 2].argval, step.argval) for i, step in enumerate(steps) if step.opname == "IMPORT_NAME"]
    return own + [each for inner in code.co_consts if isinstance(inner, CodeType) for each in _imports(inner)]


def _names(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return sorted({*code.co_names, *inner})
