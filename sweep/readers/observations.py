"""Raw observations, in any form that is read, as each alternative's runs."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import is_numbered, is_pandas, look_alikes, name_of
from sweep.readers import patterns
from sweep.readers.cells import Cells, Column, cells_of_frame, rough_values
from sweep.readers.headers import cells_of_file
from sweep.readers.layouts import find_roles
from sweep.readers.priors import Table
from sweep.readers.questions import Question, Reading
from sweep.readers.roles import Roles
from sweep.readers.words import STATISTICS, kind_of, statistic_in
from sweep.readers.workbook import Uncomputed
from sweep.system import logs, waits
from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.learning.tallies import COUNT, EMPTY, MEAN, Tally, tally_of, tally_of_summary

log = logging.getLogger(__name__)


class Runs(NamedTuple):
    """One alternative's observations, and the number of each one's case."""

    values: Floats
    cases: Integers


class Samples(NamedTuple):
    """The observations of all alternatives.

    `keys` are their names, or a mapping's own keys. Without `is_named` they only say where each was found.
    """

    source: str
    keys: list[Any]
    tallies: list[Tally]
    runs: list[Runs] | None  # None for a summary
    is_named: bool = True
    blanks: int = 0


def _samples(source: str, keys: list[Any], columns: Any, cases: Any = None, is_named: bool = True) -> Samples:
    """`columns` have NaN for a blank. Without `cases`, a run's case is its position."""
    runs = []
    for x, values in enumerate(columns):
        is_seen = ~np.isnan(values)
        runs.append(Runs(values[is_seen], np.flatnonzero(is_seen) if cases is None else cases[x][is_seen]))
    blanks = sum(map(len, columns)) - sum(len(each.values) for each in runs)
    return Samples(source, keys, [tally_of(each.values) for each in runs], runs, is_named, blanks)


def is_tabular(data: Any) -> bool:
    """Whether `read_samples` takes it."""
    is_labelled = is_pandas(data, "Series") and not is_numbered(data.index)
    return isinstance(data, str | os.PathLike | Mapping) or is_pandas(data, "DataFrame") or is_labelled


def read_samples(data: Any, reading: Reading) -> Samples:
    """From the path of a file, a DataFrame, or a mapping or a Series from names to observations."""
    if not is_tabular(data):
        raise SweepError(
            "observations are the path of a file, a DataFrame, or a mapping from names to values, not "
            f"{type(data).__name__}. Give an array or a Series names, as in "
            "{'a': [1.2, 0.7], 'b': [0.9, 1.1]}."
        )
    if isinstance(data, Mapping) or is_pandas(data, "Series"):
        samples, how = _of_mapping(data), ""
    else:
        load = cache(
            (lambda _: cells_of_frame(data))
            if is_pandas(data, "DataFrame")
            else partial(cells_of_file, data, reading.encoding)
        )
        try:
            with waits.explained("Reading the observations"):
                samples, how = _of_table(load, reading)
        except Question as question:
            with logs.muted(), waits.explained("Trying other ways to read them"):
                _try_options(question, load, reading, 4)
            raise
    if how or samples.blanks:
        total = sum(tally[COUNT] for tally in samples.tallies)
        counts = f"{total:,.0f} observations of {len(samples.keys):,} alternatives"
        parts = (
            counts,
            how and f"with {how}",
            samples.blanks and f"leaving out {samples.blanks:,} blank or skipped",
        )
        log.info("%s: %s.", samples.source, ", ".join(map(str, filter(None, parts))))
    for first, second in look_alikes([name_of(key) for key in samples.keys])[:5]:
        log.warning(
            "%s: %r and %r are taken as two alternatives. If they are one, mend the name.",
            samples.source,
            first,
            second,
        )
    return samples


def _try_options(
    question: Question, load: Callable[[bool | None], Cells], reading: Reading, depth: int
) -> None:
    """Keep as answers the options that read the data. One that leads to a further question is followed up."""
    failure: SweepError = SweepError(question.args[0])
    for option in question.options if depth else ():
        try:
            samples, how = _of_table(load, tried := reading._replace(**option))
            if min(counts := [tally[COUNT] for tally in samples.tallies]) and max(counts) > 1:
                question.answers.setdefault(how, tried)
        except Question as further:
            with suppress(SweepError):
                _try_options(further, load, tried, depth - 1)
                for how, settings in list(further.answers.items())[: 1 if question.answers else 2]:
                    question.answers.setdefault(how, settings)
        except SweepError as error:
            failure = error if option is question.options[0] else failure
    if not question.answers:
        raise failure from None


