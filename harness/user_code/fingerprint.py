"""A hash of a function or object from Python or a notebook, and of all of the user's code and data that it leads to.

The value is pickled in a special way, and the bytes are hashed. They are never unpickled. Pickle would write a
function, class or module as its name. Here the user's own are written by their content, so that an edit shows, and a
library's by their name and the library's version. File names and line numbers are left out.
"""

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

from wattwait.harness.user_code.imports import ImportStatement, imported_by, module_files, top_name
from wattwait.harness.user_code.ownership import Ownership
from wattwait.harness.user_code.wrappers import is_importable, taken_apart


class Fingerprinter:
    """It gives a value the same hash in every process, and notes the user's modules that it meets on the way."""

    def __init__(self, *, from_memory: bool) -> None:
        """With `from_memory`, an import inside a function means the module as it is here, if it is loaded."""
        self.from_memory = from_memory
        self.ownership = Ownership([Path.cwd(), *sys.path[:1]])
        self.own_modules: dict[str, ModuleType] = {}
        """The user's modules that it has met."""
        self.imported_inside: dict[str, ModuleType] = {}
        """Those of them that functions import when they run."""
        self._examined_modules: set[str | None] = set()

    def digest(self, value: object) -> str:
        """Return the hash of a value. Any error that keeps a part of the value from being seen is passed on."""
        stream = io.BytesIO()
        _ContentPickler(stream, self).dump(value)
        return hashlib.sha256(stream.getvalue()).hexdigest()

    def is_own(self, name: str | None) -> bool:
        """Tell whether the module of this name is the user's. The main script is, and so is one that is not loaded."""
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return True
        if name not in self._examined_modules and self._is_own_module(module):
            self.own_modules[str(name)] = module
        self._examined_modules.add(name)
        return name in self.own_modules

    def library(self, name: str) -> tuple[str, dict[str, str]]:
        """Return what stands for a library's module in the hash: its name, and the library's version."""
        package = top_name(name)
        file = getattr(sys.modules.get(package), "__file__", None)
        version = self.ownership.library_version(package, file) if file else {}
        return name, version

    def _is_own_module(self, module: ModuleType) -> bool:
        file = getattr(module, "__file__", None)
        if file:
            return self.ownership.is_users(file)
        folders = list(getattr(module, "__path__", ()))
        if folders:
            # It is a package with no __init__.py.
            return all(self.ownership.is_users(str(Path(folder, "__init__.py"))) for folder in folders)
        was_made_in_memory = module.__spec__ is None
        return was_made_in_memory and "." not in module.__name__


