"""Check each bound and rule against every point of the grid, before any work."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sweep import errors
from sweep.config.compose import defaults
from sweep.errors import SweepError
from sweep.families.grid import Grid, Index
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.suitability import DoesNotCarryOver, Unsuited
from sweep.system import waits

Place = tuple[str, int]  # a setting, and a method's place in it

log = logging.getLogger(__name__)


class Wanted(NamedTuple):
    """The methods that a setting asks for, and what raises or cautions if one does not suit a problem."""

    methods: Sequence[Any]
    check: Callable[[Any, EncodedProblem], list[str] | None]


def suitable(
    grid: Grid, config: Mapping[str, Any], wanted: Mapping[str, Wanted]
) -> dict[str, tuple[Any, ...]]:
    """For each setting, its methods that suit some point.

    Where one does not suit a point, its entries are left empty with a note. One that suits no point is
    refused, unless it is a default that does not carry over to that kind of problem.
    """
    left_as_default = {key for key, usual in defaults().items() if config.get(key) == usual}
    suited, cautions = set[Place](), dict[str, None]()
    objections: dict[Place, tuple[Index, Unsuited]] = {}  # the first to each
    tests = [
        ((key, place), method, check)
        for key, (methods, check) in wanted.items()
        for place, method in enumerate(methods)
    ]
    with waits.explained("Checking the settings at each point"):
        for index, problem in _filled_points(grid):
            for where, method, check in tests:
                try:
                    cautions |= dict.fromkeys(check(method, problem) or ())
                    suited.add(where)
                except Unsuited as error:
                    objections.setdefault(where, (index, error.with_traceback(None)))
                except SweepError as error:
                    raise SweepError(f"at {grid.describe(index)}, {error}") from None
    notes: dict[tuple[str, str | None], list[tuple[Any, str]]] = {}
    for (key, place), (index, objection) in objections.items():
        kind = objection.to if isinstance(objection, DoesNotCarryOver) and key in left_as_default else None
        if not (kind or (key, place) in suited):
            raise SweepError(f"at {grid.describe(index)}, {objection}")
        method = wanted[key].methods[place]
        notes.setdefault((key, kind), []).append(
            (getattr(method, "name", method), f"{grid.describe(index)}, {objection}")
        )
    for caution in cautions:
        log.warning("%s", caution)
    for (key, kind), found in notes.items():
        names = errors.listed(name for name, _ in found)
        if kind:
            log.warning("%s: left out where they do not carry over to %s: %s.", key, kind, names)
        else:
            log.warning(
                "%s: left empty at the points that they do not suit: %s. At %s", key, names, found[0][1]
            )
    return {
        key: tuple(each for place, each in enumerate(methods) if (key, place) in suited)
        for key, (methods, _) in wanted.items()
    }


def _filled_points(grid: Grid) -> Iterator[tuple[Index, EncodedProblem]]:
    """The points that have a problem, with more alternatives than are to be selected."""
    first_empty: dict[str, Index] = {}  # for each reason
    has_filled = False
    for index, problem in grid.points_to_check():
        if problem.is_void:
            first_empty.setdefault(grid.why_empty(index), index)
        else:
            has_filled = True
            yield index, problem
    if not has_filled:
        raise SweepError("top must be below the number of alternatives, and is not at any point. Lower it.")
    for reason, index in first_empty.items():
        log.warning("points at which %s are left empty, such as %s.", reason, grid.describe(index))
