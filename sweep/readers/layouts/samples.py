"""Each alternative's runs, gathered from the columns according to their roles."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs.names import name_of
from sweep.readers import limits, totals
from sweep.readers.cells import Cells, Column, rough_values
from sweep.readers.formats.workbook import Uncomputed
from sweep.readers.layouts.choice import find_roles
from sweep.readers.layouts.patterns import groups, hold_statistics, is_statistic
from sweep.readers.layouts.roles import Roles
from sweep.readers.questions import Question, Reading
from sweep.readers.words import STATISTICS, hints_at_statistic, kind_of, statistic_in, total_or_mean
from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.learning.tallies import Tally, tally_of, tally_of_summary

log = logging.getLogger(__name__)


class Runs(NamedTuple):
    """One alternative's observations, and the number of each one's case."""

    values: Floats
    cases: Integers


class Samples(NamedTuple):
    """The observations of all alternatives."""

    source: str
    keys: list[Any]  # their names, or a mapping's own keys
    tallies: list[Tally]
    runs: list[Runs] | None  # None for a summary
    is_named: bool = True  # or else the keys only say where each was found
    blanks: int = 0


def samples_of(source: str, keys: list[Any], columns: Any, cases: Any = None, named: bool = True) -> Samples:
    """`columns` have NaN for a blank. Without `cases`, a run's case is its position."""
    runs = []
    for x, values in enumerate(columns):
        is_seen = ~np.isnan(values)
        runs.append(Runs(values[is_seen], np.flatnonzero(is_seen) if cases is None else cases[x][is_seen]))
    blanks = sum(map(len, columns)) - sum(len(each.values) for each in runs)
    return Samples(source, keys, [tally_of(each.values) for each in runs], runs, named, blanks)


def gather(cells: Cells, reading: Reading) -> tuple[Samples, Roles]:
    roles = find_roles(cells, reading)
    for column in roles.cases:
        for code, label in enumerate(column.labels[0]):
            is_word = not label[-1].isdigit() and len(label) < 30
            if is_word and (total_or_mean(label) or kind_of(label) in {*STATISTICS, "count"}):
                row = cells.rows[int(np.argmax(column.codes == code))]
                raise SweepError(f"{cells.source}, row {row} ('{label}') looks like a total. Remove it.")
    samples = {"long": _long, "wide": _wide, "rows": _rows, "summary": _summary}[roles.layout](cells, roles)
    for name, times in Counter(samples.keys).items():
        if times > 1:
            raise Question(f"several alternatives are called '{name}'. Give each its own name.")
        if roles.layout != "wide" and total_or_mean(name):
            raise Question(f"'{name}' looks like a total or a mean of the others. Remove or rename it.")
    runs = [each.values for each in samples.runs or ()]
    if reading.case_column is not False and roles.layout != "rows" and hold_statistics(runs):
        doubt = "every alternative starts or ends in what looks like its mean or its total."
        raise Question(f"{doubt} If so, remove those rows.", {"case_column": False})
    return samples, roles


def _names(cells: Cells, columns: Sequence[Column], is_needed: Any) -> tuple[list[str], Integers]:
    """The distinct names as they first appear, and each row's place among them, or −1."""
    for column in (c for c in columns if Uncomputed in set(map(type, c.cells))):
        row = list(map(type, column.cells)).index(Uncomputed)
        raise SweepError(f"{cells.where(row, column)} {column.cells[row].problem}.")
    is_empty = np.all([column.codes < 0 for column in columns], axis=0)
    if len(bare := np.flatnonzero(is_empty & is_needed)):
        raise SweepError(f"{cells.where(bare[0], columns[0])} is empty. Give every row a name.")
    owners = groups(np.zeros(len(is_empty), np.int64), *columns)
    firsts = sorted(row for row in np.unique(owners, return_index=True)[1].tolist() if not is_empty[row])
    limits.check(cells.source, names=len(firsts))
    places = np.full(owners.max() + 1, -1)
    places[owners[firsts]] = range(len(firsts))
    parts = (tuple(c.labels[0][c.codes[row]] for c in columns if c.codes[row] >= 0) for row in firsts)
    return list(map(name_of, parts)), places[owners]


def _case_numbers(columns: Sequence[Column]) -> Integers | None:
    """Whole numbers stay as they are, and others are counted from 0. An empty one is a case of its own."""
    if not columns:
        return None
    first = columns[0]
    if len(columns) == 1 and first.is_whole and first.codes.min() >= 0:
        numbers = rough_values(first.labels[0])
        is_count = (numbers >= 0) & (numbers < 2**53) & (numbers % 1 == 0)
        if is_count.all() and len(set(numbers)) == len(numbers):
            return np.asarray(numbers.astype(np.int64)[first.codes])
    cases = groups(np.zeros(len(first.codes), np.int64), *columns)
    return np.where(first.codes < 0, cases.max() + 1 + np.arange(len(cases)), cases)


