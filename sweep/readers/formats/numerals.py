"""Read numbers as spreadsheets in any locale write them, without guessing."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from sweep.readers.formats.workbook import Uncomputed
from sweep_kernels.arrays import Floats

_CURRENCY = r"[$€£¥]?\s*+"  # giving spaces back would take cubic time on a long cell
_NUMBER = re.compile(rf"{_CURRENCY}([+-]?){_CURRENCY}([\d.,' ]*\d[.,]?)([eE][+-]?\d+)?\s*+{_CURRENCY}")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*")


def _readings(cell: str) -> dict[str, float]:
    """The value with each decimal mark that the cell allows."""
    text = unicodedata.normalize("NFKC", cell).strip().lstrip("'").translate({0x2212: "-", 0x2019: "'"})
    if re.search("[\u00b2\u00b3\u00b9\u2070-\u2079]", cell) or not (match := _NUMBER.fullmatch(text)):
        return {}
    (sign, digits, exponent), values = match.groups(""), {}
    for mark in ".,":
        whole, _, fraction = digits.partition(mark)
        if not exponent and _GROUPED.fullmatch(whole):
            whole = re.sub(r"\D", "", whole)
        if (whole + fraction).isdecimal():
            values[mark] = float(f"{sign}{whole}.{fraction}{exponent}")
    return values


def is_number(cell: Any) -> bool:
    """Whether the cell is a number in some locale."""
    return bool(_readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float | Uncomputed)


class Numerals:
    """The numbers of one file. Those that read only one way, such as 0,5, settle those like 1,250."""

    def __init__(self, cells: Sequence[Any], delimiter: str | None) -> None:
        self._texts = [cell for cell in cells if isinstance(cell, str)]
        self._usual_mark = "," if delimiter == ";" else "."

    @cached_property
    def _marks(self) -> set[str]:
        readings = map(_readings, set(self._texts))
        return {next(iter(reading)) for reading in readings if len(reading) == 1}

    @cached_property
    def _plain_mark(self) -> str | None:
        """The decimal mark, if the file has no other, and nothing but plain numbers that it settles."""
        joined = "".join(self._texts)
        for mark in (mark for mark in ".," if re.fullmatch(f"[-+0-9eE {mark}]*", joined)):
            is_settled = mark == self._usual_mark or mark not in joined
            if is_settled or any(len(_readings(text)) == 1 for text in self._texts):
                return mark
        return None

    def read_plain(self, cells: Sequence[Any]) -> Floats | None:
        """Many cells at once, if they are plain enough for that."""
        if self._plain_mark == ",":
            cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
        with suppress(ValueError, TypeError, OverflowError):
            return np.fromiter(map(float, cells), float, len(cells)) if self._plain_mark else None
        return None

    def read(self, cell: Any) -> float:
        """The cell's value, or a ValueError that says what is wrong with it."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        if isinstance(cell, Uncomputed):
            raise ValueError(cell.problem)
        if cell is None or not str(cell).strip():
            raise ValueError("is empty. Fill it in, or remove the row")
        if not (readings := _readings(cell) if isinstance(cell, str) else {}):
            raise ValueError(f"holds '{cell}', which is not a number. Write a plain number, such as 0.25")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._marks) == 1:
            return readings[next(iter(self._marks))]
        if not self._marks and self._usual_mark in cell:
            return readings[self._usual_mark]
        low, high = sorted(readings.values())
        fix = "Write it without a thousands separator, or with a fourth decimal"
        raise ValueError(f"holds '{cell}', which could be {low:g} or {high:g}. {fix}")
