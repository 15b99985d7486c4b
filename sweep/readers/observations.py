"""Raw observations, in any form that is read, as one tally for each alternative."""

import logging
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep import errors, limits
from sweep.errors import SweepError
from sweep.names import is_numbered, is_pandas, name_of
from sweep.readers.cells import Cells, Column, cells_of_frame
from sweep.readers.formats import is_total, text_of
from sweep.readers.headers import cells_of_file
from sweep.readers.priors import Table
from sweep.readers.roles import Reading, Roles, find_roles, setting, statistic_of
from sweep.readers.workbook import Uncomputed
from sweep_kernels.arrays import Floats, Integers
from sweep_kernels.learning.tallies import COUNT, EMPTY, MEAN, Tally, tally_of, tally_of_summary

log = logging.getLogger(__name__)


class Runs(NamedTuple):
    """One alternative's observations, and the number of each one's case."""

    values: Floats
    cases: Integers

    @classmethod
    def by_position(cls, values: Floats) -> "Runs":
        return cls(values[~np.isnan(values)], np.flatnonzero(~np.isnan(values)))


class Samples(NamedTuple):
    """`keys` are names, or a mapping's own keys. Without `is_named` they only say where each was found."""

    source: str
    keys: list[Any]
    tallies: list[Tally]
    is_named: bool = True
    runs: list[Runs] | None = None  # None for a summary

    @classmethod
    def of(cls, source: str, keys: list[Any], columns: Any, is_named: bool = True) -> "Samples":
        runs = [Runs.by_position(column) for column in columns]
        return cls(source, keys, [tally_of(each.values) for each in runs], is_named, runs)


def is_tabular(data: object) -> bool:
    """Whether `read_samples` takes it."""
    is_labelled = is_pandas(data, "Series") and not is_numbered(data.index)  # type: ignore[attr-defined]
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
        values = grouped(data.items())
        return Samples.of("the observations", list(values), values.values())
    if is_pandas(data, "DataFrame"):
        is_described = {"count", "mean", "std"} <= set(map(str, data.index[:3]))
        cells = cells_of_frame(data.T if is_described else data)
    else:
        cells = cells_of_file(data, reading.encoding, reading.header)
    if not cells.columns or not len(cells.numbers):
        raise SweepError(
            f"{cells.source} holds no observations. It needs a column of numbers for each alternative."
        )
    roles = find_roles(cells, reading)
    samples, how = {"long": _long, "wide": _wide, "rows": _rows, "summary": _summary}[roles.layout](
        cells, roles
    )
    _check_names(samples)
    used = [column.place for column in (roles.names, *roles.values) if column]
    if ignored := [
        column.label for column in cells.columns if column.place not in used and not column.is_index
    ]:
        how += f", ignoring {errors.listed(ignored)}"
    total = sum(tally[COUNT] for tally in samples.tallies)
    log.info(
        "%s: %s observations of %s alternatives, %s.",
        cells.source,
        f"{total:,.0f}",
        f"{len(samples.keys):,}",
        how,
    )
    return samples


def grouped(items: Any) -> dict[Any, Floats]:
    """Pairs of a key and one or more observations, by key. Blanks, NaN and masked entries are NaN."""
    parts: dict[Any, list[Floats]] = {}
    for key, given in items:
        try:
            if is_pandas(given, "Series"):
                given = given.to_numpy(na_value=np.nan) if given.hasnans else given.to_numpy()
            is_iterator = hasattr(given, "__iter__") and not hasattr(given, "__getitem__")
            values: Any = np.ma.asarray(list(given) if is_iterator else given)
            texts = values.dtype.kind == "O" and any(isinstance(item, str) for item in values.flat)
            if values.dtype.kind not in "biufO" or values.squeeze().ndim > 1 or texts:
                raise TypeError
            numbers = values.astype(float).filled(np.nan).ravel()
        except (TypeError, ValueError, OverflowError):
            raise SweepError(
                f"the observations of {key!r} must be a flat list of numbers, not {given!r:.80}."
            ) from None
        if np.any(np.abs(numbers) > limits.MAGNITUDE):
            raise SweepError(f"the observations of {key!r} must be finite numbers, under 1e100 in size.")
        parts.setdefault(key, []).append(numbers)
    return {key: np.concatenate(each) for key, each in parts.items()}


