"""Raw observations as columns of cells under optional headers, and how they are read as numbers."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sweep import limits
from sweep.errors import SweepError
from sweep.names import is_numbered, name_of
from sweep.readers.numerals import Numerals, is_number
from sweep_kernels.arrays import Floats

_MISSING = {"", "na", "n/a", "nan", "null", "none", "-"}
_TRUTHS = {"true": 1.0, "false": 0.0}
LOOK = 2000  # cells of a column, from which its kind is judged


class Column(NamedTuple):
    """`header` is None in a file without one. `is_index` marks the labels of a DataFrame's rows."""

    header: str | None
    place: int  # from 1
    cells: Sequence[Any]
    is_index: bool = False

    @property
    def label(self) -> str:
        return f"'{self.header}'" if self.header else "the index" if self.is_index else f"column {self.place}"

    def glance(self) -> list[Any]:
        """The first cells that hold something."""
        return [cell for cell in self.cells[:LOOK] if not is_missing(cell)]


class Cells(NamedTuple):
    source: str
    numbers: Sequence[Any]  # of the rows, for messages
    columns: list[Column]
    delimiter: str | None

    def read(self, columns: Sequence[Column]) -> list[Floats]:
        """The columns as numbers, with NaN where a cell is blank."""
        plain = [_without_words(column.cells) for column in columns]
        numerals = Numerals([cell for cells in plain for cell in cells], self.delimiter)
        return [self._read(column, cells, numerals) for column, cells in zip(columns, plain, strict=True)]

    def _read(self, column: Column, cells: Sequence[Any], numerals: Numerals) -> Floats:
        if (values := numerals.read_plain(cells)) is None:
            values, seen = np.empty(len(cells)), dict[Any, float]()
            for row, cell in enumerate(cells):
                try:
                    values[row] = seen[cell] if cell in seen else seen.setdefault(cell, numerals.read(cell))
                except (ValueError, TypeError) as error:
                    raise SweepError(f"{self.where(row, column)} {error}.") from None
        if (too_large := np.flatnonzero(np.abs(values) > limits.MAGNITUDE)).size:
            raise SweepError(
                f"{self.where(too_large[0], column)} holds {values[too_large[0]]:g}. An observation must be "
                "a finite number, under 1e100 in size."
            )
        return values

    def where(self, row: int, column: Column) -> str:
        return f"{self.source}, row {self.numbers[row]}, {'column ' * bool(column.header)}{column.label}"


def is_missing(cell: Any) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and cell.strip().lower() in _MISSING)


def is_value(cell: Any) -> bool:
    return is_number(cell) or (isinstance(cell, str) and cell.strip().lower() in _TRUTHS)


def _without_words(cells: Sequence[Any]) -> list[Any]:
    """Blanks as NaN, and true and false as 1 and 0."""
    short = {cell for cell in cells if isinstance(cell, str) and not cell[-1:].isdigit()}
    words: dict[Any, float] = {None: np.nan, True: 1.0, False: 0.0}
    words |= {cell: np.nan for cell in short if is_missing(cell)}
    words |= {cell: _TRUTHS[word] for cell in short if (word := cell.strip().lower()) in _TRUTHS}
    return [words.get(cell, cell) if isinstance(cell, str | bool | None) else cell for cell in cells]


def cells_of_frame(frame: Any) -> Cells:
    def cells(values: Any) -> list[Any]:
        return list(values.astype(object).where(values.notna(), None).tolist())

    if frame.columns.nlevels > 1 and len(set(frame.columns.droplevel(-1))) == 1:  # as after a pivot
        frame = frame.set_axis(frame.columns.get_level_values(-1), axis=1)
    columns = [
        Column(name_of(label), place, cells(values)) for place, (label, values) in enumerate(frame.items(), 1)
    ]
    if not is_numbered(frame.index):
        levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
        columns[:0] = [
            Column("" if level.name is None else str(level.name), 0, cells(level.to_series()), True)
            for level in levels
        ]
    return Cells("the DataFrame", frame.index, columns, None)


def rough_values(cells: Sequence[Any]) -> Floats:
    """Roughly, to judge a layout by: NaN for what is no plain number."""
    values = np.full(len(cells), np.nan)
    for at, cell in enumerate(cells):
        with suppress(ValueError, TypeError):
            values[at] = float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    return values


def counts_up(cells: Sequence[Any]) -> bool:
    values = rough_values(cells)
    return bool(len(values) and values[0] in (0, 1) and np.all(np.diff(values) == 1))
