"""The cells of an .xlsx workbook, with the formulas whose stored result cannot be trusted marked."""

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from sweep.readers import limits
from sweep.readers.formats.records import reading_as


class Uncomputed:
    """A formula that no spreadsheet program has worked out."""

    def __init__(self, formula: Any) -> None:
        self._formula = str(getattr(formula, "text", formula))
        fix = "Recalculate and save the file in a spreadsheet program, or write values in place of formulas"
        self.problem = f"is empty or a placeholder: its formula {self} has no saved result. {fix}"

    def __str__(self) -> str:
        return self._formula


def read_workbook(path: Path, content: bytes) -> dict[str, list[tuple[int, Sequence[Any]]]]:
    """The numbered rows of each visible sheet."""
    with reading_as("a readable .xlsx workbook, but a zip archive", path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check(path, bytes=sum(part.file_size for part in archive.infolist()))
            xml = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
        stored = _cells(path, content, values=True)
        written = _cells(path, content, values=False) if re.search(rb"<(\w+:)?f[ >/]", xml) else {}
    # A program that cannot calculate stores 0 or nothing for a formula, and asks for a recalculation.
    is_stale = re.search(rb"""fullCalcOnLoad=["'](1|true)""", xml)
    sheets = {}
    for title, rows in stored.items():
        values = [[cell.value for cell in row] for row in rows]
        for row, cells, formulas in zip(values, rows, written.get(title, []), strict=False):
            for at, formula in enumerate(formulas):
                is_missing = row[at] is None and cells[at].data_type != "str"  # =IF(..., "") is a result
                if formula.data_type == "f" and (is_missing or (is_stale and not row[at])):
                    row[at] = Uncomputed(formula.value)
        sheets[title] = list[tuple[int, Sequence[Any]]](enumerate(values, 1))
    return sheets


def _cells(path: Path, content: bytes, *, values: bool) -> dict[str, list[Sequence[Any]]]:
    import openpyxl

    sheets, cells = dict[str, list[Sequence[Any]]](), 0
    with closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)) as workbook:
        for sheet in (sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state a wrong size
            rows = sheets.setdefault(sheet.title, [])
            for row in sheet.iter_rows():
                limits.check(path, rows=len(rows), columns=len(row), cells=(cells := cells + len(row)))
                rows.append(row)
    return sheets
