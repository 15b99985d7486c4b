"""A role for every column: name, case, value, statistic, or ignored. Two plausible readings are a question.

A column is ignored only if that cannot change the answer: it is constant for each name, describes the case,
holds notes, or is another outcome of the same run.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs.names import name_of
from sweep.readers.cells import Cells, Column
from sweep.readers.layouts import patterns
from sweep.readers.layouts.patterns import repeats, varies_within
from sweep.readers.questions import Chosen, Question, Reading
from sweep.readers.words import CASES


class Roles(NamedTuple):
    """`values` has a long form's one column, a summary's count, mean and spread, or else all runs."""

    layout: str
    names: list[Column]
    cases: list[Column]
    values: list[Column]

    def described(self, cells: Cells) -> str:
        values = {"wide": "an alternative in each of", "summary": "summaries in"}.get(
            self.layout, "values in"
        )
        rest = without(cells.columns, self.names, self.cases, self.values)
        parts = {"names in": self.names, "cases in": self.cases, values: self.values, "ignoring": rest}
        return "; ".join(f"{role} {errors.listed(columns)}" for role, columns in parts.items() if columns)


def without(columns: Sequence[Column], *taken: Sequence[Column]) -> list[Column]:
    used = {column for each in taken for column in each}
    return [column for column in columns if column not in used]


def has_repeats(column: Column) -> bool:
    return not column.is_continuous and len(column.labels[0]) < int(np.sum(column.codes >= 0))


class Survey:
    """The columns, sorted by what the person has chosen and by what they hold. Each layout builds on it.

    `_names`, `_values` and `_cases` are those that the settings chose. `_ids` seem to number or label the
    runs. The others are `_texts` or `_numeric`, unless they hold notes.
    """

    def __init__(self, cells: Cells, reading: Reading) -> None:
        self._cells, self._reading, self._columns = cells, reading, cells.columns
        self._all = np.zeros(len(cells.rows), np.int64)  # every row in one group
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
        found = [c for c in self._columns if c.header == name_of(wanted)]
        if found := found or [c for c in self._columns if str(c.place) == str(wanted)]:
            return found[:1]
        if "," in str(wanted):
            return self._chosen(str(wanted).split(","))
        raise errors.unknown(
            "column", wanted, [column.header or str(column.place) for column in self._columns]
        )

    def _option(self, layout: str, **roles: Sequence[Column]) -> dict[str, Any]:
        """The settings of one reading. A header that repeats, or is hard to quote, gives way to its place."""
        times = Counter(column.header for column in self._columns)
        option: dict[str, Any] = {"layout": layout}
        names = roles.get("name", ())
        if layout == "long" and len(names) > 1 and not repeats(self._all, *names):
            # Together they leave each name one run, so one of them must number the runs.
            case = max(names, key=lambda c: (c.is_whole and c.numbers.min() in (0, 1), len(c.labels[0])))
            roles |= {"name": without(names, [case]), "case": [case]} if case.kind != "setting" else {}
        for role, columns in roles.items():
            given = [
                c.header if times[c.header] == 1 and re.fullmatch(r'[^"\\$]+', c.header or "") else c.place
                for c in columns
            ]
            option |= {f"{role}_column": given[0] if len(given) == 1 else given} if given else {}
        return option

    def _ask(self, doubt: str, *options: dict[str, Any]) -> Question:
        return Question(f"{self._cells.source}: {doubt}", *options)

    def _is_id(self, column: Column) -> bool:
        """Whether its header says that it numbers the runs. Fractions are values under any header."""
        if column is self._columns[0] and column.place and self._reading.id_column is not None:
            return self._reading.id_column
        is_bare = column.header == "" and (column is self._columns[0] or not column.place)
        is_called_so = column.kind in (*CASES, "step") or is_bare
        return (
            is_called_so and bool(column.glance) and (column.is_text or column.is_whole or not column.place)
        )

    def _name_candidates(self) -> list[Column]:
        """The likeliest columns of repeated names."""
        called = [c for c in self._columns if c.kind == "name" and (c.is_text or c.is_whole)]
        has_one_value = len(self._values or self._numeric) == 1
        texts = [
            c
            for c in self._texts
            if c.kind != "unit" and (has_one_value or patterns.is_factor(c, self._all, evenly=1))
        ]
        ids = [c for c in self._ids if c.is_text and (has_one_value or len(self._ids) == 1)]
        for candidates in (called, texts, ids):
            if found := [c for c in without(candidates, self._values, self._cases) if has_repeats(c)]:
                finest = max(found, key=lambda column: len(column.labels[0]))
                if (
                    len(finest.labels[0]) > 1
                    or len(self._numeric) == 1
                    or (finest.kind == "name" and not self._settings())
                ):
                    return [c for c in found if c is finest or varies_within(finest.codes, c)]
        return []

    def _settings(self) -> list[Column]:
        """The numeric columns that look set rather than observed."""
        numeric = without(self._numeric, self._values)
        stands_out = any(column.is_continuous for column in self._numeric)
        found = [
            c for c in numeric
            if c.kind == "setting" or (stands_out and patterns.is_factor(c, self._all, evenly=2))
            or (not c.is_continuous and patterns.is_patterned(c.codes))
        ]  # fmt: skip
        first = numeric[0] if len(numeric) == 2 and numeric[0].is_whole and stands_out else None
        return found or ([first] if first and 1 < len(first.labels[0]) <= len(self._all) / 2 else [])

    def _long_or_wide(self, suspects: list[Column]) -> Question:
        rest = without(self._numeric, suspects)
        long = self._option("long", name=suspects)
        options = [long, self._option("wide", value=rest)] if len(rest) > 1 else [long]
        doubt = f"the numbers in {errors.listed(suspects)} could be settings, or an alternative's runs."
        return self._ask(doubt, *options, self._option("wide", value=self._numeric))

    def _check_units(self, columns: list[Column]) -> None:
        for column in columns:
            if column.kind == "unit" and column.is_text and len(units := column.labels[0]) > 1:
                raise SweepError(
                    f"{self._cells.source}: {column} has the units {errors.listed(units)}. Keep the rows of "
                    "one measure, in one unit."
                )

    def _steps_of_one_run(self, step: Column, runs: list[Column]) -> SweepError:
        return SweepError(
            f"{self._cells.source}: rows with the same {errors.listed(runs)} differ in {step}, so they are "
            "steps of one run, and not runs. Keep one row for each run, with its mean or its last value."
        )

    def _steps_or_runs(self, column: Column, option: dict[str, Any]) -> Question:
        return self._ask(
            f"{column} suggests that the rows are steps of one run, which are no independent observations.",
            option,
        )

    def _family(self) -> list[Column]:
        """The one set of columns whose headers differ only in a number, such as rep1 and rep2."""
        stems = {c: re.sub(r"\d+", "#", c.header or "") for c in without(self._columns, self._texts)}
        families = [stem for stem, size in Counter(stems.values()).items() if "#" in stem and size > 1]
        return [c for c, stem in stems.items() if stem in families] if len(families) == 1 else []

    def _whole_names(self, layout: str, names: list[Column], others: list[Column]) -> list[Column]:
        """Where each alternative has one row, a name that repeats must go on in other columns."""
        whole = list(names)
        for column in sorted(
            without(others, names, self._ids), key=lambda c: c.is_continuous or c.kind == "note"
        ):
            if names and 0 < repeats(self._all, *whole) > repeats(self._all, *whole, column):
                whole.append(column)
        if whole != names and (names[0].is_text or layout == "rows"):
            doubt = f"{errors.listed(without(whole, names))} tells apart the rows of one name."
            raise self._ask(doubt, self._option(layout, name=whole))
        return whole
