"""The roles in a long form: a row for each run, with its name and its value.

`owners` gives each row the number of its alternative. The dangers in this form are to take the cases for the
names, and to pool rows that are not runs of one alternative, such as those of two settings.
"""

import logging

import numpy as np

from sweep import errors
from sweep.readers.cells import Column
from sweep.readers.layouts.patterns import (
    counts_up,
    explains,
    groups,
    is_designed,
    is_factor,
    is_patterned,
    is_shared,
    repeats,
    varies_within,
)
from sweep.readers.layouts.roles import Roles, Survey, namings, steps_or_runs, without
from sweep.readers.questions import Question
from sweep.readers.words import CASES, SURE_NAMES, words_of
from sweep_kernels.arrays import Integers

log = logging.getLogger(__name__)


class LongForm(Survey):
    def roles(self) -> Roles:
        names = self._names or self._name_candidates() or self._settings()
        names = names or without(self._columns, self._ids, self._values)[:1]
        if len(names) != 1 and not self._names:
            doubt = f"the names could be in {errors.listed(names)}." if names else "add a column of names."
            raise Question(doubt, *namings(names, []))
        owners = groups(self._all, *names)
        others = [c for c in without(self._columns, names, self._values) if c.kind != "note"]
        self._check_units(others)
        counters = [c for c in without(self._numeric, names) if self._counts_runs(c, owners)]
        value = self._value(names, owners, counters)
        others = [c for c in without(others, [value]) if varies_within(owners, c)]
        if not self._names:
            self._check_names(names[0], owners, value, without(others, self._cases))
        if self._reading.case_column is False:
            return Roles("long", names, [], [value])
        roles = Roles("long", names, self._cases or self._case_columns(owners, others, counters), [value])
        self._check_nothing_is_pooled(roles, owners, without(others, roles.cases))
        return roles

    def _counts_runs(self, column: Column, owners: Integers) -> bool:
        """Whether it counts all the rows, or those of one alternative."""
        if self._reading.id_column is False or column.kind == "setting" or not column.is_whole:
            return False
        own = column.numbers[owners == owners[0]]
        return len(own) > 2 and (counts_up(own) or counts_up(column.numbers))

    def _value(self, names: list[Column], owners: Integers, counters: list[Column]) -> Column:
        numeric = without(self._numeric, names)
        found = self._values or (without(numeric, counters) if len(numeric) > 1 else numeric)
        texts = [c for c in without(self._texts, names) if c.is_written_out]
        texts = [c for c in texts if self._varies_freely(c, owners)]
        called = [c for c in found if words_of(c.header) == ["value"]]
        rivals = [c for c in without(found, called) if called and varies_within(owners, c)] + texts
        settings = [c for c in called if rivals and self._is_setting(c, owners, rivals)]
        if len(called) == 1 and not settings and not self._values:
            return called[0]
        ways = self._ways_to_values(names, without(found, settings), settings)
        guessed = [c for c in without(names, self._names) if c.kind != "name"]
        # Names that mostly occur once may be outcomes, of which a few coincide.
        self._check_written_out(texts + [c for c in guessed if len(c.labels[0]) > len(owners) / 2], *ways)
        if len(found) != 1:
            raise Question(f"the observations could be in {errors.listed(found or self._columns)}.", *ways)
        return found[0]

    def _ways_to_values(
        self, names: list[Column], found: list[Column], last: list[Column]
    ) -> list[dict[str, object]]:
        """The likeliest first. Guessed names may be a setting, beside a column for each alternative."""
        free = [c for c in found if c.is_continuous or not is_patterned(c.codes)] or found
        likely = sorted(free, key=lambda c: (c.kind != "value", c.kind == "clock", not c.is_continuous))
        ways: list[dict[str, object]] = [{"layout": "long", "value_column": [c]} for c in likely + last]
        if not (self._names or self._reading.layout or names[0].kind == "name"):
            ways[2:2] = self._wide(free)
        return ways

    def _varies_freely(self, column: Column, owners: Integers) -> bool:
        """Whether it differs from run to run, and neither labels the cases nor describes them."""
        cases = [c for c in self._ids if c.has_repeats and owners.any()]
        is_of_case = any(not varies_within(case.codes, column) for case in cases)
        return varies_within(owners, column) and not is_of_case and not is_shared(column, owners)

    def _is_setting(self, column: Column, owners: Integers, outcomes: list[Column]) -> bool:
        """Whether it looks set rather than observed, beside these possible outcomes."""
        if is_designed(column, owners):
            return True
        if column.is_continuous:
            return False
        if self._ids and repeats(owners, *self._ids) > repeats(owners, *self._ids, column) == 0:
            return True  # the runs are numbered anew for each of its levels
        is_flag = set(column.numbers[column.codes >= 0].tolist()) <= {0, 1}
        matters = any(explains(column, owners, each.numbers) for each in outcomes)
        return not is_flag and is_factor(column, owners, evenly=3 if matters else 1)

    def _check_names(self, name: Column, owners: Integers, value: Column, others: list[Column]) -> None:
        """A column that is crossed with the names could hold them as well, unless a header says otherwise."""
        if SURE_NAMES.intersection(words := words_of(name.header)) or words == ["name"]:
            return
        is_case = name.kind in {*CASES, "block"} or name.labels_runs
        rivals = [c for c in others if c.header != "" and c.kind not in {*CASES, "step", "block"}]
        for rival in (rivals := [c for c in rivals if c.has_repeats and not c.labels_runs]):
            is_crossed = np.sum(np.bincount(rival.codes + 1)[1:] > len(name.labels[0]) / 2) > 1
            # Numbers mostly count the runs, unless a word heads them and they alone make a difference.
            matters = len(rival.header or "") > 1 and explains(rival, owners, value.numbers, alike=True)
            matters &= not explains(name, rival.codes + 1, value.numbers, alike=True)
            is_likely = is_case or rival.is_text or matters or SURE_NAMES.intersection(words_of(rival.header))
            if is_likely and is_crossed and repeats(owners, rival) <= len(owners) / 10:
                raise Question(f"the names could be in {name} or in {rival}.", *namings([name, rival], []))
        if rivals or is_case:
            log.warning("%s: guessing that the names are in %s. If not, set name_column.", self._source, name)

    def _case_columns(self, owners: Integers, others: list[Column], counters: list[Column]) -> list[Column]:
        """One column that never repeats within a name, if possible a shared one; or else several."""
        called = [c for c in others if c in self._ids and c.header and c.kind != "step"]
        strong = [c for c in called if c.kind != "date"] or called
        if single := [c for c in strong if not repeats(owners, c)]:
            return [min(single, key=lambda c: len(c.labels[0]))]
        labels = [c for c in others if c in counters or c in self._ids or c.is_text]
        shared = [c for c in labels if c.kind in (None, "block") and c.has_repeats and c.codes.min() >= 0]
        return strong or [c for c in shared if not repeats(owners, c)][:1]

    def _check_nothing_is_pooled(self, roles: Roles, owners: Integers, others: list[Column]) -> None:
        """Ask if another column splits a name's rows, if a case repeats, or if the rows are time steps."""
        cases, pooled = roles.cases, {"case_column": False}
        runs, twice = groups(owners, *cases), repeats(owners, *cases) if cases else 0
        times = [c for c in others if c.kind in ("step", "date") or words_of(c.header) in (["t"], ["time"])]
        factors = [c for c in without(others, times, self._ids) if self._splits(c, roles, owners)]
        steps = [c for c in times if not repeats(groups(runs, *factors), c) and c.has_repeats]
        if steps and (repeats(groups(owners, *factors), *cases) if cases else steps[0].kind == "step"):
            raise steps_or_runs(steps[0], *[] if cases else [{"case_column": steps[:1]}])
        if factors:
            doubt = f"{errors.listed(factors)} splits each name's rows. If it names measures, keep only one."
            raise Question(doubt, *namings(factors, roles.names), pooled)
        if twice > len(owners) / 100:  # a few may be random seeds that coincide
            raise Question(f"{errors.listed(cases)} repeats within one name, as copies or steps do.", pooled)

    def _splits(self, column: Column, roles: Roles, owners: Integers) -> bool:
        """Whether it is a further part of the name."""
        fixed = [case for case in roles.cases if (case.kind == "item" or case.is_text) and case.has_repeats]
        if any(not varies_within(case.codes, column) for case in fixed):
            return False  # it describes the case, as the topic of a question does
        if column.kind == "setting" or (column.kind == "name" and not self._names):
            return True
        if not is_factor(column, owners, evenly=2):
            return False
        is_clear = not np.ptp(np.bincount(groups(owners, column))) or (column.is_text and not self._names)
        return is_clear or explains(column, owners, roles.values[0].numbers)
