"""The roles where an alternative has a column, a row of runs, or a row of summaries."""

import logging

import numpy as np

from sweep import errors
from sweep.readers.cells import Column
from sweep.readers.layouts.patterns import alike, apart, crossed, derived, is_patterned, is_sorted, repeats
from sweep.readers.layouts.roles import Roles, Survey, stem, steps_or_runs, without
from sweep.readers.questions import Question
from sweep.readers.words import MEASURE, SPREADS, STATISTICS, kind_of, statistic_in, total_or_mean, words_of
from sweep_kernels.arrays import Floats

log = logging.getLogger(__name__)

_FLAGS = {"0", "1"}, {"false", "true"}


class WideForm(Survey):
    def roles(self) -> Roles:
        if self._reading.id_column is False:  # so an alternative may be called "sample", in any place
            numbers = [c for c in without(self._ids, self._cases) if c.header and c.place and not c.is_text]
            self._ids, self._numeric = without(self._ids, numbers), self._numeric + numbers
        first = [c for c in self._columns[:1] if c in self._texts and not c.has_repeats]
        ids = self._cases or first + self._ids
        if not (values := self._values):
            # A text with some numbers in it, even with units, is an alternative with bad cells.
            usable = {*self._numeric, *(c for c in self._texts if c.has_units)}
            values = [c for c in without(self._columns, ids) if c in usable]
            if self._reading.id_column is None and not self._cases:
                counters = [c for c in values if len(values) > 1 and self._is_counter(c)]
                ids, values = ids + counters, without(values, counters)
                self._check_ids(ids, values)
            self._numeric = values
            # Text that labels the runs, or that is set for them, is no alternative.
            labels = [c for c in first if self._reading.id_column or not c.labels_runs]
            texts = [c for c in without(self._texts, values, labels) if c.place and c.is_written_out]
            self._check_written_out([c for c in texts if not is_patterned(c.codes)], *self._wide(values))
            self._check_alternatives(values)
        return Roles("wide", [], self._cases or [c for c in ids if not c.has_repeats][:1], values)

    def _is_counter(self, column: Column) -> bool:
        if not column.is_whole or len(steps := np.diff(column.numbers)) < 2 or not np.all(steps > 0):
            return False
        if len(steps) >= 5 and np.all(steps == steps[0]):
            return True
        stands_out = np.all(steps == 1) and (column.header is None or not self._columns[1].is_whole)
        if column is self._columns[0] and (len(steps) >= 5 or stands_out):
            ways = {"id_column": True}, {"id_column": False, "layout": "wide"}
            raise Question(f"{column} counts up, so it could number the runs or be an alternative.", *ways)
        return False

    def _check_ids(self, ids: list[Column], values: list[Column]) -> None:
        """A word such as "day" or "index" makes a case only if the numbers bear it out."""
        called = [c for c in ids if c.header and c.is_whole and len(c.labels[0]) > 1]
        for column in sorted(called, key=lambda c: c.kind != "step"):
            ways = self._wide(values, [column, *values])
            restarts = all(c.has_repeats for c in called) and not repeats(self._all, *called)
            if column.kind == "step" and (restarts or not column.has_repeats):
                raise steps_or_runs(column, *[] if restarts else [{"case_column": [column]}])
            if repeats(self._all, *ids) and self._reading.layout is None:
                ways[:0] = self._ways_with(self._settings() or [column], values)
                raise Question(f"{column} repeats, so another column may tell those rows apart.", *ways)
            numbers, is_named_so = column.numbers, {"id", "seed", "number"} & set(words_of(column.header))
            is_tidy = np.all(np.diff(numbers) > 0) or np.ptp(numbers) < len(numbers)
            if not (is_tidy or is_named_so or column.kind == "item" or not any(c.is_whole for c in values)):
                raise Question(f"{column} could number the runs, or be an alternative.", *ways)

    def _check_alternatives(self, values: list[Column]) -> None:
        """Ask about a column that is unlike an alternative's runs."""
        patterned = [c for c in values if not c.is_continuous and is_patterned(c.codes)]
        suspects = self._settings() if self._reading.layout is None else patterned
        # If every column is in blocks, none is left to be the outcome: the observations were sorted.
        if suspects and any(len(c.labels[0]) > 1 for c in without(values, patterned)):
            raise self._long_or_wide(suspects)
        if self._reading.layout is None and len(values) > 1:
            if outcome := [c for c in values if c.kind == "value"]:
                raise self._long_or_wide(without(values, outcome) or values[:1])
            seen = {c: own for c in values if len(own := c.numbers[np.isfinite(c.numbers)])}
            self._check_one_measure(seen)
            clocks = [c for c in values if c.kind in ("clock", "date") and not c.is_whole]
            rising = [c for c, own in seen.items() if is_sorted(own, len(seen))]
            if rising and not any(np.ptp(np.sign(np.diff(own, prepend=own[0]))) > 1 for own in seen.values()):
                log.warning("%s: guessing that the columns are sorted, and no running totals.", self._source)
                rising = []
            flags = [c for c in values if c.is_whole and set(map(str.lower, c.labels[0])) in _FLAGS]
            if len(flags) > len(values) / 2 or not all(c.is_continuous for c in without(values, flags)):
                flags = []
            if foreign := clocks + without(rising + flags + apart(seen), clocks):
                doubt = f"{errors.listed(foreign)} could be a setting, a flag or a clock, and no alternative."
                raise Question(doubt, *self._wide(without(values, foreign), values))
            if (first := self._columns[0]) in seen and first.is_whole and not first.has_repeats:
                log.warning("%s: guessing that %s is an alternative, not the cases.", self._source, first)
        called = [c for c in values if total_or_mean(c.header)]
        if computed := values and called + derived(without(values, called) or values):
            rest = [c for c in without(values, computed) if c.kind not in STATISTICS]
            doubt = f"{errors.listed(computed)} looks like a total or another function of the other columns."
            raise Question(doubt, *self._wide(rest, values))

    def _check_one_measure(self, seen: dict[Column, Floats]) -> None:
        """Headers of two crossed parts, such as tree~kappa, are two settings, or a name and a measure."""
        words = {c: " ".join(words_of(c.header)) for c in seen}
        named = alike({c: "+".join(MEASURE.findall(text)) for c, text in words.items()})
        measures = [each for key, each in named.items() if key and (each[1:] or key == words[each[0]])]
        for side in (sides := crossed(list(seen))):
            sizes = [np.abs(np.concatenate([seen[c] for c in each])) for each in side]
            measures = side if max(map(np.min, sizes)) > 2 * min(map(np.max, sizes)) else measures
        if len(measures := list(named.values()) if sides and len(named) > 1 else measures) > 1:
            doubt = f"{errors.listed(seen)} seem to hold several measures, which cannot be ranked together."
            raise Question(doubt, *self._wide(*measures[:3], list(seen)))
        if sides:
            log.warning("%s: guessing that the columns hold one measure. See value_column.", self._source)


