"""Load a user's Python file as it is on disk now, with the own modules that it imports.

Python would reuse a module that this process has imported before, or bytecode from the same second. So these
modules are run from their source each time, and are in `sys.modules` only while that happens.
"""

import builtins
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from sweep.errors import SweepError
from sweep.system import process
from sweep.usercode.ownership import is_own_path


class Source(NamedTuple):
    path: str | None  # None for a folder without __init__.py
    text: bytes
    folders: list[str] | None  # of a package


class UserFile:
    """`sources` has the text of the file, and of each own module that has been loaded for it."""

    def __init__(self, path: Path, sources: dict[str, Source] | None = None) -> None:
        self.path, self.sources, self._modules = path, sources or {}, dict[str, ModuleType]()
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._name = _module_name(path) if sources is None else next(iter(sources))
        if sources is None:
            self.sources[self._name] = Source(str(path), path.read_bytes(), None)
        with process.exclusive():
            self.module = self._load(self._name)

    def __reduce__(self) -> tuple[Any, ...]:
        """It is run again from the same text."""
        return UserFile, (self.path, self.sources)

    @property
    def text(self) -> bytes:
        return self.sources[self._name].text

    def functions(self) -> dict[str, Callable[..., Any]]:
        return {
            name: value
            for name, value in vars(self.module).items()
            if callable(value) and not inspect.isclass(value) and not name.startswith("_")
        }

    def _import(self, name: str, scope: Any = None, _: Any = None, taken: Any = (), level: int = 0) -> Any:
        whole = importlib.util.resolve_name("." * level + name, scope["__package__"]) if level else name
        if not self._is_own(top := whole.partition(".")[0]):
            return builtins.__import__(name, scope, None, taken, level)
        if not self._is_own(whole):  # a compiled part of an own package, or none at all
            return builtins.__import__(whole, None, None, taken)
        module = self._load(whole)
        for part in taken or ():
            if not hasattr(module, part) and hasattr(module, "__path__"):
                if self._is_own(f"{whole}.{part}"):
                    setattr(module, part, self._load(f"{whole}.{part}"))
                elif PathFinder.find_spec(part, module.__path__):
                    setattr(module, part, importlib.import_module(f"{whole}.{part}"))
        return module if taken else self._load(top)

    def _is_own(self, name: str) -> bool:
        if name not in self.sources and (spec := self._find(name)):
            folders = spec.submodule_search_locations and list(spec.submodule_search_locations)
            if spec.origin and spec.origin.endswith(".py") and is_own_path(spec.origin):
                self.sources[name] = Source(spec.origin, Path(spec.origin).read_bytes(), folders)
            elif not spec.origin and folders and all(map(is_own_path, folders)):
                self.sources[name] = Source(None, b"", folders)
        return name in self.sources

    def _find(self, name: str) -> ModuleSpec | None:
        parent, _, last = name.rpartition(".")
        importlib.invalidate_caches()
        if parent:
            folders = self.sources[parent].folders if self._is_own(parent) else None
            return PathFinder.find_spec(last, folders) if folders else None
        if name in ("sweep", "sweep_kernels", "__main__"):
            return None
        beside = PathFinder.find_spec(name, [str(self.path.parent), str(_root(self.path))])
        if beside and beside.origin and name != self.path.stem:
            return beside
        try:
            return importlib.util.find_spec(name) or beside
        except (ImportError, ValueError):
            return None

    def _load(self, name: str) -> ModuleType:
        parent, _, last = name.rpartition(".")
        package = (
            self._load(parent) if parent and name not in self._modules and self._is_own(parent) else None
        )
        if name not in self._modules:
            source, before = self.sources[name], sys.modules.get(name)
            self._modules[name] = sys.modules[name] = module = ModuleType(name)
            vars(module).update(__file__=source.path, __package__=parent, __builtins__=self._builtins)
            if source.folders:
                vars(module).update(__path__=source.folders, __package__=name)
            try:
                exec(compile(source.text, source.path or name, "exec", dont_inherit=True), vars(module))
            except BaseException:
                del self._modules[name]
                raise
            finally:
                sys.modules.pop(name, None)
                sys.modules.update({name: before} if before else {})
            if package:
                setattr(package, last, module)
        return self._modules[name]


def _root(path: Path) -> Path:
    """The folder above the outermost package that holds a file."""
    return next((folder for folder in path.parents if not (folder / "__init__.py").is_file()), path.parent)


def _module_name(path: Path) -> str:
    name = ".".join([*path.parent.relative_to(_root(path)).parts, path.stem.replace(".", "_")])
    is_taken = name in sys.stdlib_module_names or name in ("sweep", "__main__")
    is_taken |= not is_own_path(getattr(sys.modules.get(name), "__file__", None) or "")
    return f"_own_{name}" if is_taken else name


def load_file(path: Path, setting: str) -> UserFile:
    """Run it, so that its errors show at once. `setting` is the key that names it."""
    if not path.is_file():
        raise SweepError(f"{setting}: there is no file {path}. Give the path of your Python file.")
    try:
        return UserFile(path.absolute())
    except (Exception, SystemExit) as error:
        raise SweepError(f"{path}{line_in(error, [path.name])}: {type(error).__name__}: {error}") from None


def line_in(error: BaseException, names: Sequence[str]) -> str:
    """As ", line 7": where an error last passed through a file with one of these names."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename).name in names]
    return f", line {lines[-1]}" if lines else ""
