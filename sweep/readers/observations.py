"""Raw observations, in any form that is read, as each alternative's runs."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import is_numbered, is_pandas, look_alikes, name_of
from sweep.readers.cells import Cells, cells_of_frame
from sweep.readers.layouts import patterns
from sweep.readers.layouts.choice import find_roles
from sweep.readers.layouts.headers import cells_of_file
from sweep.readers.layouts.samples import GATHER, Runs, Samples, check_no_totals, samples_of
from sweep.readers.questions import Question, Reading
from sweep.readers.words import kind_of
from sweep.system import logs, waits
from sweep_kernels.arrays import Floats
from sweep_kernels.learning.tallies import COUNT

__all__ = ["Runs", "Samples", "is_tabular", "read_samples"]

log = logging.getLogger(__name__)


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
    return samples_of("the observations", list(parts), [np.concatenate(each) for each in parts.values()])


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
        check_no_totals(cells, column)
    samples = GATHER[roles.layout](cells, roles)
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