class RowsForm(Survey):
    def roles(self) -> Roles:
        first = self._columns[0]
        later = [c for c in self._texts if c.kind == "name" and not c.has_repeats][:1]
        names = self._names or ([first] if first.is_text or first.kind == "name" else later)
        names = self._whole_names("rows", names, without(self._columns, self._values or self._family()))
        if self._values:
            return Roles("rows", names, [], self._values)
        family = set(self._family()) - set(names)
        values = without(self._columns, names, self._texts, self._ids[: first in self._ids])
        values = [c for c in values if c.place and c.kind != "note"]
        values = [c for c in values if c in family or not (statistic_in(c.header) or c.kind == "setting")]
        texts = [c for c in without(self._texts, names) if c.place and not statistic_in(c.header)]
        if runs := [c for c in texts if "#" in stem(c) and stem(c) in map(stem, values)]:
            values = [c for c in self._columns if c in values + runs]  # so that their bad cells are named
            family |= set(runs)
        self._check_written_out(without(texts, runs), {"layout": "rows", "value_column": values})
        odd = [c for c in values if c not in family] if family else values and derived(values)
        if not odd and all("#" in stem(c) for c in values):
            odd = [c for c in values if stem(c) != stem(values[0])]
        if odd:
            ways = ({"layout": "rows", "value_column": each} for each in (without(values, odd), values))
            raise Question(f"{errors.listed(odd)} may not be runs like the other columns.", *ways)
        return Roles("rows", names, [], values)


class SummaryForm(Survey):
    def roles(self) -> Roles:
        values = self._values or [*self._called("count"), *self._called("mean"), *self._called(*SPREADS)]
        kinds = [statistic_in(c.header) for c in values]
        if len(kinds) != 3 or kinds[2] not in SPREADS or kinds[0] == "mean" or kinds[1] not in (None, "mean"):
            raise Question("a summary needs one column each of count, mean and sd (or variance, or se).")
        others = [c for c in self._columns if not (c in values or statistic_in(c.header) or c.kind == "note")]
        self._check_units(others)
        labels = [c for c in others if c.kind == "name"] or [c for c in others if c.is_text or not c.place]
        names = self._names or labels[:1] or [c for c in others[:1] if c.place == 1 and c.header]
        return Roles("summary", self._whole_names("summary", names, others), [], values)

    def _called(self, *kinds: str) -> list[Column]:
        """The columns whose header is the first of these that occurs, or else contains it."""
        tests = ((test, kind) for test in (kind_of, statistic_in) for kind in kinds)
        found = ([c for c in self._columns if test(c.header) == kind] for test, kind in tests)
        return next(filter(None, found), [])
