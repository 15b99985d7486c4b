"""From a file, a frame, a mapping, an array or a bank to a table of runs that can be replayed."""

import dataclasses
import hashlib
import itertools
import logging
import math
import os
import pickle
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from sweep import limits
from sweep.disk.paths import local_path
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import is_pandas, name_of
from sweep.readers.observations import Samples, is_tabular, read_samples
from sweep.readers.questions import Reading
from sweep.sources.banks import is_bank, read_bank
from sweep.sources.bulk import Bulk, bulk_of
from sweep.sources.given import Given
from sweep.system import logs
from sweep_kernels.arrays import Floats

log = logging.getLogger(__name__)

_SURE = 3.0  # standard errors
_read = WeakValueDictionary[object, Bulk]()  # by content and reading, as a family asks at every point


class _Table(NamedTuple):
    bulk: Bulk  # where each column starts, the end of the last, and then the runs
    names: tuple[str, ...] | None


def given_table(data: Any, reading: Reading, paired: Any, replace: Any, minimize: Any) -> Given:
    for name, flag in {"paired": paired, "replace": replace, "minimize": minimize}.items():
        checks.flag(name, flag)
    data = local_path(data, "the file") if isinstance(data, str | os.PathLike) else data
    is_read = (isinstance(data, os.PathLike) and not is_bank(data)) or is_pandas(data, "DataFrame")
    with logs.to_terminal():  # to say how it was read
        bulk, names = (_read_once if is_read else _of_data)(data, reading, paired)
    if "moments" not in bulk.facts:
        bulk.facts["moments"] = _moments(columns_of(bulk.numbers))
    mean, variance = bulk.facts["moments"]
    return Given("table" if replace else "shuffled table", bulk, mean, variance, names, minimize, paired)


def columns_of(numbers: Floats) -> list[Floats]:
    return np.split(numbers, numbers[: int(numbers[0]) - 1].astype(int))[1:]


def sorted_table(table: Given) -> Given:
    """For a copula, which picks a run by its rank."""
    if table.is_paired or table.kind != "table":
        raise SweepError(
            "a correlation does not go with paired=True, whose rows have their own, or with replace=False. "
            "Leave one of them out."
        )
    bulk = _packed(list(map(np.sort, columns_of(table.bulk.numbers))))
    if bulk is not table.bulk:
        bulk.facts["unsorted"] = table.bulk  # so that its file is not read again
    return dataclasses.replace(table, bulk=bulk)


def warn_if_unsure(table: Given, top: int, tolerance: float) -> None:
    """Where more runs could well show one that is left out to be better, by more than the tolerance."""
    columns, means = columns_of(table.bulk.numbers), -table.mean if table.minimize else table.mean
    order = np.argsort(-means, kind="stable")
    squared_errors = table.variance / [len(each) - 1 or 1 for each in columns]
    own = order[top - 1]
    for rival in order[top:]:
        error = math.sqrt(squared_errors[own] + squared_errors[rival])
        gap = means[own] - means[rival]
        if table.is_paired and gap + tolerance < 2 * _SURE * error:
            error = np.std(columns[own] - columns[rival]) / math.sqrt(len(columns[own]) - 1 or 1)
        if gap + tolerance < _SURE * error:
            log.warning(
                "the table is unsure of its best: %s leads %s by only %.1f standard errors. A replay is "
                "exact for the table, but may not hold for what the table came from. Add runs, or give a "
                "tolerance.",
                *(_called(table.names, x) for x in (own, rival)),
                gap / error,
            )
            return


def _called(names: Sequence[str] | None, x: int) -> str:
    return f"'{names[x]}'" if names else f"alternative {x}"


def _moments(columns: list[Floats]) -> tuple[Floats, Floats]:
    """Means that only rounding parts, as it does 0.1 + 0.2 from 0.3, are made equal."""
    mean = np.array([math.fsum(each.data) / len(each) for each in columns])
    variance = np.array(
        [np.mean((each - own) ** 2) if np.ptp(each) else 0.0 for each, own in zip(columns, mean, strict=True)]
    )
    order, rounding = np.argsort(mean), np.finfo(float).eps * (np.abs(mean) + np.sqrt(variance))
    for lower, higher in itertools.pairwise(order):
        if mean[higher] - mean[lower] <= rounding[lower] + rounding[higher]:
            mean[higher] = mean[lower]
    return mean, variance


def _read_once(data: Any, reading: Reading, paired: bool) -> _Table:
    """A file or a frame."""
    key: object = object()
    with suppress(Exception):  # the reader says what is wrong, and a frame may hold anything
        if not isinstance(data, os.PathLike):
            key = hashlib.sha256(pickle.dumps(data, protocol=5)).digest(), repr(reading), paired
        elif (path := Path(data)).is_file():
            with path.open("rb") as file:
                key = hashlib.file_digest(file, "sha256").digest(), path.suffix, repr(reading), paired
    if (bulk := _read.get(key)) is None:
        bulk, names = _of_samples(read_samples(data, reading), paired)
        _read[key], bulk.facts[key] = bulk, names
    return _Table(bulk, bulk.facts[key])