def _of_mapping(data: Any) -> Samples:
    parts: dict[Any, list[Floats]] = {}
    for key, given in data.items():
        label = f"each observation of {key!r}"
        listed = list(given) if hasattr(given, "__iter__") and not hasattr(given, "__getitem__") else given
        parts.setdefault(key, []).append(
            checks.in_range(label, checks.floats(label, listed, observed=True).ravel(), blanks=True)
        )
    return _samples("the observations", list(parts), [np.concatenate(each) for each in parts.values()])


def _of_table(load: Callable[[bool | None], Cells], reading: Reading) -> tuple[Samples, str]:
    cells = load(reading.header)
    if not cells.columns or not len(cells.rows):
        raise SweepError(
            f"{cells.source} holds no observations. It needs a column of numbers for each alternative."
        )
    roles = find_roles(cells, reading)
    if not roles.values:
        raise SweepError(f"{cells.source} holds no observations beside its names, cases and statistics.")
    for column in roles.cases:
        _check_no_totals(cells, column)
    samples = {"long": _long, "wide": _wide, "rows": _rows, "summary": _summary}[roles.layout](cells, roles)
    for name, times in Counter(samples.keys).items():
        if times > 1:
            raise SweepError(
                f"{cells.source}: several alternatives are called '{name}'. Give each its own name."
            )
        if roles.layout != "wide" and kind_of(name) in ("total", "mean"):
            raise SweepError(
                f"{cells.source}: '{name}' looks like a total or a mean of the others. Remove or rename it."
            )
    runs = [each.values for each in samples.runs or ()]
    if reading.case_column is not False and roles.layout != "rows" and patterns.end_in_statistics(runs):
        doubt = "every alternative ends in what looks like its mean or its total. If so, remove those rows."
        raise Question(f"{cells.source}: {doubt}", {"case_column": False})
    return samples, roles.described(cells)


def _check_no_totals(cells: Cells, column: Column) -> None:
    for code, label in enumerate(column.labels[0]):
        if not label[-1].isdigit() and len(label) < 30 and kind_of(label) in {*STATISTICS, "count"}:
            row = cells.rows[int(np.argmax(column.codes == code))]
            raise SweepError(f"{cells.source}, row {row} ('{label}') looks like a total. Remove it.")


def _names(cells: Cells, columns: Sequence[Column], is_needed: Any) -> tuple[list[str], Integers]:
    """The distinct names as they first appear, and each row's place among them, or −1."""
    for column in columns:
        for row, cell in enumerate(
            column.cells if any(label[0] == "=" for label in column.labels[0]) else ()
        ):
            if isinstance(cell, Uncomputed):
                raise SweepError(f"{cells.where(row, column)} {cell.problem}.")
    is_empty = np.all([column.codes < 0 for column in columns], axis=0)
    if np.any(is_empty & is_needed):
        raise SweepError(
            f"{cells.where(int(np.argmax(is_empty & is_needed)), columns[0])} is empty. Give every row a "
            "name."
        )
    owners = patterns.groups(np.zeros(len(is_empty), np.int64), *columns)
    firsts = sorted(row for row in np.unique(owners, return_index=True)[1].tolist() if not is_empty[row])
    places = np.full(owners.max() + 1, -1)
    places[owners[firsts]] = range(len(firsts))
    return [
        name_of(tuple(c.labels[0][c.codes[row]] for c in columns if c.codes[row] >= 0)) for row in firsts
    ], places[owners]


def _case_numbers(columns: Sequence[Column]) -> Integers | None:
    """Whole numbers stay as they are, and others are counted from 0. An empty one is a case of its own."""
    if not columns:
        return None
    first = columns[0]
    if len(columns) == 1 and first.is_whole and first.codes.min() >= 0:
        numbers = rough_values(first.labels[0])
        if np.all((numbers >= 0) & (numbers < 2**53) & (numbers % 1 == 0)) and len(set(numbers)) == len(
            numbers
        ):
            return np.asarray(numbers.astype(np.int64)[first.codes])
    cases = patterns.groups(np.zeros(len(first.codes), np.int64), *columns)
    return np.where(first.codes < 0, cases.max() + 1 + np.arange(len(cases)), cases)


