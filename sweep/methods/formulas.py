"""Measures that are a NumPy function of an Outcome: from what people give, to checked numbers."""

import importlib
import inspect
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep import errors
from sweep.errors import SweepError
from sweep.methods.measures import MEASURES, On, shown
from sweep.methods.policies import OwnRules, labelled_entries
from sweep.methods.rule_text import parse_call
from sweep.methods.rules import FILLED_IN, Named
from sweep.usercode.own_function import OwnFunction, name_of, unwrapped
from sweep_kernels.arrays import Floats
from sweep_kernels.posterior import Outcome

_VERSION = 1  # of the way in which they are run
_ENDINGS = "_se", "_difference", "_quantile"  # of the variables that come with a measure


class Formula(NamedTuple):
    name: str
    function: OwnFunction
    to_fill: tuple[str, ...] = ()
    version: int = 0  # of a built-in one, whose code is in no digest

    def identity(self) -> str:
        """Its name is not among what its numbers depend on."""
        return f"measure {self.function.fingerprint.digest} v{_VERSION}.{self.version}"

    def values(self, outcome: Outcome, first: int, filled: Mapping[str, float]) -> Floats:
        """A number for each of the replications from `first` on."""
        from sweep_kernels.simulation.reasons import described, located

        own, count = self.function, len(outcome.samples)
        try:
            found = own.as_python(outcome, **own.constants, **{key: filled[key] for key in self.to_fill})
            values = np.asarray(found)
        except Exception as error:
            raise SweepError(f"{own.title} raised {located(error)}.") from error
        if values.shape != (count,) or values.dtype.kind not in "biuf":
            raise SweepError(
                f"{own.title} returned {described(found)}. Return a number for each replication, in an "
                f"array of the shape ({count},): reduce the alternatives along axis=1."
            )
        if np.ma.is_masked(found) or not (is_finite := np.isfinite(values)).all():
            row = int(np.argmax(np.ma.getmaskarray(found) if np.ma.is_masked(found) else ~is_finite))
            raise SweepError(
                f"{own.title} returned {'NaN' if np.isnan(values[row]) else found[row]} for replication "
                f"{first + row}, which sweep.outcomes shows. Return a finite number for each."
            )
        return values


def built_in(on: On) -> Iterator[Formula]:
    for name, measure in shown(on).items():
        if measure.formula:
            module, _, function = measure.formula.partition(":")
            found = getattr(importlib.import_module(f"{__package__}.{module}"), function)
            yield _formula(name, Named(found), {})._replace(version=measure.version)


def parse_measures(given: Any, own: OwnRules) -> tuple[Formula, ...]:
    """One, a list, or a mapping from names to them. Each is a function, or the text of a call of one."""
    found: dict[str, Formula] = {}
    for label, entry in labelled_entries(
        [] if given is None else list(given) if type(given) is tuple else given
    ):
        if isinstance(entry, str) and entry in MEASURES.keys() - own.keys() and label is None:
            continue  # it is always measured
        called, named, keywords = _looked_up(entry, own)
        name = called if label is None else label
        if not (isinstance(name, str) and name.isidentifier()) or name.startswith("_"):
            raise SweepError(
                f"a measure needs a name of letters, digits and _, not {name!r}. Give it one with a mapping, "
                "as in measures={'my_name': function}."
            )
        if name in (*MEASURES, *found) or name.endswith(_ENDINGS) or name.startswith(On.BUDGETS.prefix):
            raise taken(name)
        found[name] = _formula(called if named.file else name, named, keywords)._replace(name=name)
    return tuple(found.values())


def taken(name: str) -> SweepError:
    return SweepError(
        f"the name '{name}' of a measure is taken, by another or by what comes with one. Rename the "
        "function, or name it with a mapping, as in measures={'my_name': function}."
    )


def _looked_up(entry: Any, own: OwnRules) -> tuple[str, Named, dict[str, Any]]:
    if callable(entry):
        return name_of(entry), Named(entry), {}
    if not isinstance(entry, str):
        raise SweepError(f"measures must be a list of functions, or of their names, not {entry!r:.200}.")
    name, positional, keywords = parse_call(entry)
    if name not in own:
        hint = "Give your own as a function, or as file.py:function."
        raise SweepError(f"{errors.unknown('measure', name, [*MEASURES, *own])} {hint}")
    if positional or own[name][1:]:
        fix = "give its parameters by name" if positional else "more than one function has that name"
        raise SweepError(f"cannot use the measure '{entry}': {fix}.")
    return name, own[name][0], keywords


def _formula(name: str, named: Named, keywords: dict[str, Any]) -> Formula:
    function, fixed = unwrapped(named.function)
    try:
        signature, keywords = inspect.signature(function), fixed | keywords
        without_default = {key for key, each in signature.parameters.items() if each.default is each.empty}
        to_fill = tuple(key for key in FILLED_IN if key in without_default - keywords.keys())
        signature.bind("outcome", **keywords, **dict.fromkeys(to_fill))
    except (TypeError, ValueError) as error:
        raise SweepError(
            f"the measure '{name}' must take the outcome, and have a value for each other parameter: {error}."
        ) from None
    return Formula(name, OwnFunction(name, function, keywords, named.file, "measure"), to_fill)
