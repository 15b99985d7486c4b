"""The cells of an .xlsx workbook, with the formulas whose stored result cannot be trusted marked."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from sweep.errors import SweepError


class Uncomputed:
    """A formula that no spreadsheet program has worked out."""

    def __init__(self, formula: Any) -> None:
        self._formula = str(getattr(formula, "text", formula))
        self.problem = (
            f"is empty, or holds a placeholder: its formula {self._formula} has no saved result. Open the "
            "file in a spreadsheet program, recalculate it and save it, or write values in place of "
            "formulas"
        )

    def __str__(self) -> str:
        return self._formula


def read_workbook(path: Path, content: bytes) -> dict[str, list[tuple[int, Sequence[Any]]]]:
    """The numbered rows of each visible sheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _read(content)
    except Exception as error:  # a damaged archive fails in many ways
        raise SweepError(
            f"{path} is a zip archive, but not a readable .xlsx workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def _read(content: bytes) -> dict[str, list[tuple[int, Sequence[Any]]]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    # A program that cannot calculate stores 0 or nothing for a formula, and asks for a recalculation.
    is_stale = any(re.search(rb"""fullCalcOnLoad=["'](1|true)""", part) for part in parts)
    has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", part) for part in parts)
    sheets = {}
    stored, written = _cells(content, values=True), _cells(content, values=False) if has_formulas else None
    for title, rows in stored.items():
        values = [[cell.value for cell in row] for row in rows]
        for row, cells, formulas in zip(values, rows, written[title] if written else [], strict=False):
            for at, formula in enumerate(formulas):
                is_empty_text = cells[at].data_type == "str"  # the true result of =IF(..., "")
                is_missing = row[at] is None and not is_empty_text
                if formula.data_type == "f" and (is_missing or (is_stale and not row[at])):
                    row[at] = Uncomputed(formula.value)
        sheets[title] = list[tuple[int, Sequence[Any]]](enumerate(values, 1))
    return sheets


def _cells(content: bytes, *, values: bool) -> dict[str, list[Sequence[Any]]]:
    import openpyxl

    with closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)) as workbook:
        visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            sheet.reset_dimensions()  # some programs state a wrong size
        return {sheet.title: list(sheet.iter_rows()) for sheet in visible}
