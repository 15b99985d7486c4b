"""Run a unit that has users' rules or measures, and say what its key cannot vouch for."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sweep import errors
from sweep.methods.policies import PolicySpec
from sweep.methods.workspace import Workspace
from sweep.usercode.own_function import OwnFunction
from sweep.usercode.watch import opened_files
from sweep_kernels.arrays import Floats

if TYPE_CHECKING:
    from sweep_kernels.simulation.policy import Rule

NOT_KEPT = "So its results are not kept, and each sweep computes them again."


_VECTORIZE = (
    "To be fast with any library, put @sweep.vectorized above it. Its arrays then have a row for each of "
    "many replications, so work along axis=1, as in `return (posterior.mean + bonus).argmax(axis=1)`."
)


def watched(
    spec: PolicySpec,
    rules: Sequence["Rule"],
    measures: Sequence[OwnFunction],
    workspace: Workspace,
    run: Callable[[], Floats],
) -> Floats:
    """What `run` gives. Notes and doubts go to the workspace."""
    if not (functions := [*spec.own, *measures]):
        return run()
    paired = list(zip(spec.own, (rule for rule in rules if rule.python), strict=True))
    in_python = [*(own for own, rule in paired if rule.is_plain), *measures]
    workspace.notes |= {
        f"{own.title} runs as plain Python, often 100 times as slowly, because {rule.compiled}. {_VECTORIZE}"
        for own, rule in paired
        if rule.is_plain and not rule.is_vectorized
    }
    if not workspace.is_stored:
        values = run()
        for own in in_python:
            # A rule that changes something is not run again, as the caller may be counting its calls.
            if (found := own.suspicion()) and (found.is_seen or not _repeats(own, values, run, workspace)):
                workspace.doubts.add(
                    f"{own.title} {found.cause}. If its answers depend on that, these numbers "
                    f"cannot be repeated, and may be wrong. {found.fix}"
                )
        for own in functions:
            if frozen := own.frozen_helpers():
                workspace.doubts.add(
                    f"{own.title} reaches the jitted {errors.listed(frozen)} through an object, so "
                    "Numba may have frozen old values of the globals there. Call it by its name."
                )
        return values
    with opened_files() as files:
        values = run()
    for own in (in_python or functions) if files else ():
        own.doubts.add(
            f"{own.title}{', or what runs with it,' if in_python[1:] else ''} opens "
            f"{errors.listed(sorted(files))} as it runs, and a change there cannot be tracked. {NOT_KEPT} "
            "Read the file once, outside the function."
        )
    for own in in_python:
        is_settled = own.doubts or workspace.problem.data in own.harmless_on
        if not is_settled and (found := own.suspicion()) and not _repeats(own, values, run, workspace):
            own.doubts.add(
                f"{own.title} {found.cause}: the same replications gave other numbers when they "
                f"were run again. {NOT_KEPT} {found.fix}"
            )
    workspace.doubts.update(*(own.doubts for own in functions))
    return values


def _repeats(own: OwnFunction, values: Floats, run: Callable[[], Floats], workspace: Workspace) -> bool:
    """Whether a second run gives the same, as when a rule only fills a cache or seeds its own draws."""
    if workspace.problem.data not in own.harmless_on:
        if not np.array_equal(values, run(), equal_nan=True):
            return False
        own.harmless_on.add(workspace.problem.data)
    return True
