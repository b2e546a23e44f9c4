"""A program's own controller in a study: how it travels to a worker, and how a change in it is noticed."""

import dataclasses
import functools
import hashlib
import io
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from simhet.control.protocol import as_controller
from simhet.errors import InputError
from simhet.running.forking import global_names

PLAIN = (type(None), bool, int, float, complex, str, type(...), type(NotImplemented))
# What Python notes in a module or a class, and which says nothing of what it does
NOTES = {"__builtins__", "__cached__", "__doc__", "__file__", "__loader__", "__path__", "__spec__"}
NOTES |= {"__dict__", "__firstlineno__", "__module__", "__slotnames__", "__weakref__", "_abc_impl"}
NOTES |= {"__warningregistry__"}
INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


@dataclasses.dataclass(frozen=True, slots=True)
class Packed:
    """Each run unpacks a copy of its own, so none inherits another's state."""

    name: str
    digest: str
    content: bytes = dataclasses.field(repr=False)

    def unpack(self) -> Any:
        try:
            return cloudpickle.loads(self.content)
        except Exception as error:
            raise InputError(
                f'The worker cannot load the controller "{self.name}": {error!r}. '
                "Install the same Python and libraries there."
            ) from error


def is_from_python(value: Any) -> bool:
    """Never true of what a YAML file can hold."""
    return callable(value) or hasattr(value, "decide")


def name_of(controller: Any) -> str:
    """A dataclass shows its settings."""
    is_instance = dataclasses.is_dataclass(controller) and not isinstance(controller, type)
    return repr(controller) if is_instance else vars(as_controller(controller))["name"]


def pack(controller: Any) -> Packed:
    """With the program's own code that it uses. Installed libraries are only named."""
    name, essence = vars(as_controller(controller))["name"], Essence()
    try:
        digest = essence.digest(controller)
        return Packed(name, digest, _pickled(controller, essence.modules))
    except Exception as error:
        raise InputError(
            f'the controller "{name}" cannot be sent to a worker: {error}. '
            "Let it open files and connections at its first call, and keep no Simulation in it."
        ) from error


def _pickled(controller: Any, modules: set[str]) -> bytes:
    """With the code that it uses of these modules, which a worker may lack."""
    own = [sys.modules[name] for name in modules - cloudpickle.list_registry_pickle_by_value()]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file := io.BytesIO()).dump(controller)
        return file.getvalue()
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    """cloudpickle would only name a cached function, and fail at the lock of a cached property."""

    dispatch_table = cloudpickle.Pickler.dispatch_table | {
        functools._lru_cache_wrapper: lambda own: (
            functools.lru_cache(**own.cache_parameters()),
            (own.__wrapped__,),
        ),
        functools.cached_property: lambda own: (type(own), (own.func,), {"attrname": own.attrname}),
    }


class Essence:
    """A digest of an object's data, and of all of the program's code that it reaches.

    A pickle would not do: it differs from one process to the next, and only names an imported function.
    """

    def __init__(self) -> None:
        self.modules: set[str] = set()  # the program's own, which were met
        self._met: dict[int, tuple[int, Any]] = {}  # each object is kept, so that its id is not used again

    def digest(self, thing: Any) -> str:
        if type(thing) in PLAIN:
            return repr(thing)
        if type(thing) in (bytes, bytearray):
            return hashlib.sha256(thing).hexdigest()
        if id(thing) in self._met:
            return f"#{self._met[id(thing)][0]}"
        if type(thing) not in (tuple, frozenset):
            self._met[id(thing)] = len(self._met), thing
        parts = [type(thing).__name__, *map(self.digest, self._parts(thing))]
        return hashlib.sha256(ascii(parts).encode()).hexdigest()

    def _parts(self, thing: Any) -> Any:
        if type(thing) in (tuple, list):
            return thing
        if type(thing) is dict:
            return thing.items()
        if type(thing) in (set, frozenset):
            return sorted(thing, key=repr)
        if isinstance(thing, CodeType):
            names = thing.co_names, thing.co_varnames, thing.co_freevars
            return thing.co_code, thing.co_exceptiontable, thing.co_consts, *names
        if isinstance(thing, ModuleType | type | FunctionType):
            return self._code_parts(thing)
        if "__wrapped__" in getattr(thing, "__dict__", ()):  # a cached or a compiled function
            return (thing.__wrapped__,)
        reducer = _Pickler.dispatch_table.get(type(thing))
        reduced = reducer(thing) if reducer else thing.__reduce_ex__(4)
        if isinstance(reduced, str):
            return (reduced,)
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _code_parts(self, thing: Any) -> Any:
        home = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
        if home and _is_library(home):
            # A function that a library has made for the program holds the program's own values.
            if not (isinstance(thing, FunctionType) and "<locals>" in thing.__qualname__):
                return home.__name__, getattr(thing, "__qualname__", ""), _release(home)
        elif home and home.__name__ in sys.modules:
            self.modules.add(home.__name__)
        if isinstance(thing, FunctionType):
            known = thing.__globals__
            used = {key: known[key] for key in global_names(thing.__code__) if key in known}
            defaults = thing.__defaults__, thing.__kwdefaults__
            return thing.__code__, *defaults, thing.__closure__, used, vars(thing)
        members = {key: value for key, value in vars(thing).items() if key not in NOTES}
        return getattr(thing, "__bases__", ()), members


def _is_library(module: ModuleType) -> bool:
    path = getattr(module, "__file__", None)
    if module.__name__ == "__main__":
        return False
    if path is None or module.__name__.partition(".")[0] == "simhet" or not path.endswith((".py", ".pyc")):
        return True
    return any(map(Path(path).is_relative_to, INSTALLED)) or "site-packages" in Path(path).parts


def _release(module: ModuleType) -> tuple[str, bytes]:
    """Its version, and its own file, since people install their code again under the same version."""
    package, path = sys.modules.get(module.__name__.partition(".")[0]), getattr(module, "__file__", None)
    is_source = path and path.endswith(".py") and Path(path).is_file()
    return str(getattr(package, "__version__", "")), Path(str(path)).read_bytes() if is_source else b""
