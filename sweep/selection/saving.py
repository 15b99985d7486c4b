"""A selector as JSON: how it was set up, and what it was told.

Format 1 has a problem and single observations. Format 2 adds `tallies`, and a selector that learns its
variances, whose policy is null and whose problem gives only names and costs. Format 3 adds that selector's
`goal`, the case of each paired run as a third number, and the runs that failed. Format 4 adds `repeats` to
the goal, the number of each failed run that was given up, `caveats`, and a problem's `top`. Format 5 has a
problem with Beta priors. A selector is written in the lowest format that holds it.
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

_ADDED = "tallies", "goal", "caveats"  # by each later format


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
    lost: int | None = None  # if the run was given up: its number, which for paired runs is the case


class History(NamedTuple):
    """All that a selector is. It is also its pickled state, which in older releases has fewer parts."""

    setup: Setup
    told: Sequence[Run] = ()
    failures: Sequence[Failure] = ()
    caveats: Sequence[str] = ()  # what `select` found wrong with the runs


def to_json(history: History, policy_name: str | None) -> str:
    setup, told, failures, caveats = history
    problem, policy = setup.problem, setup.policy
    parts = policy if isinstance(policy, tuple | list) else [policy]
    quantities = QUANTITIES if problem.alpha is None else ("alpha", "beta", "cost")
    saved = {
        "format_version": 1,
        "problem": {name: getattr(problem, name).tolist() for name in quantities} | {"names": problem.names},
        "policy": policy_name,
        "policy_is_builtin": not any(map(callable, parts)),
        "minimize": setup.minimize,
        "seed": setup.seed,
        "earlier": setup.earlier,
        "told": told,
    }
    if setup.tallies or policy is None:
        saved |= {"format_version": 2, "tallies": setup.tallies}
    goal, dropped = setup.goal._asdict(), {failure.x for failure in failures if failure.drops}
    if setup.goal.repeats or caveats or any(f.lost is not None and f.x not in dropped for f in failures):
        saved |= {"format_version": 4, "goal": goal, "failures": failures, "caveats": caveats}
    elif setup.goal != Goal() or failures:
        del goal["repeats"]
        saved |= {"format_version": 3, "goal": goal, "failures": [failure[:3] for failure in failures]}
    if problem.top > 1:
        saved |= {"format_version": 4, "top": problem.top}
    return json.dumps(saved if problem.alpha is None else saved | {"format_version": 5})


def from_json(text: str, policy: PolicyLike | None) -> History:
    try:
        saved = json.loads(text)
        latest = 4 if "top" in saved else 1 + sum(key in saved for key in _ADDED)
        if saved["format_version"] > (5 if "alpha" in saved.get("problem", ()) else latest):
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
    make: Any = Problem.bernoulli if "alpha" in saved["problem"] else Problem
    problem, goal = make(**saved["problem"], top=saved.get("top", 1)), Goal(**saved.get("goal", {})).checked()
    index = Names(None, problem.k).index
    earlier, told = (
        [(index(x), checks.observation(value), *case) for x, value, *case in saved[key]]
        for key in ("earlier", "told")
    )
    tallies = [
        (index(x), tuple(checks.real("a tally", number) for number, _ in zip(tally, EMPTY, strict=True)))
        for x, tally in saved.get("tallies", [])
    ]
    failures = [
        Failure(index(x), str(why), bool(drops), *(None if n is None else int(n) for n in lost))
        for x, why, drops, *lost in saved.get("failures", [])
    ]
    caveats = [str(caveat) for caveat in saved.get("caveats", [])]
    minimize, seed = (
        checks.flag("minimize", saved["minimize"]),
        checks.whole("seed", saved["seed"], 0, limits.SEED),
    )
    return History(Setup(problem, policy, minimize, seed, earlier, tallies, goal), told, failures, caveats)