def _without_statistics(cells: Cells, values: list[Floats], is_unnumbered: list[Any]) -> None:
    """Blank the rows without a case, if they start with the mean or the total of the others."""
    for own, is_bare in zip(values, is_unnumbered, strict=True):
        others = own[~is_bare & ~np.isnan(own)]
        if any(patterns.is_statistic(bare, others) for bare in own[is_bare][:6]):
            log.warning("%s: skipping the rows without a case, which hold statistics.", cells.source)
            for each, bare in zip(values, is_unnumbered, strict=True):
                each[bare] = np.nan
            return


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
        raise SweepError(
            f"{cells.source}: two names read the same once their columns are joined. Rename one."
        )
    # Benchmark tools add rows such as sort_mean under those of sort.
    single = [
        name
        for name, own in rows.items()
        if len(own) == 1 and statistic_in(name.rpartition("_")[2]) in STATISTICS
    ]
    if skipped := [name for name in single if len(rows.get(name.rpartition("_")[0], ())) > 1]:
        log.warning("%s: skipping %s, which hold statistics.", cells.source, errors.listed(skipped))
        rows = {name: own for name, own in rows.items() if name not in skipped}
    columns = [values[own] for own in rows.values()]
    if roles.cases:
        _without_statistics(cells, columns, [roles.cases[0].codes[own] < 0 for own in rows.values()])
    return _samples(
        cells.source, list(rows), columns, None if cases is None else [cases[own] for own in rows.values()]
    )


def _wide(cells: Cells, roles: Roles) -> Samples:
    try:
        columns, cases = cells.read(roles.values), _case_numbers(roles.cases)
    except SweepError as error:
        raise SweepError(
            f"{error} If that column is no alternative, remove it, or list the others as value_column."
        ) from None
    if roles.cases:
        _without_statistics(cells, columns, [roles.cases[0].codes < 0] * len(columns))
    names = [column.header or f"column {column.place}" for column in roles.values]
    is_named = any(column.header for column in roles.values)
    return _samples(cells.source, names, columns, None if cases is None else [cases] * len(names), is_named)


def _row_names(cells: Cells, roles: Roles) -> list[str]:
    if not roles.names:
        return [f"row {number}" for number in cells.rows]
    names, places = _names(cells, roles.names, True)
    return [names[place] for place in places]


def _rows(cells: Cells, roles: Roles) -> Samples:
    values = np.column_stack(cells.read(roles.values))
    return _samples(cells.source, _row_names(cells, roles), values, None, bool(roles.names))


def _summary(cells: Cells, roles: Roles) -> Samples:
    counts, means, spreads = cells.read(roles.values)
    spreads = np.where(np.isnan(spreads) & (counts == 1), 0.0, spreads)
    for column, is_bad, demand in zip(
        roles.values,
        (~(counts >= 1) | (counts % 1 != 0), np.isnan(means), ~(spreads >= 0)),
        ("a whole number from 1 up", "a number", "zero or positive"),
        strict=True,
    ):
        if is_bad.any():
            raise SweepError(f"{cells.where(int(np.argmax(is_bad)), column)} must be {demand}.")
    kind = statistic_in(roles.values[2].header)
    variances = spreads if kind == "variance" else spreads**2 * (counts if kind == "se" else 1)
    tallies = [tally_of_summary(*row) for row in np.column_stack([counts, means, variances]).tolist()]
    return Samples(cells.source, _row_names(cells, roles), tallies, None, bool(roles.names))


def table_of(samples: Samples) -> Table:
    """The posterior after the samples, from a flat prior and with moderated variances."""
    waits.prepare_for_kernels()
    from sweep_kernels.learning.moderation import moderated_variances

    names, tallies = tuple(map(name_of, samples.keys)), np.array(samples.tallies).reshape(-1, len(EMPTY))
    if empty := [name for name, count in zip(names, tallies[:, COUNT], strict=True) if not count]:
        raise SweepError(
            f"{samples.source}: there is no observation of {errors.listed(empty)}. Add some, or leave it out."
        )
    if not np.any(tallies[:, COUNT] > 1):
        raise SweepError(
            f"{samples.source}: no variance can be estimated. Some alternative needs two observations."
        )
    noise = moderated_variances(tallies)
    columns = {
        "prior_mean": tallies[:, MEAN],
        "prior_variance": np.maximum(noise / tallies[:, COUNT], 1e-100),
    }
    return Table(samples.source, len(names), names, columns | {"sampling_variance": noise})
