"""A table as columns of cells, and those cells as numbers or as labels."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import filterfalse, islice
from typing import Any, NamedTuple

import numpy as np

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import is_numbered, name_of
from sweep.readers.amounts import could_be_outcomes
from sweep.readers.formats.numerals import Numerals, is_number
from sweep.readers.words import CASES, kind_of, words_of
from sweep_kernels.arrays import Floats, Integers

_MISSING = {"", "na", "n/a", "nan", "null", "none", "-"}
_TRUTHS = {"true": 1.0, "false": 0.0}
LOOK = 2000  # cells of a column, from which its kind is judged


@dataclass(eq=False)
class Column:
    """`header` is None in a file without one. `place` counts from 1, and is 0 for a DataFrame's index."""

    header: str | None
    place: int
    cells: Sequence[Any]  # only plain numbers may be a memoryview, which makes each as it is asked for

    def __str__(self) -> str:
        return f"'{self.header}'" if self.header else f"column {self.place}" if self.place else "the index"

    @cached_property
    def kind(self) -> str | None:
        """What its header suggests, such as "name", "run" or "value"; see `words`."""
        return kind_of(self.header)

    @cached_property
    def glance(self) -> list[Any]:
        """The first cells that hold something."""
        return list(islice(filterfalse(is_missing, self.cells), LOOK))

    @cached_property
    def is_text(self) -> bool:
        return 2 * sum(map(is_value, self.glance[:200])) < len(self.glance[:200])

    @cached_property
    def is_whole(self) -> bool:
        return not self.is_text and not np.any(np.modf(rough_values(self.glance))[0] ** 2 > 0)

    @cached_property
    def is_continuous(self) -> bool:
        """Fractions that seldom repeat, which is how most observations look."""
        return not (self.is_text or self.is_whole) and len(set(self.glance)) > 0.6 * len(self.glance)

    @property
    def has_repeats(self) -> bool:
        return not self.is_continuous and len(self.labels[0]) < int(np.sum(self.codes >= 0))

    @property
    def has_units(self) -> bool:
        """Whether some cell is a number, perhaps with a unit, as in 12% or 30 ms."""
        return any(re.fullmatch(r"[-+]?\d[\d.,]*\s*(%|\w{0,3})", str(cell)) for cell in self.glance)

    @cached_property
    def is_written_out(self) -> bool:
        """Whether it is text that could be outcomes: numbers with units, durations, or yes and no."""
        if not self.is_text or self.kind in (*CASES, "note", "unit"):
            return False
        return could_be_outcomes(list(map(name_of, self.glance[:200])), self.header)

    @property
    def labels_runs(self) -> bool:
        """Whether it holds dates, or labels such as "run 1"."""
        words = [words_of(cell) for cell in self.glance[:20]]
        undated = (each for each in words if sum(map(str.isdigit, each)) < 3)
        return all(each[1:] and kind_of(each[0]) in CASES and each[-1].isdigit() for each in undated)

    @cached_property
    def numbers(self) -> Floats:
        return rough_values(self.cells)

    @cached_property
    def labels(self) -> tuple[list[str], Integers]:
        """The distinct labels as they first appear, and each row's place among them: −1 if it is empty."""
        places = {"": -1}
        found = {c: places.setdefault(name_of(c), len(places) - 1) for c in dict.fromkeys(self.cells)}
        return list(places)[1:], np.fromiter(map(found.__getitem__, self.cells), np.int64, len(self.cells))

    @property
    def shown(self) -> str:
        """A few of its values, for a message."""
        seen = [f"{name_of(cell):.20}" for cell in islice(dict.fromkeys(self.glance), 5)]
        return ", ".join(seen[:4]) + (", ..." if len(seen) > 4 else "")

    @property
    def codes(self) -> Integers:
        """Each row's place among the labels."""
        return self.labels[1]