def _of_data(data: Any, reading: Reading, paired: bool) -> _Table:
    allowed = {"layout": reading.layout} if not (is_bank(data) or is_tabular(data)) else {}
    if unused := [key for key, value in reading._asdict().items() if value != allowed.get(key)]:
        raise SweepError(f"{unused[0]} says how to read a file or a frame, and this is neither. Remove it.")
    if is_bank(data):
        keys, rows = read_bank(data)
        return _checked(keys, rows, paired)
    if isinstance(data, Mapping):
        return _checked(list(data), list(data.values()), paired)
    if is_tabular(data):
        return _of_samples(read_samples(data, reading), paired)
    return _checked(None, _by_alternative(data, reading.layout), paired)


def _by_alternative(data: Any, layout: str | None) -> Any:
    """An array has a column for each alternative, as a frame does."""
    if layout not in (None, "wide", "rows"):
        raise SweepError(f"an array has the layout 'wide' or 'rows', not '{layout}'.")
    is_list = isinstance(data, list | tuple) and all(np.ndim(each) == 1 for each in data)
    if is_list and layout != "wide" and len(set(map(len, data))) > 1:
        return data
    with suppress(ValueError):
        data = np.ma.asarray(data) if is_list else data
    if getattr(data, "ndim", 0) != 2:
        raise SweepError(
            "runs are the path of a file, a DataFrame, a bank, a mapping from names to runs, or "
            f"an array with a column for each alternative, not {data!r:.80}."
        )
    if layout is None and data.shape[1] > data.shape[0]:
        doubt = f"Give layout='wide' if it has {data.shape[1]:,} alternatives, or 'rows' if {len(data):,}."
        if is_list:
            raise SweepError(f"this list can be read in two ways. {doubt}")
        log.warning("each column of the array is taken as an alternative. %s", doubt)
    data = data if np.ma.is_masked(data) else np.asarray(data)
    return data if layout == "rows" else data.T


def _checked(keys: list[Any] | None, rows: Any, paired: bool) -> _Table:
    """Only a mask leaves a run out, as these need no NaN to be of unequal lengths."""
    names = None if keys is None else tuple(map(name_of, keys))
    _check_size(len(rows), getattr(rows, "size", 0))
    columns = []
    for x, row in enumerate(rows):
        label = f"each run of {_called(names, x)}"
        if np.ma.is_masked(row) and not paired:
            row = row.compressed()
        columns.append(checks.in_range(label, checks.floats(label, row, observed=True).ravel()))
    cases = [np.arange(len(each)) for each in columns] if paired and len(set(map(len, columns))) > 1 else None
    return _table(names, columns, cases)


def _of_samples(samples: Samples, paired: bool) -> _Table:
    if samples.runs is None:
        raise SweepError(
            f"{samples.source} has only counts, means and spreads, and a replay needs the runs themselves. "
            "Give those, or give its means and variances to sweep.Truth."
        )
    names = tuple(map(name_of, samples.keys))
    return _table(
        names,
        [each.values for each in samples.runs],
        [each.cases for each in samples.runs] if paired else None,
    )


def _table(names: tuple[str, ...] | None, columns: list[Floats], cases: list[Any] | None) -> _Table:
    _check_size(len(columns), sum(map(len, columns)))
    for name, times in Counter(names or ()).items():
        if times > 1:
            raise SweepError(f"several alternatives are called '{name}'. Give each its own name.")
    for x in (x for x, each in enumerate(columns) if not len(each)):
        raise SweepError(f"the table has no run of {_called(names, x)}. Add some, or remove it.")
    if cases:
        _align(names, columns, cases)
    # Sorted or grouped rows would show the slight bias of the quick shuffle that a replication makes.
    orders = {size: np.random.RandomState(0).permutation(size) for size in set(map(len, columns))}
    for x, each in enumerate(columns):
        columns[x] = each[orders[len(each)]]
    return _Table(_packed(columns), names)


def _align(names: tuple[str, ...] | None, columns: list[Floats], cases: list[Any]) -> None:
    """Put all columns in the order of the first one's cases."""
    for x, own in enumerate(cases):
        if np.array_equal(own, cases[0]):
            continue
        for one, other in (x, 0), (0, x):
            if lacking := np.setdiff1d(cases[other], cases[one]).size:
                raise SweepError(
                    f"a paired table must have no holes, but {_called(names, one)} lacks {lacking:,} of the "
                    f"runs that {_called(names, other)} has. Fill or drop those rows, or leave out paired."
                )
        columns[x] = columns[x][np.argsort(own)[np.argsort(np.argsort(cases[0]))]]


def _check_size(k: int, runs: int) -> None:
    if not 1 <= k <= limits.ALTERNATIVES or runs > limits.TABLE:
        raise SweepError(
            f"a table can have 1 to {limits.ALTERNATIVES:,} alternatives, and up to the limit of "
            f"{limits.TABLE:,} runs in all, but this has {k:,} and {runs:,}. Keep only those that you need."
        )


def _packed(columns: list[Floats]) -> Bulk:
    return bulk_of(np.concatenate([np.cumsum([len(columns) + 1, *map(len, columns)]), *columns]))