class _ContentPickler(pickle.Pickler):
    """It writes the bytes to hash.

    Pickle calls `reducer_override` on each object. That returns `_written_as(...)` with what stands for the object,
    or NotImplemented to have it pickled as usual.
    """

    dispatch_table = cloudpickle.Pickler.dispatch_table

    def __init__(self, stream: io.BytesIO, fingerprinter: Fingerprinter) -> None:
        super().__init__(stream)
        self._fingerprinter = fingerprinter

    def persistent_id(self, value: Any) -> Any:
        """Return the bytes that stand for a set or a string, whose pickles differ between processes, or else None."""
        if type(value) in (set, frozenset):
            # The order of a set depends on its process's hashes.
            digests = sorted(self._fingerprinter.digest(member) for member in value)
            return repr(digests).encode()
        if type(value) is str:
            # Pickle would show whether equal strings are one object.
            return value.encode(errors="backslashreplace")
        return None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return self._reduce_code(value)
        if isinstance(value, ModuleType):
            return self._reduce_module(value)
        if isinstance(value, type):
            return self._reduce_class(value)
        if callable(value) and self._is_in_library(value):
            return self._reduce_by_name(value)
        wrapper_parts = taken_apart(value)
        if wrapper_parts:
            return _written_as(*wrapper_parts)
        if isinstance(value, FunctionType):
            return self._reduce_function(value)
        if callable(value):
            return self._reduce_callable_object(value)
        return NotImplemented

    def _is_in_library(self, value: Any) -> bool:
        """Tell whether a function or a class can be imported from a module that is not the user's."""
        return is_importable(value) and not self._fingerprinter.is_own(value.__module__)

    def _reduce_by_name(self, value: Any) -> Any:
        return _written_as(self._fingerprinter.library(value.__module__), value.__qualname__)

    def _reduce_code(self, code: CodeType) -> Any:
        signature = (code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames)
        body = (code.co_code, code.co_consts, code.co_names, code.co_freevars, code.co_exceptiontable)
        return _written_as(signature, body, self._imports_on_disk(code))

    def _reduce_module(self, module: ModuleType) -> Any:
        if self._fingerprinter.is_own(module.__name__):
            return _written_as(_members(vars(module)))
        return _written_as(self._fingerprinter.library(module.__name__))

    def _reduce_class(self, kind: type) -> Any:
        if kind.__module__ == "builtins":
            return NotImplemented if is_importable(kind) else _written_as(kind.__qualname__)
        if self._is_in_library(kind):
            return self._reduce_by_name(kind)
        return _written_as(kind.__qualname__, kind.__bases__, _members(vars(kind)))

    def _reduce_function(self, function: FunctionType) -> Any:
        """Reduce a user's function, or one that a library has made, such as a decorator's wrapper."""
        closure = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is not yet assigned
                closure.append(cell.cell_contents)
        state = (function.__defaults__, function.__kwdefaults__, closure, vars(function))
        code = function.__code__

        # A decorator's wrapper takes the module and name of what it wraps, but keeps its own globals.
        module_name = function.__globals__.get("__name__")
        if not self._fingerprinter.is_own(module_name):
            return _written_as(self._fingerprinter.library(str(module_name)), code.co_qualname, state)
        used_globals = {name: function.__globals__[name] for name in _names_in(code) if name in function.__globals__}
        return _written_as(code, used_globals, state, self._imports_in_memory(function))

    def _reduce_callable_object(self, value: Any) -> Any:
        """Reduce a callable that is no plain function.

        A library's wrapper, such as Numba's or JAX's, may pickle as a name, or as bytes that differ every time. So it
        is written as the function that it wraps.
        """
        kind: Any = type(value)
        pickles_plainly = kind.__reduce__ is object.__reduce__ and kind.__reduce_ex__ is object.__reduce_ex__
        if pickles_plainly:
            return NotImplemented
        if not self._fingerprinter.is_own(kind.__module__):
            wrapped = getattr(value, "__wrapped__", None)
            if wrapped:
                numba_options = getattr(value, "targetoptions", None)
                return _written_as(kind, wrapped, repr(numba_options))

        module_name = getattr(value, "__module__", None)
        if module_name and self._fingerprinter.is_own(module_name):
            pickles_as_name = isinstance(value.__reduce_ex__(4), str)
            if pickles_as_name:
                raise TypeError(f"{getattr(value, '__name__', kind.__name__)} does not show what it wraps")
        return NotImplemented

    def _imports_in_memory(self, function: FunctionType) -> dict[str, ModuleType]:
        """Return the loaded modules of the user's packages that a function's own import statements name."""
        fingerprinter = self._fingerprinter
        if not fingerprinter.from_memory:
            return {}
        own_package = function.__globals__.get("__package__") or ""
        packages = set()
        for statement in _import_statements(function.__code__):
            packages.add(top_name(own_package if statement.is_relative else statement.name))
        packages -= {"", "__main__"}
        if not packages:
            return {}

        names = sorted(name for name in list(sys.modules) if top_name(name) in packages)
        modules = {}
        for name in names:
            if fingerprinter.is_own(top_name(name)) and fingerprinter.is_own(name):
                modules[name] = sys.modules[name]
        fingerprinter.imported_inside |= modules
        return modules

    def _imports_on_disk(self, code: CodeType) -> list[Any]:
        """Return what a function's import statements would read in a worker: the user's sources, and versions."""
        ownership = self._fingerprinter.ownership
        own_files = []
        library_versions = []
        for statement in _import_statements(code):
            if statement.is_relative:
                continue
            for file in module_files(statement.name, sys.path):
                if ownership.is_users(file):
                    own_files.append(Path(file))
                else:
                    library_versions.append(ownership.library_version(top_name(statement.name), file))
        own_sources = imported_by(own_files, Path.cwd(), ownership).sources
        return [sorted(own_sources.values()), library_versions]


def _written_as(*content: Any) -> tuple[Any, ...]:
    """Return the reduction that has pickle write `content` in place of an object."""
    # It is given as the state of an empty list. Pickle writes a state after it has memoised the object, so the content
    # may refer back to the object.
    return list, (), content


def _members(namespace: Any) -> dict[str, Any]:
    """Return the members of a module or a class, in order of name."""
    return {name: value for name, value in sorted(namespace.items()) if not _is_bookkeeping(name, value)}


def _is_bookkeeping(name: str, value: Any) -> bool:
    """Tell whether a member is Python's own, such as `__file__`. A special method, such as `__call__`, is not."""
    is_special = name.startswith("__") and name.endswith("__")
    if not is_special:
        return name == "_abc_impl"
    is_method = callable(value) or isinstance(value, classmethod)
    return name.startswith("__annotate") or not is_method


def _import_statements(code: CodeType) -> list[ImportStatement]:
    """Return the import statements in compiled code, and in its inner functions."""
    instructions = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    statements = []
    for index, instruction in enumerate(instructions):
        if instruction.opname == "IMPORT_NAME":
            # The two instructions before it load the level, and the names after `from ... import`.
            level = instructions[index - 2].argval
            statements.append(ImportStatement(level, instruction.argval))
    for inner in _inner_functions(code):
        statements += _import_statements(inner)
    return statements


def _names_in(code: CodeType) -> list[str]:
    """Return the names of the globals and attributes that compiled code or its inner functions use, in order."""
    names = set(code.co_names)
    for inner in _inner_functions(code):
        names.update(_names_in(inner))
    return sorted(names)


def _inner_functions(code: CodeType) -> list[CodeType]:
    return [constant for constant in code.co_consts if isinstance(constant, CodeType)]
