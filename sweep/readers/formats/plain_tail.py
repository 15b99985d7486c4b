"""The later rows of a large, wide CSV file as one array. As texts they would take ten times the memory."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sweep_kernels.arrays import Floats

HEAD = 200  # lines that stay texts, and show the header
FEWEST_CELLS, _FEWEST_COLUMNS = 1_000_000, 20
_PLAIN = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d\d?)?")


class Tail(NamedTuple):
    rows: list[int]  # their numbers in the file
    firsts: list[str]  # the first column, which may hold names
    numbers: Floats  # the others

    def column(self, at: int, above: list[Any]) -> Sequence[Any]:
        """All cells of a column, from those in the head."""
        if at == 0 or at > self.numbers.shape[1]:
            return [*above, *(self.firsts if at == 0 else [None] * len(self.rows))]
        if all(_PLAIN.fullmatch(each or "") for each in above):
            return np.concatenate([list(map(float, above)), self.numbers[:, at - 1]]).data
        return [*above, *self.numbers[:, at - 1].tolist()]


def plain_tail(lines: list[str], widths: list[int]) -> Tail | None:
    """None unless every row, from the last of the head on, is a label and then only plain numbers."""
    if sum(widths) < FEWEST_CELLS or len(lines) <= HEAD or (width := widths[HEAD - 1]) < _FEWEST_COLUMNS:
        return None
    places = [at for at in range(HEAD - 1, len(lines)) if not lines[at].isspace() and lines[at]]
    firsts = [lines[at][: lines[at].find(",")].lstrip(" ") for at in places]
    is_odd = any(widths[at] != width for at in places) or any("#" in each for each in firsts)
    if is_odd or len(places) < 2 or any('"' in line for line in lines[1:]):
        return None
    with suppress(ValueError):
        numbers = np.loadtxt(
            [lines[at] for at in places], delimiter=",", comments=None, usecols=range(1, width)
        )
        if np.isfinite(numbers).all():
            return Tail([at + 1 for at in places[1:]], firsts[1:], numbers[1:])
    return None
