"""Which layout a table has."""

from typing import Any

from sweep import errors
from sweep.errors import SweepError
from sweep.readers.cells import Cells, Column, is_value
from sweep.readers.layouts.long_form import LongForm
from sweep.readers.layouts.roles import Roles, Survey, has_repeats, without
from sweep.readers.layouts.wide_forms import RowsForm, SummaryForm, WideForm
from sweep.readers.questions import Reading
from sweep.readers.words import CASES, SPREADS, kind_of, statistic_in, words_of


def find_roles(cells: Cells, reading: Reading) -> Roles:
    source, columns = cells.source, cells.columns
    if reading.layout is None and any(words_of(column.header)[:1] == ["prior"] for column in columns):
        raise SweepError(
            f"{source} looks like a table of priors. Use grid.alternatives or Problem.from_file for it."
        )
    if not any(any(map(is_value, column.glance)) for column in columns if column.place):
        raise SweepError(f"{source} holds no observations. Each must be one number, in a cell of its own.")
    forms: dict[str, Any] = {"long": LongForm, "wide": WideForm, "rows": RowsForm, "summary": SummaryForm}
    roles: Roles = forms[reading.layout or _Layout(cells, reading).guess()](cells, reading).roles()
    return roles


def _has_run_labels(column: Column) -> bool:
    """Dates, or labels such as "run 1"."""
    labels = [words_of(cell) for cell in column.glance[:20]]
    return all(
        sum(map(str.isdigit, each)) >= 3 or (each[1:] and kind_of(each[0]) in CASES and each[-1].isdigit())
        for each in labels
    )


class _Layout(Survey):
    def _has_runs_in_rows(self) -> bool:
        """Whether the headers number the runs, as in run1, beside columns that could name the rows."""
        family = self._family()
        if not family or not any(
            word == "split" or kind_of(word) == "run" for word in words_of(family[0].header)
        ):
            return False
        labels = [c for c in without(self._columns, family, self._ids) if not statistic_in(c.header)]
        if self._names or not labels or (labels[0].kind == "name" and not has_repeats(labels[0])):
            return bool(labels)
        doubt = f"{errors.listed(family)} could be the runs of an alternative in each row."
        wide = self._option("wide", value=self._numeric)
        raise self._ask(doubt, self._option("rows", name=labels[:1], value=family), wide)

    def guess(self) -> str:
        if self._values:
            return "long" if len(self._values) == 1 else "rows" if self._names else "wide"
        exact, names = {column.kind for column in self._columns}, self._names or self._name_candidates()
        found = {statistic_in(column.header) for column in self._numeric}
        has_spread = not found.isdisjoint({"sd", "variance"}) or "se" in exact
        has_errors = any("error" in words_of(column.header)[1:] for column in self._numeric)
        is_scored = has_errors and {"count", "value"} <= exact  # as in "Samples, Score, Score Error"
        if (
            is_scored
            or ("mean" in exact and exact & {"count", *SPREADS})
            or ("mean" in found and has_spread and not names and not self._family())
        ):
            return "summary"
        if self._has_runs_in_rows():
            return "rows"
        if self._names or (
            names and (names[0].is_text or any(c.kind == "value" or not c.is_whole for c in self._numeric))
        ):
            return "long"
        first = next(iter(without(self._columns, self._ids)), self._columns[0])
        if names:  # "control" and "treatment" are as likely to be two alternatives with outcomes of 0 and 1
            raise self._long_or_wide(names)
        if self._reading.id_column is None and not self._cases:
            if (
                first.kind == "name"
                and (first.is_text or first.is_whole)
                and self._family() == without(self._numeric, [first])
            ):
                return "rows"
            if (
                first is self._columns[0]
                and first in self._texts
                and len(first.labels[0]) > 1
                and not _has_run_labels(first)
            ):
                options = [self._option("rows", name=[first]), self._option("wide", case=[first])]
                doubt = f"{first} could name the alternatives, one in each row, or the runs."
                raise self._ask(doubt, *options[:: -1 if len(self._all) > 3 * len(self._numeric) else 1])
        return "wide"
