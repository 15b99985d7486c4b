"""The settings that say how to read observations, and the error that asks for them."""

import re
import shlex
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs import checks

Chosen: TypeAlias = str | int | Sequence[str | int] | None  # columns, by header or by place from 1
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
    return (
        value
        if re.fullmatch(r"(?!(?i:null|true|false|nan|inf)$)[A-Za-z_][\w-]*", value, re.A)
        else f'"{value}"'
    )


def as_keywords(settings: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in settings.items())


def as_command_line(settings: dict[str, Any]) -> str:
    return shlex.join(f"grid.{key}={_for_hydra(value)}" for key, value in settings.items())


def as_overrides(settings: dict[str, Any]) -> str:
    return ", ".join(repr(f"grid.{key}={_for_hydra(value)}") for key, value in settings.items())


class Question(SweepError):
    """The data allow several readings. `options` has the settings of each, the likeliest first.

    Once they have been tried, `answers` has those that work, each with the roles that it gives the columns.
    """

    def __init__(self, doubt: str, *options: dict[str, Any]) -> None:
        super().__init__(doubt)
        self.options, self.answers = options, dict[str, Reading]()

    def text(self, syntax: Callable[[dict[str, Any]], str]) -> str:
        lines = [f"{self.args[0]} Say how to read it."]
        for roles, reading in self.answers.items():
            settings = {key: value for key, value in reading._asdict().items() if value is not None}
            lines += [f"{'Or with' if lines[1:] else 'With'} {roles}:", f"    {syntax(settings)}"]
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.text(as_keywords)
