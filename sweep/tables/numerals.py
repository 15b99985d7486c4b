"""Read numbers as spreadsheets in any locale write them, without guessing."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

_CURRENCY = r"[$€£¥]?\s*"
_NUMBER = re.compile(rf"{_CURRENCY}([+-]?){_CURRENCY}([\d.,' ]*\d[.,]?)([eE][+-]?\d+)?\s*{_CURRENCY}")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*")


def _parts(cell: str) -> tuple[str, str, str] | None:
    text = (
        unicodedata.normalize("NFKC", cell).strip().lstrip("'").replace("\u2212", "-").replace("\u2019", "'")
    )
    match = None if re.search("[\u00b2\u00b3\u00b9\u2070-\u2079]", cell) else _NUMBER.fullmatch(text)
    return (match[1], match[2], match[3] or "") if match else None


def _read(parts: tuple[str, str, str], mark: str) -> float | None:
    """The value if `mark` is the decimal mark, or None if it cannot be."""
    sign, digits, exponent = parts
    whole, _, fraction = digits.partition(mark)
    if not exponent and _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    return float(f"{sign}{whole}.{fraction}{exponent}") if (whole + fraction).isdecimal() else None


def _readings(cell: str) -> dict[str, float]:
    parts = _parts(cell)
    values = {mark: _read(parts, mark) for mark in ".,"} if parts else {}
    return {mark: value for mark, value in values.items() if value is not None}


class Numerals:
    """The numbers of one file. Those that read only one way, such as 0,5, settle those like 1,250."""

    def __init__(self, cells: Iterable[Any], delimiter: str | None) -> None:
        readings = (_readings(cell) for cell in cells if isinstance(cell, str))
        self._marks = {next(iter(reading)) for reading in readings if len(reading) == 1}
        self._usual_mark = "," if delimiter == ";" else "."

    def read(self, cell: Any) -> float:
        """The cell's value, or a ValueError that says what is wrong with it."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        if cell is None or not str(cell).strip():
            raise ValueError("is empty. Fill it in (a formula needs its value saved), or remove the row")
        readings = _readings(cell) if isinstance(cell, str) else {}
        if not readings:
            raise ValueError(f"holds '{cell}', which is not a number. Write a plain number, such as 0.25")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._marks) == 1:
            return readings[next(iter(self._marks))]
        if not self._marks and self._usual_mark in cell:
            return readings[self._usual_mark]
        low, high = sorted(readings.values())
        raise ValueError(
            f"holds '{cell}', which could be {low:g} or {high:g}. Write it without a thousands separator, "
            "or with a fourth decimal"
        )
