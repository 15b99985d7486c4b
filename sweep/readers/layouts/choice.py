"""Which layout a table has."""

from typing import Any

from sweep import errors
from sweep.errors import SweepError
from sweep.readers.cells import Cells, is_value
from sweep.readers.layouts.long_form import LongForm
from sweep.readers.layouts.roles import Roles, Survey, without
from sweep.readers.layouts.wide_forms import RowsForm, SummaryForm, WideForm
from sweep.readers.questions import Question, Reading
from sweep.readers.words import SPREADS, kind_of, statistic_in, words_of


def find_roles(cells: Cells, reading: Reading) -> Roles:
    source, columns = cells.source, cells.columns
    if reading.layout is None and any(words_of(column.header)[:1] == ["prior"] for column in columns):
        raise SweepError(f"{source} looks like priors. Use grid.alternatives or Problem.from_file for those.")
    headers = {" ".join(words_of(column.header)) for column in columns}
    if reading.layout is None and "successes" in headers and headers & {"trials", "failures"}:
        raise SweepError(f"{source} counts successes. Use grid.alternatives or Problem.from_file for those.")
    if not any(any(map(is_value, column.glance)) for column in columns if column.place):
        raise SweepError(f"{source} holds no observations. Each must be one number, in a cell of its own.")
    forms: dict[str, Any] = {"long": LongForm, "wide": WideForm, "rows": RowsForm, "summary": SummaryForm}
    roles: Roles = forms[reading.layout or _Layout(cells, reading).find()](cells, reading).roles()
    if not roles.values:
        raise Question("it holds no observations beside its names, cases and statistics.")
    return roles


class _Layout(Survey):
    def find(self) -> str:
        if self._values:
            return "long" if len(self._values) == 1 else "rows" if self._names else "wide"
        names = self._names or self._name_candidates()
        if self._is_summary(names):
            return "summary"
        if self._has_runs_in_rows():
            return "rows"
        has_values = any(c.kind == "value" or not c.is_whole for c in self._numeric)
        if self._names or (names and (names[0].is_text or has_values)):
            return "long"
        if names:  # "control" and "treatment" are as likely to be two alternatives with outcomes of 0 and 1
            raise self._long_or_wide(names)
        first = next(iter(without(self._columns, self._ids)), self._columns[0])
        if self._reading.id_column is None and not self._cases:
            is_name = first.kind == "name" and (first.is_text or first.is_whole)
            if is_name and self._family() == without(self._numeric, [first]):
                return "rows"
            is_label = first is self._columns[0] and first in self._texts
            if is_label and first.labels[0][1:] and not first.labels_runs:
                ways = {"layout": "rows", "name_column": [first]}, {"layout": "wide", "case_column": [first]}
                raise Question(f"{first} could name the runs, or alternatives with one row each.", *ways)
        return "wide"

    def _is_summary(self, names: object) -> bool:
        exact, found = {c.kind for c in self._columns}, {statistic_in(c.header) for c in self._numeric}
        has_spread = not found.isdisjoint({"sd", "variance"}) or "se" in exact
        has_errors = any("error" in words_of(column.header)[1:] for column in self._numeric)
        is_scored = has_errors and {"count", "value"} <= exact  # as in "Samples, Score, Score Error"
        is_loose = "mean" in found and has_spread and not names and not self._family()
        return is_scored or is_loose or ("mean" in exact and not exact.isdisjoint({"count", *SPREADS}))

    def _has_runs_in_rows(self) -> bool:
        """Whether the headers number the runs, as in run1, beside columns that could name the rows."""
        family = self._family()
        if not family or not any(w == "split" or kind_of(w) == "run" for w in words_of(family[0].header)):
            return False
        labels = [c for c in without(self._columns, family, self._ids) if not statistic_in(c.header)]
        if self._names or not labels or (labels[0].kind == "name" and not labels[0].has_repeats):
            return bool(labels)
        doubt = f"{errors.listed(family)} could be the runs of an alternative in each row."
        raise Question(doubt, {"name_column": labels[:1], "value_column": family}, *self._wide(self._numeric))
