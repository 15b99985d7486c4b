"""One callable of the user's, with its key, its way to a worker, and what is doubtful about its results."""

import pickle
import uuid
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

from sweep import errors
from sweep.errors import SweepError
from sweep.usercode import copies
from sweep.usercode.digest import Fingerprint, fingerprint
from sweep.usercode.files import UserFile
from sweep.usercode.released_keys import key_by_text

_FRESH_MEMORY = "To give it a memory that starts afresh in each replication, write it as a generator."
_SEEDED_DRAWS = "Draw with functions such as np.random.normal or random.gauss, which are seeded for you."
_PROBLEMS_TO_CLEAR = 3  # a rule that repeats its numbers on so many seeds its own draws


class Suspicion(NamedTuple):
    """Running the same replications again tells whether it matters."""

    cause: str  # it follows "the rule 'mine'"
    fix: str
    is_seen: bool  # something has changed as the rule ran; otherwise only its code suggests the cause


def _variables(names: list[str]) -> str:
    return errors.listed(f"'{name}'" for name in names if name) or "its own attributes or arguments"


def unwrapped(function: Callable[..., Any]) -> tuple[Callable[..., Any], dict[str, Any]]:
    """The function inside a partial, and its keywords. One with positional arguments is left as it is."""
    if type(function) is partial and not function.args:
        inner, keywords = unwrapped(function.func)
        return inner, keywords | function.keywords
    return function, {}


def name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


class OwnFunction:
    """`constants` are keywords that it is always called with. A `file` knows it by `name`."""

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        constants: Mapping[str, Any],
        file: UserFile | None = None,
        kind: str = "rule",
    ) -> None:
        self.kind, self.title = kind, f"the {kind} '{name}'"
        self.name, self._given, self._file = name, (function, dict(constants)), file
        self._parcel: tuple[str, bytes] | None = None  # a name for this one delivery, and the bytes
        self.doubts: set[str] = set()  # found as it ran: why its results must not be used again
        self.harmless_on: set[bytes] = set()  # problems on which it gave the same numbers twice
        self.leaves_generators_alone = False  # those of `np.random` and `random`, as far as has been seen

    @cached_property
    def _parts(self) -> tuple[Callable[..., Any], dict[str, Any]]:
        return self._given

    @property
    def function(self) -> Callable[..., Any]:
        return self._parts[0]

    @property
    def constants(self) -> dict[str, Any]:
        return self._parts[1]

    @cached_property
    def fingerprint(self) -> Fingerprint:
        return fingerprint(self._parts)

    @cached_property
    def text_key(self) -> str | None:
        """A key from its file's text, if that decides all that it does."""
        if self._file is None or self.kind != "rule":
            return None
        return key_by_text(self._file.text, self.name, set(self._file.sources))

    @property
    def unseen(self) -> frozenset[str]:
        return frozenset() if self.text_key else self.fingerprint.unseen

    @cached_property
    def as_python(self) -> Callable[..., Any]:
        """The user's own object, unless it calls something jitted."""
        return copies.for_python(self.function) if self.fingerprint.jitted else self.function

    @cached_property
    def _at_first(self) -> Fingerprint:
        is_copied = self.as_python is not self.function
        return fingerprint((self.as_python, self.constants)) if is_copied else self.fingerprint

    def note_state(self) -> None:
        """Note what it reads before its first call, so that `suspicion` can tell what changed."""
        self._at_first  # noqa: B018

    def suspicion(self) -> Suspicion | None:
        """After it has run: why the same replications may give other numbers the next time."""
        before, now = self._at_first, fingerprint((self.as_python, self.constants))
        if is_seen := now.digest != before.digest:
            changed = [name for name, digest in now.variables.items() if before.variables.get(name) != digest]
            if not now.random_objects.intersection(changed or [""]):
                cause = f"changes {_variables(changed)}, and so remembers earlier replications"
                return Suspicion(cause, _FRESH_MEMORY if "rule" in self.kind else "Keep nothing.", is_seen)
        elif len(self.harmless_on) >= _PROBLEMS_TO_CLEAR or not (now.random_objects or now.entropy):
            return None
        if now.random_objects:
            source = f"draws from {_variables(sorted(now.random_objects))}"
        else:
            source = f"uses {errors.listed(sorted(now.entropy))}"
        return Suspicion(f"{source}, which the seed does not reach", _SEEDED_DRAWS, is_seen)

    def frozen_helpers(self) -> list[str]:
        """The jitted helpers that cannot be copied, as an object or a container holds them."""
        return [each.__name__ for each in self._at_first.jitted if not copies.is_renewed(each)]

    def pack(self) -> None:
        """Take what it reads now, for all tasks of a sweep."""
        self._parcel = self._parcel or (uuid.uuid4().hex, self._packed())

    def _packed(self) -> bytes:
        """What cannot be pickled is made again by its file."""
        from sweep.usercode.packing import packed

        try:
            return packed(self._parts)
        except Exception as error:  # pickling fails in many ways
            if self._file is not None:
                return pickle.dumps(_FromFile(self._file, self.name, self.constants))
            raise SweepError(
                f"{self.title} cannot be sent to workers, because of "
                f"{errors.listed(sorted(self.unseen)) or 'what it reads'} ({error}). Give it plain data, or "
                "make that inside the function. A rule may also be put in a file that is named in rules."
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        self.pack()
        return _received, (self.name, self.kind, self._parcel)


class _Received(OwnFunction):
    """It is unpacked when a unit first needs it, so that a fault there is that unit's."""

    def __init__(self, name: str, kind: str, parcel: tuple[str, bytes]) -> None:
        super().__init__(name, str, {}, kind=kind)
        self._parcel, self._content = parcel, parcel[1]

    @cached_property
    def _parts(self) -> tuple[Callable[..., Any], dict[str, Any]]:
        try:
            return pickle.loads(self._content)  # type: ignore[no-any-return]
        except Exception as error:
            raise SweepError(
                f"a worker cannot load {self.title}: {type(error).__name__}: {error}. Install the "
                "packages that it imports on every worker."
            ) from None


@lru_cache(maxsize=256)
def _received(name: str, kind: str, parcel: tuple[str, bytes]) -> OwnFunction:
    """One copy serves all tasks of a sweep. The next sweep gets a new one, which remembers nothing."""
    return _Received(name, kind, parcel)


class _FromFile:
    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return _parts_in, self._arguments


def _parts_in(file: UserFile, name: str, constants: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    return unwrapped(getattr(file.module, name))[0], constants
