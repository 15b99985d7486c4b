"""Which columns of raw observations are which. Where two readings are plausible, the answer is a question."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.readers.cells import Cells, Column, counts_up, is_value, rough_values
from sweep.readers.formats import text_of, words_of

LAYOUTS = ("long", "wide", "rows", "summary")

_NAMES = {
    "name", "design", "alternative", "system", "scenario", "arm", "variant", "model", "option", "policy",
    "config", "configuration", "treatment", "group", "prompt", "candidate", "label", "variable",
}  # fmt: skip
_IDS = {
    "", "id", "index", "idx", "unnamed", "row", "no", "rep", "repl", "replication", "replicate", "run",
    "seed", "trial", "iteration", "iter", "sample", "day", "date", "time stamp", "timestamp", "week", "obs",
}  # fmt: skip
_VALUES = {"value", "observation", "outcome", "output", "result", "response", "score", "reward", "y"}
_SUMMARY = {
    "count": {"count", "n", "samples", "replications", "reps", "runs", "size", "observations", "sample size"},
    "mean": {"mean", "average", "avg", "sample mean"},
    "sd": {"sd", "std", "stdev", "stddev", "std dev", "st dev", "standard deviation", "sample sd"},
    "variance": {"var", "variance", "sample variance"},
    "se": {"se", "sem", "stderr", "std err", "std error", "standard error"},
}


class Reading(NamedTuple):
    """What the person has settled. Columns are given by their header, or by their place from 1."""

    layout: str | None = None
    header: bool | None = None
    id_column: bool | None = None
    name_column: str | int | None = None
    value_column: str | int | None = None
    encoding: str | None = None

    def checked(self, prefix: str = "") -> "Reading":
        if self.layout is not None and self.layout not in LAYOUTS:
            raise errors.unknown(f"{prefix}layout", self.layout, LAYOUTS)
        for key in ("header", "id_column"):
            if getattr(self, key) is not None:
                errors.flag(prefix + key, getattr(self, key))
        return self


class Roles(NamedTuple):
    """`values` has a long form's one column, all of a wide form, or a summary's count, mean and spread."""

    layout: str
    names: Column | None
    values: list[Column]


def setting(text: str) -> str:
    return f"grid.{text} ({text.partition('=')[0]}= in Python)"


def statistic_of(header: object) -> str | None:
    """Which of a summary's columns a header names."""
    return next((key for key, words in _SUMMARY.items() if " ".join(words_of(header)) in words), None)


def find_roles(cells: Cells, reading: Reading) -> Roles:
    columns, layout = cells.columns, reading.layout
    if any(words_of(column.header)[:1] == ["prior"] for column in columns) and layout is None:
        raise SweepError(
            f"{cells.source} looks like a table of priors. Use grid.alternatives or Problem.from_file for it."
        )
    if reading.value_column is not None:
        layout = layout or "long"
    statistics = {statistic_of(column.header) for column in columns} - {None}
    if layout == "summary" or (layout is None and "mean" in statistics and len(statistics) > 1):
        return _summary(cells, reading)
    if layout is None and reading.name_column is None:
        layout = _guess_layout(cells, reading)
    if layout in ("long", None):
        return _long(cells, reading)
    if layout == "rows":
        names = _chosen(cells, reading.name_column) or (
            columns[0] if _is_text(columns[0]) or _is_a(columns[0], _NAMES) else None
        )
        return Roles(
            "rows", names, [column for column in columns if column is not names and not column.is_index]
        )
    return _wide(cells, reading)


def _is_a(column: Column, kinds: set[str]) -> bool:
    """Whether the header is such a word, perhaps with "id" or "number" after it."""
    words = words_of(column.header)
    if len(words) == 2 and (words[1] in ("id", "name", "no", "nr", "number", "num") or words[0] == "unnamed"):
        words = words[:1]
    return column.header is not None and " ".join(words) in kinds


def _is_text(column: Column) -> bool:
    cells = column.glance()[:200]
    return 2 * sum(map(is_value, cells)) < len(cells)