class Cells(NamedTuple):
    source: str
    rows: Sequence[Any]  # their numbers, for messages
    columns: list[Column]
    delimiter: str | None

    def read(self, columns: Sequence[Column]) -> list[Floats]:
        """The columns as numbers, with NaN where a cell is blank."""
        plain = [_without_words(column.cells) for column in columns]
        numerals = Numerals(
            [cell for cells in plain if isinstance(cells, list) for cell in cells], self.delimiter
        )
        return [self._read(column, cells, numerals) for column, cells in zip(columns, plain, strict=True)]

    def _read(self, column: Column, cells: Sequence[Any], numerals: Numerals) -> Floats:
        values = np.array(cells, float) if isinstance(cells, memoryview) else numerals.read_plain(cells)
        if values is None:
            values, seen = np.empty(len(cells)), dict[Any, float]()
            for row, cell in enumerate(cells):
                try:
                    values[row] = seen[cell] if cell in seen else seen.setdefault(cell, numerals.read(cell))
                except (ValueError, TypeError, OverflowError) as error:
                    raise SweepError(f"{self.where(row, column)} {error}.") from None
        first_bad = int(np.argmax(np.abs(values) > limits.MAGNITUDE))
        return checks.in_range(self.where(first_bad, column), values, blanks=True)

    def where(self, row: int, column: Column) -> str:
        return f"{self.source}, row {self.rows[row]}, {'column ' if column.header else ''}{column}"


def is_missing(cell: Any) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and cell.strip().lower() in _MISSING)


def is_value(cell: Any) -> bool:
    return is_number(cell) or (isinstance(cell, str) and cell.strip().lower() in _TRUTHS)


def _without_words(cells: Sequence[Any]) -> Sequence[Any]:
    """Blanks as NaN, and true and false as 1 and 0."""
    if isinstance(cells, memoryview):
        return cells
    short = {cell for cell in cells if isinstance(cell, str) and not cell[-1:].isdigit()}
    words: dict[Any, float] = {None: np.nan, True: 1.0, False: 0.0}
    words |= {cell: np.nan for cell in short if is_missing(cell)}
    words |= {cell: _TRUTHS[word] for cell in short if (word := cell.strip().lower()) in _TRUTHS}
    return [words.get(cell, cell) if isinstance(cell, str | bool | None) else cell for cell in cells]


def cells_of_frame(frame: Any, source: str = "the DataFrame") -> Cells:
    if {"count", "mean", "std"} <= set(map(str, frame.index[:3])):  # from describe()
        frame = frame.T
    if frame.columns.nlevels > 1 and len(set(frame.columns.droplevel(-1))) == 1:  # as after a pivot
        frame = frame.set_axis(frame.columns.get_level_values(-1), axis=1)
    columns = [Column(name_of(key), at, _plain(values)) for at, (key, values) in enumerate(frame.items(), 1)]
    if not is_numbered(frame.index):
        levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
        columns[:0] = [Column(name_of(level.name), 0, _plain(level.to_series())) for level in levels]
    return Cells(source, frame.index, columns, None)


def _plain(series: Any) -> Sequence[Any]:
    """Its cells, with any kind of number as Python's own, and a list or the like as text."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "if" and not series.hasnans:
        return np.ascontiguousarray(series, float if series.dtype.kind == "f" else np.int64).data
    cells = series.astype(object).where(series.notna(), None).tolist()
    casts: dict[type, Any] = {kind: str for kind in set(map(type, cells)) if kind.__hash__ is None}
    casts |= {Decimal: float, np.float32: float, np.int32: int, np.int64: int, np.bool_: bool}
    return [casts[type(cell)](cell) if type(cell) in casts else cell for cell in cells]


def rough_values(cells: Sequence[Any]) -> Floats:
    """Roughly, to judge a layout by: NaN for what is no plain number."""
    with suppress(ValueError, TypeError, OverflowError):
        return np.fromiter(map(float, cells), float, len(cells))
    values = np.full(len(cells), np.nan)
    for at, cell in enumerate(cells):
        with suppress(ValueError, TypeError, OverflowError):
            values[at] = float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    return values
