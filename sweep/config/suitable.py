"""Check each bound and rule against the grid, before any work."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from sweep import errors
from sweep.config.compose import defaults
from sweep.errors import SweepError
from sweep.families.grid import Grid
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.suitability import OnlyForOneWinner

log = logging.getLogger(__name__)

Method = TypeVar("Method")


class Suitable:
    def __init__(self, grid: Grid, config: Mapping[str, Any]) -> None:
        self._grid, self._config, examples = grid, config, grid.examples()
        self._examples = [(index, problem) for index, problem in examples if not problem.is_void]
        if not self._examples:
            raise SweepError(
                "top must be below the number of alternatives, and is not at any point. Lower it."
            )
        if empty := [index for index, problem in examples if problem.is_void]:
            log.warning(
                "points at which top is not below k are left empty, such as %s.", grid.describe(empty[0])
            )

    def kept(
        self, key: str, methods: Sequence[Method], check: Callable[[Method, EncodedProblem], None]
    ) -> tuple[Method, ...]:
        """Of a setting's methods. Only those of its default may fail to carry over to the best several."""
        kept, left_out = [], []
        for method in methods:
            name, failed = getattr(method, "name", method), 0
            for index, problem in self._examples:
                try:
                    check(method, problem)
                except SweepError as error:
                    if not (isinstance(error, OnlyForOneWinner) and self._config[key] == defaults()[key]):
                        raise SweepError(f"at {self._grid.describe(index)}, {error}") from None
                    failed += 1
            kept += [method] * (failed < len(self._examples))
            left_out += [name] * bool(failed)
        if left_out:
            log.warning(
                "%s: left out where they do not carry over to the best several: %s.",
                key,
                errors.listed(left_out),
            )
        return tuple(kept)
