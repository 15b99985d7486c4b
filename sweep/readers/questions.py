"""The settings that say how to read observations, and the error that asks for them."""

import re
import shlex
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs import checks

Chosen: TypeAlias = str | int | Sequence[str | int] | None  # columns, by header or by place from 1
Line: TypeAlias = tuple[str, dict[str, Any]]  # a text, and any settings that go in its {}
_LAYOUTS = "long", "wide", "rows", "summary"


class Reading(NamedTuple):
    """What the person has settled. `case_column=False` says that every row is a run of its own."""

    layout: str | None = None
    header: bool | None = None
    id_column: bool | None = None
    name_column: Chosen = None
    value_column: Chosen = None
    case_column: Chosen = None
    encoding: str | None = None

    def checked(self, prefix: str = "") -> "Reading":
        if self.layout is not None and self.layout not in _LAYOUTS:
            raise errors.unknown(f"{prefix}layout", self.layout, _LAYOUTS)
        for key in ("header", "id_column"):
            if getattr(self, key) is not None:
                checks.flag(prefix + key, getattr(self, key))
        return self._replace(case_column=False) if self.case_column in ("false", "False") else self


def _for_hydra(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_for_hydra, value))}]"
    if isinstance(value, int):
        return str(value).lower()
    is_bare = re.fullmatch(r"(?!(?i:null|true|false|nan|inf)$)[A-Za-z_][\w-]*", value, re.A)
    return value if is_bare else f'"{value}"'


def as_keywords(settings: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in settings.items())


def as_command_line(settings: dict[str, Any]) -> str:
    return shlex.join(f"grid.{key}={_for_hydra(value)}" for key, value in settings.items())


def as_overrides(settings: dict[str, Any]) -> str:
    return ", ".join(repr(f"grid.{key}={_for_hydra(value)}") for key, value in settings.items())


class Question(SweepError):
    """The data allow several readings, or none. `ways` are changes to the `Reading` that may settle that."""

    def __init__(self, doubt: str, *ways: dict[str, Any], lines: Sequence[Line] = ()) -> None:
        super().__init__(doubt)
        self.ways, self.lines = ways, lines or [("    {}", way) for way in ways]

    def text(self, syntax: Callable[[dict[str, Any]], str]) -> str:
        lines = (text.replace("{}", syntax(given), bool(given)) for text, given in self.lines)
        return "\n".join([self.args[0], *lines])

    def __str__(self) -> str:
        return self.text(as_keywords)
