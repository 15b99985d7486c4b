"""A role for every column: name, case, value, or ignored."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs.names import name_of
from sweep.readers.cells import Cells, Column
from sweep.readers.layouts.patterns import is_factor, is_patterned, repeats, varies_within
from sweep.readers.questions import Chosen, Question, Reading
from sweep.readers.words import CASES


class Roles(NamedTuple):
    """`values` has a long form's one column, a summary's count, mean and spread, or else all runs."""

    layout: str
    names: list[Column]
    cases: list[Column]
    values: list[Column]

    def ignored(self, cells: Cells) -> list[Column]:
        return without(cells.columns, self.names, self.cases, self.values)

    def described(self, cells: Cells) -> str:
        held = {"wide": "an alternative in each of", "summary": "summaries in"}.get(self.layout, "values in")
        parts = zip(("names in", "cases in", held, "ignoring"), (*self[1:], self.ignored(cells)), strict=True)
        return "; ".join(f"{role} {errors.listed(columns)}" for role, columns in parts if columns)


def without(columns: Sequence[Column], *taken: Sequence[Column]) -> list[Column]:
    used = {column for each in taken for column in each}
    return [column for column in columns if column not in used]


def steps_or_runs(column: Column, *ways: Mapping[str, object]) -> Question:
    fix = "Keep one row for each run, with its mean or its last value, unless they are independent."
    return Question(f"{column} suggests that the rows are steps of one run. {fix}", *map(dict, ways))


def namings(columns: list[Column], sure: list[Column]) -> list[dict[str, object]]:
    """Names from all the columns, or from all but one, which may number the runs."""
    choices = columns, *(without(columns, [each]) for each in columns[:-4:-1])
    return [{"layout": "long", "name_column": sure + each} for each in choices if each]


def stem(column: Column) -> str:
    """Its header with # for each number, which rep1 and rep2 have in common."""
    return re.sub(r"\d+", "#", column.header or "")


