"""Raw observations, in any form that is read, as each alternative's runs."""

import logging
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import is_numbered, is_pandas, look_alikes, name_of
from sweep.readers import limits, menu
from sweep.readers.cells import Cells, cells_of_frame
from sweep.readers.layouts.headers import cells_of_file
from sweep.readers.layouts.patterns import groups, varies_within
from sweep.readers.layouts.roles import Roles
from sweep.readers.layouts.samples import Runs, Samples, gather, samples_of
from sweep.readers.questions import Question, Reading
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
        kinds = "the path of a file, a DataFrame, or a mapping such as {'a': [1.2, 0.7], 'b': [0.9, 1.1]}"
        raise SweepError(f"observations are {kinds}, not {type(data).__name__}.")
    is_mapping = isinstance(data, Mapping) or is_pandas(data, "Series")
    samples, how = (_of_mapping(data), "") if is_mapping else _of_table(data, reading)
    if samples.blanks:
        how += f", leaving out {samples.blanks:,} blank or skipped"
    if how:
        total = sum(tally[COUNT] for tally in samples.tallies)
        log.info(f"{samples.source}: {total:,.0f} observations of {len(samples.keys):,} alternatives{how}.")
    for pair in look_alikes([name_of(key) for key in samples.keys])[:5]:
        log.warning("%s: %r and %r are taken as two alternatives. Mend any typo.", samples.source, *pair)
    return samples


def _of_mapping(data: Any) -> Samples:
    parts: dict[Any, list[Floats]] = {}
    for key, given in data.items():
        label = f"each observation of {key!r}"
        listed = list(given) if hasattr(given, "__iter__") and not hasattr(given, "__getitem__") else given
        values = checks.floats(label, listed, observed=True).ravel()
        parts.setdefault(key, []).append(checks.in_range(label, values, blanks=True))
    return samples_of("the observations", list(parts), [np.concatenate(each) for each in parts.values()])


@limits.within_memory()
@waits.explained("Reading the observations")
def _of_table(data: Any, reading: Reading) -> tuple[Samples, str]:
    is_frame = is_pandas(data, "DataFrame")
    cells = cells_of_frame(data) if is_frame else cells_of_file(data, reading.encoding, reading.header)
    try:
        samples, roles = gather(cells, reading)
    except Question as doubt:
        with logs.muted():
            raise menu.question(doubt, cells, reading) from None
    _note_ignored(cells, roles)
    return samples, f", with {roles.described(cells)}"


def _note_ignored(cells: Cells, roles: Roles) -> None:
    """Point out the ignored columns that set some of a name's rows apart, or may hold the observations."""
    owners, ignored = groups(np.zeros(len(cells.rows), np.int64), *roles.names), roles.ignored(cells)
    varied = [c for c in ignored if not c.is_continuous and varies_within(owners, c)]
    marks = [c for c in varied if np.bincount(c.codes + 1).max() > (1 if c.is_text else len(owners) / 2)]
    if shown := errors.listed(f"{c} ({c.shown})" for c in sorted(marks, key=lambda c: not c.is_text)):
        log.warning("%s: pooling the rows over %s. Remove any failed or warm-up runs.", cells.source, shown)
    if shown := errors.listed(f"{c} ({c.shown})" for c in varied if c.is_text and c.has_units):
        log.warning("%s: %s is ignored as text. To read it, write plain numbers.", cells.source, shown)
