"""Any function that returns a problem, as a family. The arguments that it is given are the axes.

It is called here, for every point and in every run, and keys come from what it returns. So an edit to it, or
to anything that it reads, can never leave old numbers standing.
"""

import inspect
import itertools
import logging
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from sweep import errors
from sweep.disk.paths import find_file
from sweep.errors import SweepError
from sweep.families.grid import Grid, Index, listed, numeric_axis, top_axis
from sweep.families.shipped import FAMILIES, bernoulli, replay
from sweep.inputs.quantities import TooFewAlternatives
from sweep.methods.encoded_problem import EncodedProblem
from sweep.methods.encoded_truth import decoded, encoded
from sweep.methods.policies import labelled_entries
from sweep.problem import Problem
from sweep.readers.questions import Question, Reading
from sweep.sources.bulk import Bulk
from sweep.system import logs, waits
from sweep.truth import Truth
from sweep.usercode.files import line_in, load_file
from sweep.usercode.own_function import OwnFunction, name_of

log = logging.getLogger(__name__)

_VOID = EncodedProblem.of_like_alternatives(1, 0.0, (0.0, 1.0, 1.0)).with_top(2)
_MOST_HELD_BYTES = 2e8  # of problems; further ones are asked for again when their turn comes
_OWN_KEYS = {
    "d": None,
    "minimize": False,
    "top": None,
}  # of the grid, unless the function has such a parameter


class FunctionGrid(Grid):
    def __init__(self, config: Mapping[str, Any], bases: Sequence[Path]) -> None:
        function = _find(config["family"], bases)
        self._family = OwnFunction(name_of(function), function, {})
        given = {key: value for key, value in config.items() if key not in ("name", "family")}
        nulls = {key: None for key in given if given[key] is None and _takes_none(function, key)}
        given = {key: value for key, value in given.items() if value is not None}
        reading = {key: given.pop(key) for key in Reading._fields if key in given and function is replay}
        self._fixed, self._bases = nulls | reading, bases  # the arguments that are no axes
        parameters = _parameters(self._family.name, function, given | nulls)
        own = {
            key: given.pop(key, default) if key not in parameters else default
            for key, default in _OWN_KEYS.items()
        }
        axes = {name: _axis(name, given[name]) for name in (*parameters, *given) if name in given}
        self._sets_top = own["top"] is not None
        axes |= {"top": top_axis(own["top"])} if self._sets_top else {}
        super().__init__(config["name"] or self._family.name.strip("<>"), axes, own["d"], own["minimize"])
        self._held: dict[Index, bytes | int] = {}  # each problem, or its hash
        self._bulk: set[Bulk] = set()  # of those that are held
        self._left_out: set[Index] = set()  # where the function gives None
        with waits.explained(f"Calling {self._family.name} at each point"), logs.each_once():
            self._survey()

    def _survey(self) -> None:
        self.scale, self.names, size, bulk_size, kinds, signs = 0.0, {}, 0, 0, set[bool](), set[float]()
        self._examples: dict[frozenset[str], tuple[Index, EncodedProblem]] = {}  # the largest, by traits
        for index in self.indices():
            problem = self._call(index)
            if not self._held and self._call(index).data != problem.data:
                log.warning(
                    "the family '%s' gives another problem each time that it is called, so no work can be "
                    "resumed. Seed its random numbers, as with an argument `seed`.",
                    self._family.name,
                )
            if not problem.is_void:
                kinds.add(problem.truth is not None)
                if len(kinds) > 1:
                    raise self._error(index, "mixes a Truth with a Problem. Sweep each kind by itself.")
                self.has_truths, self.scale = problem.truth is not None, max(self.scale, problem.scale)
                signs.add(problem.sign)
                if problem.names:
                    is_as_before = problem.names == (before := next(reversed(self.names.values()), None))
                    self.names[index] = before if before and is_as_before else problem.names
            traits = frozenset({"void"}) if problem.is_void else problem.traits
            if traits not in self._examples or problem.k > self._examples[traits][1].k:
                self._examples[traits] = index, problem
            size, new = size + len(problem.data), set(problem.bulk) - self._bulk
            if is_held := size < _MOST_HELD_BYTES and not (new and bulk_size > _MOST_HELD_BYTES / 2):
                self._bulk |= new
                bulk_size += sum(each.numbers.nbytes for each in new)
            self._held[index] = problem.data if is_held else hash(problem.data)
        self.best_value = int(sum(signs))
        if len(self._left_out) == len(self._held):
            raise SweepError(
                f"the family '{self._family.name}' returned None at every point. It must return a "
                "sweep.Problem or a sweep.Truth."
            )

    def why_empty(self, index: Index) -> str:
        return "the family gives None" if index in self._left_out else super().why_empty(index)

    def examples(self) -> list[tuple[Index, EncodedProblem]]:
        return list(self._examples.values())

    def problem(self, index: Index) -> EncodedProblem:
        if isinstance(held := self._held[index], bytes):
            return decoded(held)
        with logs.muted():  # the survey has said it all
            problem = self._call(index)
        if hash(problem.data) != held:
            raise self._error(index, "gave two different problems. Seed its random numbers.")
        return problem

    def _call(self, index: Index) -> EncodedProblem:
        arguments = self.coordinates(index)
        top = arguments.pop("top") if self._sets_top else None
        problem = self._encoded(index, arguments)
        return problem.with_top(top) if top and problem is not _VOID else problem

    def _encoded(self, index: Index, arguments: dict[str, Any]) -> EncodedProblem:
        try:
            if self._family.function is replay:
                arguments["file"] = find_file(str(arguments["file"]), self._bases)
            found = self._family.as_python(**arguments, **self._fixed)
            if found is None:
                self._left_out.add(index)
                return _VOID
            if isinstance(found, Truth):
                if self.sign < 0:
                    raise SweepError(
                        "grid.minimize does not apply to a Truth. Negate its means, or give minimize=True "
                        "to from_samples or from_distributions."
                    )
                return encoded(found)
            if isinstance(found, Problem):
                problem = encoded(found.negated() if self.sign < 0 else found)
                if not problem.priors:  # the settings check those, once it is known what is asked of them
                    problem.check_solvable()
                return problem
        except TooFewAlternatives:
            return _VOID
        except (Exception, SystemExit) as error:
            if isinstance(error, Question) and self._family.function is replay:
                raise  # its answers are keys of the grid
            file = getattr(getattr(self._family.function, "__code__", None), "co_filename", "")
            line = "" if self._family.function in FAMILIES.values() else line_in(error, [Path(file).name])
            cause = str(error) if isinstance(error, SweepError) else f"{type(error).__name__}: {error}"
            raise self._error(index, f"failed{line and f' ({Path(file).name}{line})'}: {cause}") from None
        raise self._error(index, f"returned {found!r:.80}. It must return a sweep.Problem or a sweep.Truth.")

    def _error(self, index: Index, what: str) -> SweepError:
        return SweepError(f"the family '{self._family.name}', at {self.describe(index)}, {what}")

    @cached_property
    def cost_axis(self) -> str | None:  # type: ignore[override]
        for place, (name, size) in enumerate(zip(self.axes, self.shape, strict=True)):
            lines = itertools.product(*(range(1 if at == place else n) for at, n in enumerate(self.shape)))
            along = ([self.problem((*i[:place], at, *i[place + 1 :])) for at in range(size)] for i in lines)
            filled = ([each for each in line if not each.is_void] for line in along)
            repriced = (each.is_repriced(line[0]) for line in filled for each in line[1:])
            if size > 1 and next(repriced, False) and all(repriced):
                return name
        return None

    def provenance(self) -> dict[str, Any]:
        return {"family": self._family.name, "family_digest": self._family.fingerprint.digest}