class Survey:
    """The columns, sorted by what the person has chosen and by what they hold. Each layout builds on it.

    `_names`, `_values` and `_cases` are those that the settings chose. `_ids` seem to number or label the
    runs. The others are `_texts` or `_numeric`, unless they hold notes.
    """

    def __init__(self, cells: Cells, reading: Reading) -> None:
        self._source, self._reading, self._columns = cells.source, reading, cells.columns
        self._all = np.zeros(len(cells.rows), np.int64)  # every row in one group
        self._by_key = {str(c.place): c for c in cells.columns} | {c.header: c for c in cells.columns[::-1]}
        self._names, self._values, self._cases = map(self._chosen, reading[3:6])
        self._ids = [*self._cases, *without(list(filter(self._is_id, cells.columns)), self._cases)]
        self._ids = without(self._ids, self._names, self._values)
        free = without(cells.columns, self._names, self._ids)
        self._texts = [column for column in free if column.is_text and column.kind != "note"]
        self._numeric = [column for column in free if not column.is_text and column.kind != "note"]

    def _chosen(self, wanted: Chosen) -> list[Column]:
        if wanted is None or wanted is False:
            return []
        if not isinstance(wanted, str) and hasattr(wanted, "__iter__"):
            return list(dict.fromkeys(column for each in wanted for column in self._chosen(each)))
        if found := self._by_key.get(name_of(wanted)):
            return [found]
        if "," in str(wanted):
            return self._chosen(str(wanted).split(","))
        raise errors.unknown("column", wanted, [c.header or str(c.place) for c in self._columns])

    def _is_id(self, column: Column) -> bool:
        """Whether its header says that it numbers the runs. Fractions are values under any header."""
        if column is self._columns[0] and column.place and self._reading.id_column is not None:
            return self._reading.id_column
        is_bare = column.header == "" and (column is self._columns[0] or not column.place)
        is_called_so = bool(column.glance) and (column.kind in (*CASES, "step") or is_bare)
        return is_called_so and (column.is_text or column.is_whole or not column.place)

    def _name_candidates(self) -> list[Column]:
        """The likeliest columns of repeated names."""
        called = [c for c in self._columns if c.kind == "name" and (c.is_text or c.is_whole)]
        has_one_value = len(self._values or self._numeric) == 1
        texts = [c for c in self._texts if has_one_value or is_factor(c, self._all, evenly=1)]
        ids = [c for c in self._ids if c.is_text and (has_one_value or len(self._ids) == 1)]
        for each in (called, texts, ids):
            free = without(each, self._values, self._cases)
            if found := [c for c in free if c.has_repeats and c.kind != "unit"]:
                finest = max(found, key=lambda column: len(column.labels[0]))
                is_plain = len(finest.labels[0]) > 1 or len(self._numeric) == 1
                if is_plain or (finest.kind == "name" and not self._settings()):
                    return [c for c in found if c is finest or varies_within(finest.codes, c)]
        return []

    def _settings(self) -> list[Column]:
        """The numeric columns that look set rather than observed."""
        numeric = without(self._numeric, self._values)
        stands_out = any(column.is_continuous for column in self._numeric)
        most = max((len(set(column.glance)) for column in numeric), default=0)
        found = [
            c for c in numeric
            if c.kind == "setting" or (stands_out and is_factor(c, self._all, evenly=2))
            or (not c.is_continuous and is_patterned(c.codes))
            or (4 * len(set(c.glance)) <= most and is_factor(c, self._all, evenly=1))
        ]  # fmt: skip
        first = numeric[0] if len(numeric) == 2 and numeric[0].is_whole and stands_out else None
        return found or ([first] if first and 1 < len(first.labels[0]) <= len(self._all) / 2 else [])

    def _long_or_wide(self, suspects: list[Column]) -> Question:
        doubt = f"the numbers in {errors.listed(suspects)} could be settings, or an alternative's runs."
        return Question(doubt, *self._ways_with(suspects, self._numeric))

    def _ways_with(self, settings: list[Column], numeric: list[Column]) -> list[dict[str, object]]:
        """The settings may name the alternatives, or describe the cases beside a column for each."""
        others, long = without(numeric, settings), namings(settings, [])
        varied = [c for c in others if c.is_continuous or c.labels[0][1:]]
        return [*long[:1], *self._wide(varied), *long[1:], *self._wide(others, numeric)]

    def _check_written_out(self, columns: list[Column], *ways: dict[str, object]) -> None:
        """Text that could hold the observations is never passed over for the numbers that are left."""
        if not self._values and (found := [c for c in columns if c.is_written_out]):
            shown = errors.listed(f"{c} ({c.shown})" for c in found)
            fix = "To read such text, write it as plain numbers."
            raise Question(f"the observations could be in {shown}. {fix}", *ways)

    def _wide(self, *choices: list[Column]) -> list[dict[str, object]]:
        return [{"layout": "wide", "value_column": columns} for columns in choices if len(columns) > 1]

    def _check_units(self, columns: list[Column]) -> None:
        if mixed := next((c for c in columns if c.kind == "unit" and c.is_text and c.labels[0][1:]), None):
            fix = "Keep the rows of one measure, in one unit."
            raise SweepError(f"{self._source}: {mixed} has the units {mixed.shown}. {fix}")

    def _family(self) -> list[Column]:
        """The one set of columns whose headers differ only in a number, such as rep1 and rep2."""
        columns = without(self._columns, self._texts)
        families = [each for each, size in Counter(map(stem, columns)).items() if "#" in each and size > 1]
        return [c for c in columns if stem(c) in families] if len(families) == 1 else []

    def _whole_names(self, layout: str, names: list[Column], others: list[Column]) -> list[Column]:
        """Where each alternative has one row, a name that repeats must go on in other columns."""
        whole, others = list(names), without(others, names, self._ids)
        for column in sorted(others, key=lambda c: c.is_continuous or c.kind == "note"):
            if names and 0 < repeats(self._all, *whole) > repeats(self._all, *whole, column):
                whole.append(column)
        if whole != names and (names[0].is_text or layout == "rows"):
            doubt = f"{errors.listed(without(whole, names))} tells apart the rows of one name."
            raise Question(doubt, {"layout": layout, "name_column": whole})
        return whole
