"""Run a unit that has users' rules, and say what its key cannot vouch for."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sweep import errors
from sweep.methods.policies import PolicySpec
from sweep.methods.workspace import Workspace
from sweep.usercode.watch import opened_files
from sweep_kernels.arrays import Floats

if TYPE_CHECKING:
    from sweep_kernels.simulation.policy import Rule

NOT_KEPT = "So its results are not kept, and each sweep computes them again."
_AS_A_GENERATOR = "To give it a memory that starts afresh in each replication, write it as a generator."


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
        values = run()  # only once, as the caller may be counting its calls
        for own in in_python:
            if changes := own.changes():
                workspace.doubts.add(
                    f"the rule '{own.name}' changes {changes}, and so remembers earlier replications. If its "
                    f"choices depend on that, these numbers are wrong. {_AS_A_GENERATOR}"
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
        if not own.doubts and workspace.problem.data not in own.harmless_on and (changes := own.changes()):
            if np.array_equal(values, run(), equal_nan=True):  # it is a cache, or the rule resets it
                own.harmless_on.add(workspace.problem.data)
            else:
                own.doubts.add(
                    f"the rule '{own.name}' changes {changes}, and so remembers earlier replications: the "
                    f"same ones gave other numbers when they were run again. {NOT_KEPT} {_AS_A_GENERATOR}"
                )
    workspace.doubts.update(*(own.doubts for own in spec.own))
    return values