def _find(family: Any, bases: Sequence[Path]) -> Callable[..., Any]:
    if callable(family):
        return family  # type: ignore[no-any-return]
    if isinstance(family, str) and ":" not in family and not family.endswith(".py"):
        if family not in FAMILIES:
            raise SweepError(
                f"{errors.unknown('grid.family', family, FAMILIES)} Or give study.py:my_problems."
            )
        return FAMILIES[family]
    path, _, name = str(family).rpartition(":")
    if not (isinstance(family, str) and path and name.isidentifier()):
        raise SweepError(
            f"grid.family must be a function, or a file and a function in it, as in study.py:my_problems, "
            f"not {family!r:.80}."
        )
    functions = load_file(find_file(path, bases), "grid.family").functions()
    if name not in functions:
        raise errors.unknown(f"function in {path}:", name, functions)
    return functions[name]


def _takes_none(function: Callable[..., Any], key: str) -> bool:
    """Whether a null is an argument of the user's function. Otherwise it only leaves the key unset."""
    if function in FAMILIES.values():
        return False
    try:
        signature = inspect.signature(function)
        signature.bind_partial(**{key: None})
    except (TypeError, ValueError):
        return False
    return key in signature.parameters or key not in _OWN_KEYS


def _parameters(family: str, function: Callable[..., Any], given: Mapping[str, Any]) -> list[str]:
    """The parameters that can be given by name, in order. The given keys are checked against them."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return list(given)
    names = [each.name for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    if is_shipped := function in FAMILIES.values() and function is not bernoulli:
        names += [name for name in inspect.signature(Truth).parameters if name not in ("mean", "top")]
    if is_shipped or not any(each.kind == each.VAR_KEYWORD for each in parameters):
        for key in (key for key in given if key not in (*names, *_OWN_KEYS)):
            raise errors.unknown(
                f"argument of the family '{family}':", f"grid.{key}", [f"grid.{n}" for n in names]
            )
    for each in parameters:
        if each.name in names and each.name not in given and each.default is each.empty:
            is_ours = each.name in ("name", "family")
            example = f"grid.{each.name}={'runs.csv' if each.name == 'file' else '1,2'}"
            fix = "Rename it, as that key is the grid's own" if is_ours else f"Give it, as in {example}"
            raise SweepError(f"the family '{family}' needs a value for its argument '{each.name}'. {fix}.")
    return names


def _axis(name: str, value: Any) -> list[Any]:
    """Numbers are sorted, and are floats if any is. Texts and flags keep their order."""
    values = listed(name, value)
    if name == "noise" and all(isinstance(each, str) or type(each) in (int, float) for each in values):
        values = [each for _, each in labelled_entries(values)]  # YAML cuts beta(2, 5) at its comma
    if all(isinstance(each, str) for each in values) or all(isinstance(each, bool) for each in values):
        return list(dict.fromkeys(values))
    if not all(type(each) in (int, float) for each in values) or any(each != each for each in values):
        raise SweepError(
            f"the values of grid.{name} must be all numbers or all text, not "
            f"{errors.listed(map(repr, values)):.200}. To pass anything else, let the family look it up by a "
            "name."
        )
    if all(isinstance(each, int) for each in values):
        return sorted(set(values))
    ends = sorted({each for each in values if math.isinf(each)})
    finite = [each for each in values if each not in ends]
    return sorted([*ends, *(numeric_axis(name, finite) if finite else ())])
