"""A selector as JSON: how it was set up, and what it was told.

Format 1 has a problem and single observations. Format 2 adds `tallies`, and a selector that learns its
variances, whose policy is null and whose problem gives only names and costs. A selector is written in
the lowest format that holds it.
"""

import json
from typing import NamedTuple

from sweep import errors, limits
from sweep.errors import SweepError
from sweep.methods.policies import PolicyLike
from sweep.problem import Problem
from sweep.selection.observations import Names, observed
from sweep.tables.columns import QUANTITIES
from sweep_kernels.learning.tallies import EMPTY, Tally


class Setup(NamedTuple):
    """All that a selector starts from. Observations are in the problem's own sign."""

    problem: Problem
    policy: PolicyLike | None  # None to learn the variances
    minimize: bool
    seed: int
    earlier: list[tuple[int, float]]
    tallies: list[tuple[int, Tally]]


def to_json(setup: Setup, policy_name: str, told: list[tuple[int, float]]) -> str:
    problem, policy = setup.problem, setup.policy
    parts = policy if isinstance(policy, tuple | list) else [policy]
    saved = {
        "format_version": 1,
        "problem": {name: getattr(problem, name).tolist() for name in QUANTITIES} | {"names": problem.names},
        "policy": None if policy is None else policy_name,
        "policy_is_builtin": not any(map(callable, parts)),
        "minimize": setup.minimize,
        "seed": setup.seed,
        "earlier": setup.earlier,
        "told": told,
    }
    if setup.tallies or policy is None:
        saved |= {"format_version": 2, "tallies": setup.tallies}
    return json.dumps(saved)


def from_json(text: str, policy: PolicyLike | None) -> tuple[Setup, list[tuple[int, float]]]:
    try:
        saved = json.loads(text)
        if saved["format_version"] > (2 if "tallies" in saved else 1):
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
        problem = Problem(**saved["problem"])
        index = Names(None, problem.k).index
        earlier, told = (
            [(index(x), observed(value)) for x, value in saved[key]] for key in ("earlier", "told")
        )
        tallies = [
            (index(x), tuple(errors.real("a tally", number) for number, _ in zip(tally, EMPTY, strict=True)))
            for x, tally in saved.get("tallies", [])
        ]
        options = (
            errors.flag("minimize", saved["minimize"]),
            errors.whole("seed", saved["seed"], 0, limits.SEED),
        )
        return Setup(problem, saved["policy"] if policy is None else policy, *options, earlier, tallies), told
    except SweepError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise SweepError(f"this is not the text that Selector.to_json gave ({error!r}).") from None
