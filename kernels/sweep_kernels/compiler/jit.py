"""JIT options and the cache of compiled code.

There is no fastmath: sums keep their written order, so results do not depend on the vector width.
"""

import gc
import hashlib
import os
import shutil
import stat
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

try:
    from sweep_kernels.compiler.pipeline import HelperCompiler, KernelCompiler, without_constants
except (ImportError, AttributeError):  # Numba has changed a private part, and its own pipeline is only slower
    from numba.core.compiler import Compiler

    HelperCompiler = KernelCompiler = Compiler  # type: ignore[misc]

    def without_constants(dispatcher: Any) -> Any:
        return dispatcher


Function = TypeVar("Function", bound=Callable[..., Any])

_LOCK_SECONDS = 60.0
_UNUSED_SECONDS = 14 * 24 * 3600.0
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
INLINE_OPTIONS = _HELPER_OPTIONS | {"forceinline": True}


@cache
def cache_folder() -> Path | None:
    """A writable folder named after all kernel sources, if there is one.

    Numba checks only a function's own file, so it would keep a caller whose helper has changed.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    for root in _cache_roots():
        with suppress(OSError):
            folder = Path(root, "bayes-sweep", digest.hexdigest()[:16])
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            _delete_unused_beside(folder)
            return folder
    return None


def _cache_roots() -> Iterator[Path]:
    """The best first. A container or a batch job may have no home folder, or one that is read-only."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    with suppress(RuntimeError, KeyError):
        if (usual := Path(platformdirs.user_cache_dir())).is_absolute():  # older versions leave the ~ in it
            yield usual
    with suppress(OSError, AttributeError):  # Windows has no user ids
        temporary = Path(tempfile.gettempdir(), f"bayes-sweep-cache-{os.getuid()}")
        temporary.mkdir(mode=0o700, exist_ok=True)
        status = temporary.lstat()
        # What is cached gets run, so nobody else may have had a hand in it.
        if status.st_uid == os.getuid() and stat.S_ISDIR(status.st_mode) and not status.st_mode & 0o077:
            yield temporary


def _delete_unused_beside(folder: Path) -> None:
    """Every release and every edit of a kernel leaves a folder. Each process that uses one touches it."""
    with suppress(OSError):
        os.utime(folder)
        for other in folder.parent.glob("[0-9a-f]" * len(folder.name)):
            if time.time() - other.stat().st_mtime > _UNUSED_SECONDS:
                shutil.rmtree(other, ignore_errors=True)


class _Cache(FunctionCache):
    """A cache is only a saving, so no fault in it stops a run."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # a file that is empty or cut short fails in many ways
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            super().save_overload(*entry)


def _give_cache(compiled: Any, function: Callable[..., Any]) -> None:
    if cache_folder() is not None:
        config: Any = numba.config
        with global_compiler_lock, suppress(RuntimeError, OSError):  # Numba finds no room there
            previous, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
            try:
                compiled._cache = _Cache(function)
            finally:
                config.CACHE_DIR = previous


@contextmanager
def _compile_lock(function: Callable[..., Any]) -> Iterator[None]:
    """One process compiles a function; the others wait, then load it. Without flock, each compiles it."""
    with global_compiler_lock, ExitStack() as stack:  # one order, so threads cannot deadlock
        if gc.isenabled():  # compiling makes millions of objects, which the collector would walk
            gc.disable()
            stack.callback(gc.enable)
        if (folder := cache_folder()) is not None:
            path = folder / f"{function.__module__}.{function.__qualname__}.lock"
            with suppress(OSError, NotImplementedError):  # Timeout is an OSError
                stack.enter_context(FileLock(path, timeout=_LOCK_SECONDS, fallback_to_soft=False))
        yield


def load_compiler() -> None:
    """Do now what Numba does at the first call of any kernel, even a cached one. It takes half a second."""
    cpu_target.target_context.refresh()


def kernel(function: Function, **options: Any) -> Function:
    """A function that Python calls: cached on disk, and run without the GIL."""
    dispatcher: Any = numba.jit(function, nogil=True, pipeline_class=KernelCompiler, **_OPTIONS, **options)
    _give_cache(dispatcher, function)
    compile_signature = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with _compile_lock(function):
            return compile_signature(signature)

    dispatcher.compile = compile_once
    return cast(Function, dispatcher)


def bare_kernel(function: Function) -> Function:
    """A kernel that makes no array, and so counts no references. It compiles sooner."""
    return kernel(function, _nrt=False)


def helper(function: Function) -> Function:
    """A function that only compiled code calls."""
    return cast(Function, without_constants(numba.jit(function, **_HELPER_OPTIONS)))


def inline(function: Function) -> Function:
    """A helper in an inner loop."""
    return cast(Function, without_constants(numba.jit(function, **INLINE_OPTIONS)))


@intrinsic
def stay_a_call(_: Any) -> Any:
    """Keep the helper that calls this from being inlined, as it would crowd a loop that seldom needs it."""

    def emit(context: Any, builder: Any, *_: Any) -> None:
        builder.function.attributes.discard("alwaysinline")  # which it may have from its first caller
        builder.function.attributes.add("noinline")

    return numba.none(), emit


def c_function(function: Callable[..., Any], signature: Any, *, cached: bool) -> Any:
    """Compile now, to a function that other kernels call by its address."""
    if not cached:
        return numba.cfunc(signature, error_model="numpy")(function)
    compiled = CFunc(
        function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}, KernelCompiler
    )
    _give_cache(compiled, function)
    with _compile_lock(function):
        compiled.compile()
    return compiled