def table_of(samples: Samples) -> Table:
    """The posterior after the samples, from a flat prior and with moderated variances."""
    limits.check_jit()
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


def _check_names(samples: Samples) -> None:
    for name, times in Counter(samples.keys).items():
        if times > 1:
            raise SweepError(
                f"{samples.source}: several alternatives are called '{name}'. Give each its own name."
            )
        if is_total(name) or statistic_of(name) == "mean":
            raise SweepError(
                f"{samples.source}: '{name}' looks like a total or a mean of the others. Remove or rename it."
            )


def _names(cells: Cells, column: Column, needed: Sequence[bool]) -> list[str]:
    known = {
        cell: text_of(name_of(cell)) if cell is not None and cell == cell else ""
        for cell in set(column.cells)
    }
    names = [known.get(cell, "") for cell in column.cells]
    if "" in known.values() or any(isinstance(cell, Uncomputed) for cell in known):
        for row, cell in enumerate(column.cells):
            if isinstance(cell, Uncomputed) or (needed[row] and not names[row]):
                problem = cell.problem if isinstance(cell, Uncomputed) else "is empty. Give every row a name"
                raise SweepError(f"{cells.where(row, column)} {problem}.")
    return names


def _blanks(values: Floats) -> str:
    blanks = int(np.isnan(values).sum())
    return f", {blanks:,} blank" if blanks else ""


def _long(cells: Cells, roles: Roles) -> tuple[Samples, str]:
    assert roles.names is not None
    (values,) = cells.read(roles.values)
    names = _names(cells, roles.names, (~np.isnan(values)).tolist())
    places = {name: place for place, name in enumerate(filter(None, dict.fromkeys(names)))}
    owners = np.fromiter((places.get(name, -1) for name in names), int, len(names))[~np.isnan(values)]
    ends = np.cumsum(np.bincount(owners, minlength=len(places)))[:-1]
    groups = np.split(values[~np.isnan(values)][np.argsort(owners, kind="stable")], ends)
    how = f"with names in {roles.names.label} and values in {roles.values[0].label}{_blanks(values)}"
    return Samples.of(cells.source, list(places), groups[: len(places)]), how


def _wide(cells: Cells, roles: Roles) -> tuple[Samples, str]:
    for row, cell in enumerate(roles.names.cells if roles.names else []):
        if isinstance(cell, str) and not cell[-1:].isdigit() and (is_total(cell) or statistic_of(cell)):
            raise SweepError(
                f"{cells.source}, row {cells.numbers[row]} ('{cell}') looks like a total. Remove it."
            )
    try:
        values = cells.read(roles.values)
    except SweepError as error:
        raise SweepError(
            f"{error} If a column is not an alternative, remove it, or see {setting('layout=...')}."
        ) from None
    is_named = any(column.header for column in roles.values)
    names = [column.header or f"column {column.place}" for column in roles.values]
    how = "one in each column" + ("" if is_named else ", with no header")
    if roles.names and not roles.names.is_index:
        how += f", after the ids in {roles.names.label}"
    return Samples.of(cells.source, names, values, is_named), how + _blanks(np.array(values))


def _row_names(cells: Cells, roles: Roles) -> list[str]:
    if roles.names is None:
        return [f"row {number}" for number in cells.numbers]
    return _names(cells, roles.names, [True] * len(cells.numbers))


def _rows(cells: Cells, roles: Roles) -> tuple[Samples, str]:
    values = np.array(cells.read(roles.values)).reshape(-1, len(cells.numbers)).T
    how = "one in each row" + _blanks(values)
    return Samples.of(cells.source, _row_names(cells, roles), values, bool(roles.names)), how


def _summary(cells: Cells, roles: Roles) -> tuple[Samples, str]:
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
    kind = statistic_of(roles.values[2].header)
    variances = spreads if kind == "variance" else spreads**2 * (counts if kind == "se" else 1)
    tallies = [tally_of_summary(*row) for row in np.column_stack([counts, means, variances]).tolist()]
    how = f"as summaries in {errors.listed(column.label for column in roles.values)}"
    return Samples(cells.source, _row_names(cells, roles), tallies, bool(roles.names)), how