def _without_statistics(cells: Cells, roles: Roles, values: list[Floats], rows: list[Any]) -> list[Floats]:
    """With the rows that have no case blanked, if they start with the mean or the total of the others."""
    is_bare = roles.cases[0].codes < 0 if roles.cases else np.zeros(len(cells.rows), bool)
    pairs = [(own, is_bare[at]) for own, at in zip(values, rows, strict=True)]
    if any(is_statistic(each, own[~bare & ~np.isnan(own)]) for own, bare in pairs for each in own[bare][:6]):
        log.warning("%s: skipping the rows without a case, which hold statistics.", cells.source)
        return [np.where(bare, np.nan, own) for own, bare in pairs]
    return values


def _long(cells: Cells, roles: Roles) -> Samples:
    (values,), cases = cells.read(roles.values), _case_numbers(roles.cases)
    names, owners = _names(cells, roles.names, ~np.isnan(values))
    if cases is not None:  # a case that a name has had already counts as a new one
        by_case = np.lexsort((cases, owners))
        again = by_case[1:][(np.diff(cases[by_case]) == 0) & (np.diff(owners[by_case]) == 0)]
        cases[again] = cases.max() + 1 + np.arange(len(again))
    order = np.argsort(owners, kind="stable")
    rows = dict(zip(names, np.split(order, np.cumsum(np.bincount(owners + 1))[:-1])[1:], strict=True))
    if len(rows) < len(names):
        raise Question("two names read the same once their columns are joined. Rename one.")
    # Benchmark tools add rows such as sort_mean under those of sort.
    single = {name: name.rpartition("_") for name, own in rows.items() if len(own) == 1}
    statistics = {name: stem for name, (stem, _, end) in single.items() if statistic_in(end) in STATISTICS}
    if skipped := {name: stem for name, stem in statistics.items() if len(rows.get(stem, ())) > 1}:
        log.warning("%s: skipping %s, which hold statistics.", cells.source, errors.listed(skipped))
        rows = {name: own for name, own in rows.items() if name not in skipped}
    is_rare = 3 * len(single) <= len(values) - len(single)
    lone = {
        int(rows[name][0]): name for name in single if name in rows and (is_rare or hints_at_statistic(name))
    }
    totals.check_odd_rows(cells.source, cells.rows, lone, values[:, None])
    columns = _without_statistics(cells, roles, [values[own] for own in rows.values()], list(rows.values()))
    own_cases = None if cases is None else [cases[own] for own in rows.values()]
    return samples_of(cells.source, list(rows), columns, own_cases)


def _wide(cells: Cells, roles: Roles) -> Samples:
    try:
        columns, cases = cells.read(roles.values), _case_numbers(roles.cases)
    except SweepError as error:
        raise Question(str(error).removeprefix(f"{cells.source}, ")) from None  # it may be no alternative
    columns = _without_statistics(cells, roles, columns, [...] * len(columns))
    if roles.cases and (odd := _odd_labels(roles.cases[0])):
        totals.check_odd_rows(cells.source, cells.rows, odd, np.column_stack(columns))
    names = [column.header or f"column {column.place}" for column in roles.values]
    is_named = any(column.header for column in roles.values)
    return samples_of(cells.source, names, columns, None if cases is None else [cases] * len(names), is_named)


def _odd_labels(cases: Column) -> dict[int, str]:
    """By row, the words among numbered cases, or else those that may name a statistic."""
    labels = cases.labels[0]
    words = [code for code, label in enumerate(labels) if not label[-1].isdigit()]
    if 2 * len(words) > len(labels):
        words = [code for code in words if len(labels[code]) < 30 and hints_at_statistic(labels[code])]
    return {row: labels[cases.codes[row]] for row in np.flatnonzero(np.isin(cases.codes, words)).tolist()}


def _row_names(cells: Cells, roles: Roles, values: Floats) -> list[str]:
    """Where each row is an alternative, and none may sum up the others."""
    labels = [f"row {number}" for number in cells.rows]
    if roles.names:
        names, places = _names(cells, roles.names, True)
        labels = [names[place] for place in places]
    totals.check_alternatives(cells.source, cells.rows, labels, values)
    return labels


def _rows(cells: Cells, roles: Roles) -> Samples:
    values = np.column_stack(cells.read(roles.values))
    return samples_of(cells.source, _row_names(cells, roles, values), values, None, bool(roles.names))


def _summary(cells: Cells, roles: Roles) -> Samples:
    counts, means, spreads = cells.read(roles.values)
    spreads = np.where(np.isnan(spreads) & (counts == 1), 0.0, spreads)
    faults = ~(counts >= 1) | (counts % 1 != 0), np.isnan(means), ~(spreads >= 0)
    demands = "a whole number from 1 up", "a number", "zero or positive"
    for column, is_bad, demand in zip(roles.values, faults, demands, strict=True):
        if is_bad.any():
            raise SweepError(f"{cells.where(int(np.argmax(is_bad)), column)} must be {demand}.")
    kind = statistic_in(roles.values[2].header)
    variances = spreads if kind == "variance" else spreads**2 * (counts if kind == "se" else 1)
    tallies = [tally_of_summary(*row) for row in np.column_stack([counts, means, variances]).tolist()]
    names = _row_names(cells, roles, np.column_stack([counts, means, spreads]))
    return Samples(cells.source, names, tallies, None, bool(roles.names))