def _is_whole(column: Column) -> bool:
    return not np.any(rough_values(column.glance()) % 1 > 0)


def _repeats(column: Column) -> bool:
    cells = [cell for cell in column.cells if cell not in (None, "")]
    return len(set(cells)) < len(cells)


def _is_id(column: Column) -> bool:
    """By its header. A column of fractions is an alternative, whatever it is called."""
    return _is_a(column, _IDS) and (column.is_index or _is_text(column) or _is_whole(column))


def _labels(columns: Iterable[Column]) -> str:
    return errors.listed(column.label for column in columns)


def _chosen(cells: Cells, wanted: str | int | None) -> Column | None:
    if wanted is None:
        return None
    for matches in (lambda c: c.header == text_of(wanted), lambda c: str(c.place) == str(wanted)):
        if found := next(filter(matches, cells.columns), None):
            return found
    raise errors.unknown("column", wanted, [column.header or str(column.place) for column in cells.columns])


def _guess_layout(cells: Cells, reading: Reading) -> str:
    columns = [column for column in cells.columns if not _is_id(column)]
    if reading.id_column:
        columns = [column for column in columns if column is not cells.columns[0]]
    if names := _name_columns(cells):
        others = [column for column in columns if not _is_among(column, names)]
        # "control" and "treatment" are as likely to be two alternatives with outcomes of 0 and 1.
        if not _is_text(names[0]) and not any(_is_a(each, _VALUES) or not _is_whole(each) for each in others):
            raise _long_or_wide(cells, names[0])
        return "long"
    if not columns or reading.id_column is not None:
        return "wide"
    first = columns[0]
    if _is_text(first) or (_is_a(first, _NAMES) and _is_whole(first)):
        if (
            _is_a(first, _NAMES)
            and len(columns) > 2
            and all(words_of(c.header)[-1].isdigit() for c in columns[1:] if words_of(c.header))
        ):
            return "rows"
        if first is cells.columns[0] and not _has_dates(first):
            raise SweepError(
                f"{cells.source}: {first.label} could name the alternatives, one in each row, or number the "
                f"runs. Say which, with {setting('layout=rows or layout=wide')}."
            )
    elif len(columns) == 2 and _may_be_names(first, columns[1]):
        raise _long_or_wide(cells, first)
    return "wide"


def _long_or_wide(cells: Cells, column: Column) -> SweepError:
    return SweepError(
        f"{cells.source}: the numbers in {column.label} could name the alternatives, or be the "
        f"observations of one. Say which, with {setting('layout=long or layout=wide')}."
    )


def _has_dates(column: Column) -> bool:
    """Or labels such as "run 1"."""
    words = [words_of(cell) for cell in column.glance()[:20]]
    return all(
        each and (sum(map(str.isdigit, each)) >= 3 or (each[0] in _IDS and each[-1].isdigit()))
        for each in words
    )


def _may_be_names(first: Column, second: Column) -> bool:
    values = rough_values(first.cells)
    distinct = len(np.unique(values))
    is_fractional = bool(np.any(values % 1 != 0))  # settings such as 0.1 and 0.2 are names too
    is_hinted = _is_a(first, _NAMES) or _is_a(second, _VALUES)
    if (is_fractional and not is_hinted) or not 1 < distinct <= len(values) / 2:
        return False
    in_blocks = np.count_nonzero(np.diff(values)) == distinct - 1
    in_turns = np.array_equal(values[distinct:], values[:-distinct])
    return (
        not _is_whole(second) or _is_a(second, _VALUES) or (bool(in_blocks or in_turns) and values.max() > 1)
    )


def _name_columns(cells: Cells) -> list[Column]:
    """The likeliest columns of repeated names."""
    named = [column for column in cells.columns if _is_a(column, _NAMES)]
    texts = [column for column in cells.columns if _is_text(column) and not _is_id(column)]
    ids = [
        column for column in cells.columns if _is_id(column) and (_is_text(column) or len(cells.columns) == 2)
    ]
    for candidates in (named, texts, ids):
        if found := [
            column for column in candidates if _repeats(column) and (_is_text(column) or _is_whole(column))
        ]:
            return found
    return []


