"""The roles in a long form: a row for each run, with its name and its value.

`owners` gives each row the number of its alternative. The danger in this form is to pool rows that are not
runs of one alternative, such as those of two settings, or the time steps of one run.
"""

import logging

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.readers.cells import Column
from sweep.readers.layouts import patterns
from sweep.readers.layouts.patterns import groups, repeats, varies_within
from sweep.readers.layouts.roles import Roles, Survey, has_repeats, without
from sweep.readers.words import words_of
from sweep_kernels.arrays import Integers

log = logging.getLogger(__name__)


class LongForm(Survey):
    def roles(self) -> Roles:
        names = (
            self._names
            or self._name_candidates()
            or self._settings()
            or without(self._columns, self._ids, self._values)[:1]
        )
        if not names:
            raise SweepError(f"{self._cells.source} has no column of names. Add one.")
        if len(names) > 1 and not self._names:
            options = (self._option("long", name=each) for each in (names, *([name] for name in names)))
            raise self._ask(f"the names could be in {errors.listed(names)}.", *options)
        owners = groups(self._all, *names)
        others = [c for c in without(self._columns, names, self._values) if c.kind != "note"]
        self._check_units(others)
        counters = [c for c in without(self._numeric, names) if self._counts_runs(c, owners)]
        value = self._value(names, owners, counters)
        others = [c for c in without(others, [value]) if varies_within(owners, c)]
        if self._reading.case_column is False:
            return Roles("long", names, [], [value])
        cases = self._case_columns(owners, others, counters)
        self._check_nothing_is_pooled(names, owners, cases, value, without(others, cases))
        return Roles("long", names, cases, [value])

    def _counts_runs(self, column: Column, owners: Integers) -> bool:
        """Whether it counts all the rows, or those of one alternative."""
        if self._reading.id_column is False or column.kind == "setting" or not column.is_whole:
            return False
        own = column.numbers[owners == owners[0]]
        return len(own) > 2 and (patterns.counts_up(own) or patterns.counts_up(column.numbers))

    def _value(self, names: list[Column], owners: Integers, counters: list[Column]) -> Column:
        numeric = without(self._numeric, names)
        numeric = self._values or (without(numeric, counters) if len(numeric) > 1 else numeric)
        likeliest = [c for c in numeric if words_of(c.header) == ["value"] and not self._values] or numeric
        if len(likeliest) == 1:
            return likeliest[0]
        likeliest = likeliest or without(self._columns, names)
        ranked = sorted(
            likeliest,
            key=lambda c: (
                c.kind != "value",
                c.kind == "clock",
                not varies_within(owners, c),
                not c.is_continuous,
                -c.place,
            ),
        )
        options = (self._option("long", name=names, value=[column]) for column in ranked[:4])
        raise self._ask(f"the observations could be in {errors.listed(likeliest)}.", *options)

    def _case_columns(self, owners: Integers, others: list[Column], counters: list[Column]) -> list[Column]:
        """One column that never repeats within a name, if possible a shared one; or else several."""
        if self._cases:
            return self._cases
        called = [c for c in others if c in self._ids and c.header and c.kind != "step"]
        strong = [c for c in called if c.kind != "date"]
        unnamed = [c for c in others if c.kind is None and (c in counters or c in self._ids or c.is_text)]
        for candidates in ([c for c in strong or called if not repeats(owners, c)], strong, called):
            if candidates:
                is_single = not repeats(owners, candidates[0])
                return [min(candidates, key=lambda c: len(c.labels[0]))] if is_single else candidates
        return [c for c in unnamed if has_repeats(c) and c.codes.min() >= 0 and not repeats(owners, c)][:1]

    def _check_nothing_is_pooled(
        self, names: list[Column], owners: Integers, cases: list[Column], value: Column, others: list[Column]
    ) -> None:
        """Ask if another column splits a name's rows, if a case repeats, or if the rows are time steps."""
        runs, twice = groups(owners, *cases), repeats(owners, *cases) if cases else 0
        times = [c for c in others if c.kind in ("step", "date") or words_of(c.header) in (["t"], ["time"])]
        factors = [
            c for c in without(others, times, self._ids) if self._splits(c, names, owners, cases, value)
        ]
        for column in sorted(
            without(others, times, factors) if twice else [], key=lambda c: len(c.labels[0])
        ):
            left = repeats(owners, *cases, *factors)
            if (
                len(column.labels[0]) <= len(owners) / 2
                and repeats(owners, *cases, *factors, column) < left / 2
            ):
                factors.append(column)
        pooled = self._option("long", name=names, value=[value]) | {"case_column": False}
        steps = [c for c in times if not repeats(groups(runs, *factors), c) and has_repeats(c)]
        if steps and cases and repeats(groups(owners, *factors), *cases):
            raise self._steps_of_one_run(steps[0], cases)
        if factors:
            doubt = f"{errors.listed(factors)} splits each name's rows. If it names measures, keep only one."
            raise self._ask(
                doubt, self._option("long", name=names + factors, case=cases, value=[value]), pooled
            )
        if twice > len(owners) / 100:  # a few may be random seeds that coincide
            raise self._ask(
                f"{errors.listed(cases)} repeats within one name, so rows may be copies, or steps of one "
                "run.",
                pooled,
            )
        if steps and not cases and steps[0].kind == "step":
            raise self._steps_or_runs(
                steps[0], self._option("long", name=names, case=steps[:1], value=[value])
            )

    def _splits(
        self, column: Column, names: list[Column], owners: Integers, cases: list[Column], value: Column
    ) -> bool:
        """Whether it is a further part of the name."""
        if any(
            (case.kind == "item" or case.is_text)
            and has_repeats(case)
            and not varies_within(case.codes, column)
            for case in cases
        ):
            return False  # it describes the case, as the topic of a question does
        if column.kind == "setting" or (column.kind == "name" and not self._names):
            return True
        if not patterns.is_factor(column, owners, evenly=2):
            return False
        sizes = np.bincount(groups(owners, column))
        is_clear = sizes.min() == sizes.max() or patterns.explains(column, owners, value.numbers)
        if column.is_text and self._names and not is_clear:
            log.warning("%s: pooling the rows of each name over %s.", self._cells.source, column)
        return is_clear or (column.is_text and not self._names)
