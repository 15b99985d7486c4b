"""A selector as JSON: how it was set up, and what it was told.

Format 1 has a problem and single observations. Format 2 adds `tallies`, and a selector that learns its
variances, whose policy is null and whose problem gives only names and costs. Format 3 adds that selector's
`goal`, the case of each paired run as a third number, and the runs that failed. A selector is written in
the lowest format that holds it.
"""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.quantities import QUANTITIES
from sweep.methods.policies import PolicyLike
from sweep.problem import Problem
from sweep.selection.goal import Goal
from sweep.selection.observations import Names, Run
from sweep_kernels.learning.tallies import EMPTY, Tally


class Setup(NamedTuple):
    """All that a selector starts from. Observations are in the problem's own sign."""

    problem: Problem
    policy: PolicyLike | None  # None to learn the variances
    minimize: bool
    seed: int
    earlier: list[Run]
    tallies: list[tuple[int, Tally]]
    goal: Goal = Goal()


class Failure(NamedTuple):
    """A run that gave no result. It counts towards a budget."""

    x: int
    why: str
    drops: bool  # whether its alternative was dropped for it


class History(NamedTuple):
    """All that a selector is. It is also its pickled state, which in older releases has the first two."""

    setup: Setup
    told: Sequence[Run] = ()
    failures: Sequence[Failure] = ()


def to_json(history: History, policy_name: str | None) -> str:
    setup, told, failures = history
    problem, policy = setup.problem, setup.policy
    parts = policy if isinstance(policy, tuple | list) else [policy]
    saved = {
        "format_version": 1,
        "problem": {name: getattr(problem, name).tolist() for name in QUANTITIES} | {"names": problem.names},
        "policy": policy_name,
        "policy_is_builtin": not any(map(callable, parts)),
        "minimize": setup.minimize,
        "seed": setup.seed,
        "earlier": setup.earlier,
        "told": told,
    }
    if setup.tallies or policy is None:
        saved |= {"format_version": 2, "tallies": setup.tallies}
    if setup.goal != Goal() or failures:
        saved |= {"format_version": 3, "goal": setup.goal._asdict(), "failures": failures}
    return json.dumps(saved)


def from_json(text: str, policy: PolicyLike | None) -> History:
    try:
        saved = json.loads(text)
        if saved["format_version"] > (3 if "goal" in saved else 2 if "tallies" in saved else 1):
            raise SweepError("this selector was saved by a newer release. Upgrade bayes-sweep.")
        if policy is None and not saved["policy_is_builtin"]:
            raise SweepError(
                f"this selector ran your own policy {saved['policy']}. Pass it again: from_json(text, "
                "policy=...)."
            )
        if policy is not None and saved["policy"] is None:
            raise SweepError(
                "this selector learns its variances, and has a policy of its own. Leave out policy=."
            )
        return _history(saved, saved["policy"] if policy is None else policy)
    except SweepError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise SweepError(f"this is not the text that Selector.to_json gave ({error!r}).") from None


def _history(saved: dict[str, Any], policy: PolicyLike | None) -> History:
    problem, goal = Problem(**saved["problem"]), Goal(**saved.get("goal", {})).checked()
    index = Names(None, problem.k).index
    earlier, told = (
        [(index(x), checks.observation(value), *case) for x, value, *case in saved[key]]
        for key in ("earlier", "told")
    )
    tallies = [
        (index(x), tuple(checks.real("a tally", number) for number, _ in zip(tally, EMPTY, strict=True)))
        for x, tally in saved.get("tallies", [])
    ]
    failures = [Failure(index(x), str(why), bool(drops)) for x, why, drops in saved.get("failures", [])]
    minimize, seed = (
        checks.flag("minimize", saved["minimize"]),
        checks.whole("seed", saved["seed"], 0, limits.SEED),
    )
    return History(Setup(problem, policy, minimize, seed, earlier, tallies, goal), told, failures)