def _the_one(cells: Cells, candidates: Sequence[Column], what: str, key: str) -> Column:
    if len(candidates) != 1:
        found = f"could be in {_labels(candidates)}" if candidates else "are in none of its columns"
        raise SweepError(
            f"{cells.source}: the {what} {found}. Give their column, with {setting(f'{key}=...')}."
        )
    return candidates[0]


def _long(cells: Cells, reading: Reading) -> Roles:
    value = _chosen(cells, reading.value_column)
    others = [column for column in cells.columns if column is not value and not _is_id(column)]
    names = _chosen(cells, reading.name_column) or _the_one(
        cells, _name_columns(cells) or others[:1], "names", "name_column"
    )
    numeric = [column for column in others if column is not names and not _is_text(column)]
    if len(numeric) > 1 and reading.id_column is not False:
        numeric = [column for column in numeric if not _numbers_runs(column, names)]
    likeliest = [column for column in numeric if _is_a(column, {"value"})] or numeric
    return Roles("long", names, [value or _the_one(cells, likeliest, "observations", "value_column")])


def _numbers_runs(column: Column, names: Column) -> bool:
    """Whether it counts all the rows, or those of one alternative."""
    own = [cell for cell, name in zip(column.cells, names.cells, strict=True) if name == names.cells[0]]
    return len(own) > 2 and (counts_up(own) or counts_up(column.cells))


def _wide(cells: Cells, reading: Reading) -> Roles:
    columns = cells.columns
    ids = [
        column for column in columns if column.is_index or (_is_id(column) and reading.id_column is not False)
    ]
    ids = [column for column in ids if column.header or column.is_index or column is columns[0]]
    first = next((column for column in columns if not _is_among(column, ids)), None)
    if first and (
        _leads_with_id(cells, first)
        if reading.id_column is None
        else reading.id_column and first is columns[0]
    ):
        ids.append(first)
    return Roles("wide", next(iter(ids), None), [column for column in columns if not _is_among(column, ids)])


def _is_among(column: Column, columns: Sequence[Column]) -> bool:
    return any(column is other for other in columns)


def _leads_with_id(cells: Cells, first: Column) -> bool:
    if _is_text(first) and first is cells.columns[0]:
        return True
    values = rough_values(first.cells)
    steps = np.diff(values)
    if len(cells.columns) < 2 or len(values) < 3 or np.any(values % 1 != 0) or np.any(steps <= 0):
        return False
    if len(values) >= 6 and np.all(steps == steps[0]):
        return True
    if len(values) >= 6 or (np.all(steps == 1) and (first.header is None or not _is_whole(cells.columns[1]))):
        raise SweepError(
            f"{cells.source}: {first.label} counts up, so it could number the runs or be an alternative. "
            f"Say which, with {setting('id_column=true or id_column=false')}."
        )
    return False


def _summary(cells: Cells, reading: Reading) -> Roles:
    found = {
        key: [column for column in cells.columns if statistic_of(column.header) == key] for key in _SUMMARY
    }
    spreads = found["sd"] or found["variance"] or found["se"]
    if not len(found["count"]) == len(found["mean"]) == len(spreads) == 1:
        raise SweepError(
            f"{cells.source}: a summary needs one column each of count, mean and sd (or variance, or se), "
            f"and it has {_labels(cells.columns)}. If these are alternatives, set {setting('layout=wide')}."
        )
    others = [column for column in cells.columns if not statistic_of(column.header)]
    named = [c for c in others if _is_a(c, _NAMES)] or [c for c in others if _is_text(c) or c.is_index]
    names = _chosen(cells, reading.name_column) or next(iter(named), None)
    return Roles("summary", names, [*found["count"], *found["mean"], *spreads])
