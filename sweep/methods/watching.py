"""Run a unit that has users' rules, and say what its key cannot vouch for."""

from collections.abc import Callable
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


def watched(spec: PolicySpec, rules: list["Rule"], workspace: Workspace, run: Callable[[], Floats]) -> Floats:
    """What `run` gives. Notes and doubts go to the workspace."""
    if not spec.own:
        return run()
    reasons = [rule.compiled for rule in rules if rule.python]
    in_python = [own for own, reason in zip(spec.own, reasons, strict=True) if isinstance(reason, str)]
    workspace.notes |= {
        f"the rule '{own.name}' runs as plain Python, often 100 times as slowly, because {reason}."
        for own, reason in zip(spec.own, reasons, strict=True)
        if isinstance(reason, str)
    }
    if not workspace.is_stored:
        values = run()
        for own in in_python:
            # A rule that changes something is not run again, as the caller may be counting its calls.
            if (found := own.suspicion()) and (found.is_seen or not _repeats(own, values, run, workspace)):
                workspace.doubts.add(
                    f"the rule '{own.name}' {found.cause}. If its choices depend on that, these numbers "
                    f"cannot be repeated, and may be wrong. {found.fix}"
                )
        for own in spec.own:
            if frozen := own.frozen_helpers():
                workspace.doubts.add(
                    f"the rule '{own.name}' reaches the jitted {errors.listed(frozen)} through an object, so "
                    "Numba may have frozen old values of the globals there. Call it by its name."
                )
        return values
    with opened_files() as files:
        values = run()
    for own in (in_python or spec.own) if files else ():
        own.doubts.add(
            f"{'the rule' if len(in_python) < 2 else 'the policy of'} '{own.name}' opens "
            f"{errors.listed(sorted(files))} as it runs, and a change there cannot be tracked. {NOT_KEPT} "
            "Read the file once, outside the function."
        )
    for own in in_python:
        is_settled = own.doubts or workspace.problem.data in own.harmless_on
        if not is_settled and (found := own.suspicion()) and not _repeats(own, values, run, workspace):
            own.doubts.add(
                f"the rule '{own.name}' {found.cause}: the same replications gave other numbers when they "
                f"were run again. {NOT_KEPT} {found.fix}"
            )
    workspace.doubts.update(*(own.doubts for own in spec.own))
    return values


def _repeats(own: OwnFunction, values: Floats, run: Callable[[], Floats], workspace: Workspace) -> bool:
    """Whether a second run gives the same, as when a rule only fills a cache or seeds its own draws."""
    if workspace.problem.data not in own.harmless_on:
        if not np.array_equal(values, run(), equal_nan=True):
            return False
        own.harmless_on.add(workspace.problem.data)
    return True
