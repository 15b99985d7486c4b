"""The roles where an alternative has a column, a row of runs, or a row of summaries."""

import re

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.readers.cells import Column
from sweep.readers.layouts import patterns
from sweep.readers.layouts.patterns import repeats
from sweep.readers.layouts.roles import Roles, Survey, has_repeats, without
from sweep.readers.words import SPREADS, STATISTICS, kind_of, statistic_in, words_of


class WideForm(Survey):
    def roles(self) -> Roles:
        if self._reading.id_column is False:  # so an alternative may be called "sample", in any place
            numbers = [c for c in without(self._ids, self._cases) if c.header and c.place and not c.is_text]
            self._ids, self._numeric = without(self._ids, numbers), self._numeric + numbers
        ids = self._cases or [
            c
            for c in self._columns
            if c in self._ids or (c is self._columns[0] and c in self._texts and not has_repeats(c))
        ]
        if self._values:
            return Roles("wide", [], self._cases or [c for c in ids if not has_repeats(c)][:1], self._values)
        # A column with some numbers in it, even with units, is an alternative with bad cells, and no notes.
        damaged = [
            c
            for c in self._texts
            if any(re.fullmatch(r"[-+]?\d[\d.,]*\s*(%|\w{0,3})", str(cell)) for cell in c.glance)
        ]
        values = [c for c in without(self._columns, ids) if c in self._numeric or c in damaged]
        if self._reading.id_column is None and not self._cases:
            counters = [c for c in values if len(values) > 1 and self._is_counter(c, c is self._columns[0])]
            ids, values = ids + counters, without(values, counters)
            self._check_ids(ids, values)
        self._numeric = values
        patterned = [c for c in values if not c.is_continuous and patterns.is_patterned(c.codes)]
        suspects = self._settings() if self._reading.layout is None else patterned
        # If every column is in blocks, none is left to be the outcome: the observations were sorted.
        if suspects and any(len(c.labels[0]) > 1 for c in without(values, patterned)):
            raise self._long_or_wide(suspects)
        self._check_alternatives(values)
        return Roles("wide", [], ids if self._cases else [c for c in ids if not has_repeats(c)][:1], values)

    def _is_counter(self, column: Column, is_first: bool) -> bool:
        if not column.is_whole or len(steps := np.diff(column.numbers)) < 2 or not np.all(steps > 0):
            return False
        if len(steps) >= 5 and np.all(steps == steps[0]):
            return True
        if is_first and (
            len(steps) >= 5
            or (np.all(steps == 1) and (column.header is None or not self._columns[1].is_whole))
        ):
            raise self._ask(
                f"{column} counts up, so it could number the runs or be an alternative.",
                {"id_column": True},
                {"id_column": False},
            )
        return False

    def _check_ids(self, ids: list[Column], values: list[Column]) -> None:
        """A word such as "day" or "index" makes a case only if the numbers bear it out."""
        called = [c for c in ids if c.header and c.is_whole and len(c.labels[0]) > 1]
        for column in sorted(called, key=lambda c: c.kind != "step"):
            options = self._option("wide", value=values), self._option("wide", value=[column, *values])
            if column.kind == "step":
                if not has_repeats(column):
                    raise self._steps_or_runs(column, self._option("wide", case=[column]))
                if all(map(has_repeats, called)) and not repeats(self._all, *called):
                    raise self._steps_of_one_run(column, without(called, [column]))
            if repeats(self._all, *ids) and self._reading.layout is None:
                rest = sorted(values, key=lambda c: len(c.labels[0]))
                long = self._option("long", name=self._settings() or rest[:-1] or [column])
                raise self._ask(
                    f"{column} repeats, so another column may tell those rows apart.", long, *options
                )
            numbers, is_named_so = column.numbers, {"id", "seed", "number"} & set(words_of(column.header))
            is_tidy = np.all(np.diff(numbers) > 0) or np.ptp(numbers) < len(numbers)
            if not (is_tidy or is_named_so or column.kind == "item" or not any(c.is_whole for c in values)):
                raise self._ask(f"{column} could number the runs, or be an alternative.", *options[::-1])

    def _check_alternatives(self, values: list[Column]) -> None:
        """Ask about a column that seems to be an outcome beside settings, a clock, or a total."""
        if self._reading.layout is None and len(values) > 1:
            if outcome := [c for c in values if c.kind == "value"]:
                raise self._long_or_wide(without(values, outcome) or values[:1])
            clocks = [c for c in values if c.kind in ("clock", "date") and not c.is_whole]
            if foreign := clocks or patterns.apart(values):
                options = (self._option("wide", value=each) for each in (without(values, foreign), values))
                doubt = f"{errors.listed(foreign)} could be a setting or a clock, and no alternative."
                raise self._ask(doubt, *options)
        called = [c for c in values if c.kind in ("total", "mean")]
        if computed := called + patterns.derived(without(values, called) or values):
            rest = [c for c in without(values, computed) if c.kind not in STATISTICS]
            doubt = f"{errors.listed(computed)} looks like a total or another function of the other columns."
            raise self._ask(doubt, self._option("wide", value=rest), self._option("wide", value=values))


class RowsForm(Survey):
    def roles(self) -> Roles:
        first = self._columns[0]
        names = self._names or ([first] if first.is_text or first.kind == "name" else [])
        names = self._whole_names("rows", names, without(self._columns, self._values or self._family()))
        if self._values:
            return Roles("rows", names, [], self._values)
        family = without(self._family(), names)
        values = [
            c
            for c in without(self._columns, names, self._texts)
            if c.place and c.kind != "note" and c not in self._ids[: first in self._ids]
        ]
        values = [c for c in values if c in family or not (statistic_in(c.header) or c.kind == "setting")]
        stems = [re.sub(r"\d+", "#", c.header or "") for c in values]
        doubtful = without(values, family) if family else patterns.derived(values) if values else []
        if doubtful or (len(set(stems)) > 1 and all("#" in stem for stem in stems)):
            kept = (
                without(values, doubtful)
                if doubtful
                else [c for c, stem in zip(values, stems, strict=True) if stem == stems[0]]
            )
            doubt = f"{errors.listed(without(values, kept))} may not be runs like {errors.listed(kept)}."
            raise self._ask(doubt, *(self._option("rows", name=names, value=each) for each in (kept, values)))
        return Roles("rows", names, [], values)


class SummaryForm(Survey):
    def roles(self) -> Roles:
        def column_of(*kinds: str) -> list[Column]:
            tests = [(kind, test) for test in (kind_of, statistic_in) for kind in kinds]
            return next(
                filter(None, ([c for c in self._columns if test(c.header) == kind] for kind, test in tests)),
                [],
            )

        values = self._values or [*column_of("count"), *column_of("mean"), *column_of(*SPREADS)]
        if [statistic_in(c.header) for c in values] not in [["count", "mean", kind] for kind in SPREADS]:
            raise SweepError(
                f"{self._cells.source}: a summary needs one column each of count, mean and sd (or variance, "
                f"or se), and it has {errors.listed(self._columns)}. If these are alternatives, set the "
                "layout to wide."
            )
        others = [
            c for c in without(self._columns, values) if not statistic_in(c.header) and c.kind != "note"
        ]
        self._check_units(others)
        labels = [c for c in others if c.kind == "name"] or [c for c in others if c.is_text or not c.place]
        names = self._names or labels[:1] or [c for c in others[:1] if c.place == 1 and c.header]
        names = self._whole_names("summary", names, others)
        return Roles("summary", names, [], values)
