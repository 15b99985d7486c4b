"""Check each bound and rule against every point of the grid, before any work."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sweep import errors
from sweep.config.compose import defaults
from sweep.errors import SweepError
from sweep.families.grid import Grid, Index
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.suitability import OnlyForOneWinner
from sweep.system import waits

log = logging.getLogger(__name__)


class Wanted(NamedTuple):
    """The methods that a setting asks for, and what raises or cautions if one does not suit a problem."""

    methods: Sequence[Any]
    check: Callable[[Any, EncodedProblem], list[str] | None]


def suitable(
    grid: Grid, config: Mapping[str, Any], wanted: Mapping[str, Wanted]
) -> dict[str, tuple[Any, ...]]:
    """For each setting, its methods that suit some point.

    A method that does not suit a point is refused. The exception is a default that does not carry over to the
    best several, which is left out there.
    """
    left_as_default = {key for key, usual in defaults().items() if config.get(key) == usual}
    suited, left_out = set[tuple[str, int]](), set[tuple[str, int]]()
    cautions: dict[str, None] = {}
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
                except SweepError as error:
                    if not (isinstance(error, OnlyForOneWinner) and where[0] in left_as_default):
                        raise SweepError(f"at {grid.describe(index)}, {error}") from None
                    left_out.add(where)

    def among(places: set[tuple[str, int]], key: str) -> tuple[Any, ...]:
        return tuple(each for place, each in enumerate(wanted[key].methods) if (key, place) in places)

    for caution in cautions:
        log.warning("%s", caution)
    for key in wanted:
        if names := [getattr(method, "name", method) for method in among(left_out, key)]:
            log.warning(
                "%s: left out where they do not carry over to the best several: %s.",
                key,
                errors.listed(names),
            )
    return {key: among(suited, key) for key in wanted}


def _filled_points(grid: Grid) -> Iterator[tuple[Index, EncodedProblem]]:
    """The points with more alternatives than are to be selected."""
    first_empty, has_filled = None, False
    for index, problem in grid.points_to_check():
        if not problem.is_void:
            has_filled = True
            yield index, problem
        elif first_empty is None:
            first_empty = index
    if not has_filled:
        raise SweepError("top must be below the number of alternatives, and is not at any point. Lower it.")
    if first_empty is not None:
        log.warning(
            "points at which top is not below k are left empty, such as %s.", grid.describe(first_empty)
        )
