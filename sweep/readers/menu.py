"""The one message for a table without a sure reading: what each column could be, and how to say so."""

import re
from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

from sweep import errors
from sweep.errors import SweepError
from sweep.readers.cells import Cells, Column
from sweep.readers.layouts.samples import gather
from sweep.readers.questions import Line, Question, Reading
from sweep_kernels.learning.tallies import COUNT

_Keys = dict[Column, Any]  # what a setting calls each column
_MOST_TRIES, _MOST_READINGS = 16, 4
_MOST = 12  # columns that are shown for one role
_LISTS = """\
A list of name columns makes each combination an alternative. A list of value columns makes each an
alternative, or with name_column a run of its row's. Some alternative needs two runs, to give a variance.
If a row sums up the runs, set {} and value_column to its count, mean and spread, and end the
spread's header in sd, variance or se. A rate p of successes has the mean p and the variance p(1-p)."""


def question(doubt: Question, cells: Cells, reading: Reading) -> Question:
    # A header that repeats, or is hard to quote, gives way to its place.
    times = Counter(c.header for c in cells.columns if c.header and not re.search(r'["\\$]', c.header))
    keys = {c: c.header if times[c.header or ""] == 1 else c.place for c in cells.columns}
    lines: list[Line] = []
    for roles, each in _readings(doubt, cells, reading, keys).items():
        given = {key: value for key, value in each._asdict().items() if value is not None}
        lines += [(f"{'Or with' if lines else 'With'} {roles}:", {}), ("    {}", given)]
    return Question(f"{cells.source}: {doubt.args[0]}", lines=[*lines, *_choices(cells, keys)])


def _readings(doubt: Question, cells: Cells, reading: Reading, keys: _Keys) -> dict[str, Reading]:
    """The ways out of the doubt that work, by the roles that they give. Further doubts are followed up.

    The ways take turns, so that the many readings that one leads to do not crowd out the others.
    """
    found, turns = dict[str, Reading](), deque([(reading, way)] for way in doubt.ways)
    for _ in range(_MOST_TRIES):
        if not turns or len(found) == _MOST_READINGS:
            break
        before, way = turns[0].pop()
        lists: dict[str, Any] = {k: [keys[c] for c in each] for k, each in way.items() if type(each) is list}
        tried = before._replace(**way | lists | {k: each[0] for k, each in lists.items() if len(each) == 1})
        try:
            samples, roles = gather(cells, tried)
        except SweepError as error:
            turns[0] += [(tried, further) for further in getattr(error, "ways", ())[::-1]]
        else:
            if min(counts := [tally[COUNT] for tally in samples.tallies], default=0) and max(counts) > 1:
                found.setdefault(roles.described(cells), tried)
                turns.rotate(-1)
        turns = deque(filter(None, turns))
    return found


def _choices(cells: Cells, keys: _Keys) -> Iterator[Line]:
    filled = [column for column in cells.columns if column.glance]
    labels = sorted((c for c in filled if not c.is_continuous), key=lambda c: not c.is_text)
    numbers = sorted((c for c in filled if not c.is_text), key=lambda c: not c.is_continuous)
    for role, columns in {"name": labels or filled, "value": numbers, "case": labels}.items():
        yield f"To choose the {role}s{' (seeds or instances)' if role == 'case' else ''}:", {}
        yield from ((f"  {{}}  # {c.shown}", {f"{role}_column": keys[c]}) for c in columns[:_MOST])
        yield from [(f"  or {errors.listed(columns[_MOST:], 40)}", {})] if columns[_MOST:] else ()
    yield "  {}  # every row is a run of its own", {"case_column": False}
    if empty := [column for column in cells.columns if not column.glance]:
        yield f"Nothing can be in {errors.listed(empty)}, where every cell is empty.", {}
    yield _LISTS, {"layout": "summary"}
