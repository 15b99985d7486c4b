"""Run a policy against real observations."""

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from sweep import errors, limits
from sweep.errors import SweepError
from sweep.methods.content import Content
from sweep.methods.jobs import BoundJob, Workspace
from sweep.methods.policies import PolicyLike, parse_policy
from sweep.problem import Problem, check_is_problem
from sweep.tables.columns import QUANTITIES
from sweep_kernels.arrays import Floats
from sweep_kernels.single import model

if TYPE_CHECKING:
    from sweep_kernels.belief.posterior import Posterior

Observations: TypeAlias = Iterable[tuple[int | str, float]] | Mapping[Any, Iterable[float]]

_FORMAT_VERSION = 1


class Selector:
    """Ask which alternative to sample, tell it what you saw, and read off the best.

    The decisions come from the code that sweeps evaluate. `policy` is as in `evaluate`.
    `observations` are earlier ones, as (alternative, value) pairs or {alternative: values}; they
    sharpen the prior, and count towards neither `cost` nor a budget. With `minimize`, the lowest mean
    is the best. `seed` is for rules that draw random numbers. An alternative is its index or its name.
    """

    def __init__(
        self,
        problem: Problem,
        policy: PolicyLike = "farsighted",
        *,
        observations: Observations = (),
        minimize: bool = False,
        seed: int = 0,
    ) -> None:
        from sweep_kernels.belief.state import prior_state
        from sweep_kernels.simulation.policy import Policy
        from sweep_kernels.single.solve import solve

        check_is_problem(problem)
        self._problem, self._policy_given = problem, policy
        self._sign = -1.0 if errors.flag("minimize", minimize) else 1.0
        self._seed = errors.whole("seed", seed, 0, limits.SEED)
        if isinstance(observations, Mapping):
            observations = [(x, value) for x, values in observations.items() for value in values]
        self._earlier = [self._checked(x, value) for x, value in observations]
        self._told: list[tuple[int, float]] = []

        # The policy always maximises, from a prior that holds the earlier observations.
        self._mean, self._count = self._sign * problem.prior_mean, np.zeros(problem.k, np.int64)
        self._prior_variance = problem.prior_variance
        for x, value in self._earlier:
            self._update(x, value)
        self._prior_variance, self._count = self._variance(), np.zeros(problem.k, np.int64)
        start = model.Columns(
            self._mean.copy(), self._prior_variance, problem.sampling_variance, problem.cost
        )
        spec, solutions = parse_policy(policy), None
        if spec.reads_solves:
            limits.check_horizons(kinds := set(model.kinds(start)))
            solutions = {
                shape: solve(shape, all_stages=True) for shape in {model.shape(*kind) for kind in kinds}
            }
        self._policy = Policy(spec.name, spec.rules(), prior_state(start, solutions))

    def ask(self) -> int | None:
        """The index of the alternative to sample next, or None to stop. Asking changes nothing."""
        from sweep_kernels.belief.state import STOP, set_posterior
        from sweep_kernels.simulation.policy import PolicyFailure

        set_posterior(self._policy.state, self._count, self._mean)
        try:
            action = self._policy.act(self._seed)
        except PolicyFailure as failure:
            raise SweepError(str(failure)) from failure.__cause__
        return None if action == STOP else action

    def tell(self, alternative: int | str, value: float) -> None:
        """Take one observation of any alternative, asked for or not."""
        self._told.append(self._checked(alternative, value))
        self._update(*self._told[-1])

    @property
    def best(self) -> int:
        """The index of the alternative with the best posterior mean."""
        return int(np.argmax(self._mean))

    @property
    def posterior(self) -> "Posterior":
        """Arrays `mean`, `variance`, `sampling_variance`, `cost` and `samples`, in the problem's own sign."""
        from sweep_kernels.belief.posterior import Posterior

        problem = self._problem
        return Posterior(
            self._sign * self._mean + 0.0,
            self._variance(),
            problem.sampling_variance,
            problem.cost,
            self._count.copy(),
        )

    @property
    def cost(self) -> float:
        """The cost of the samples told so far."""
        return float(np.sum(self._count * self._problem.cost))

    @property
    def max_gain(self) -> float:
        """The most that any further sampling can gain in expectation, net of its cost (the Whittle bound)."""
        now = model.Columns(
            self._mean - self._mean.max(),
            self._variance(),
            self._problem.sampling_variance,
            self._problem.cost,
        )
        limits.check_horizons(set(model.kinds(now)))
        job = BoundJob("whittle")
        return float(job.run(Workspace.solved_here(Content.of(now), job), 0, 1)[0])

    def to_json(self) -> str:
        """Everything needed to go on later, with `from_json`."""
        problem, policy = self._problem, self._policy_given
        is_builtin = all(
            isinstance(part, str) for part in (policy if isinstance(policy, tuple | list) else [policy])
        )
        return json.dumps(
            {
                "format_version": _FORMAT_VERSION,
                "problem": {name: getattr(problem, name).tolist() for name in QUANTITIES}
                | {"names": problem.names},
                "policy": self._policy.name,
                "policy_is_builtin": is_builtin,
                "minimize": self._sign < 0,
                "seed": self._seed,
                "earlier": self._earlier,
                "told": self._told,
            }
        )

    @classmethod
    def from_json(cls, text: str, policy: PolicyLike | None = None) -> "Selector":
        """Restore a selector. JSON holds no code, so a policy of your own must be given again."""
        try:
            saved = json.loads(text)
            if saved["format_version"] > _FORMAT_VERSION:
                raise SweepError("this selector was saved by a newer release. Upgrade bayes-sweep.")
            if policy is None and not saved["policy_is_builtin"]:
                raise SweepError(
                    f"this selector ran your own policy {saved['policy']}. Pass it again: from_json(text, "
                    "policy=...)."
                )
            options = {"observations": saved["earlier"], "minimize": saved["minimize"], "seed": saved["seed"]}
            selector = cls(
                Problem(**saved["problem"]), saved["policy"] if policy is None else policy, **options
            )
            for x, value in saved["told"]:
                selector.tell(x, value)
        except SweepError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise SweepError(f"this is not the text that Selector.to_json gave ({error!r}).") from None
        return selector

    def _checked(self, alternative: int | str, value: float) -> tuple[int, float]:
        names = self._problem.names or ()
        if isinstance(alternative, str):
            if alternative not in names:
                raise errors.unknown("alternative", alternative, names or [f"0 to {self._problem.k - 1}"])
            if names.count(alternative) > 1:
                raise SweepError(f"several alternatives are called '{alternative}'. Give an index.")
            alternative = names.index(alternative)
        return errors.whole("the alternative", alternative, 0, self._problem.k - 1), errors.real(
            "an observation", value
        )

    def _variance(self) -> Floats:
        prior = self._prior_variance
        return np.asarray(prior / (1 + self._count * (prior / self._problem.sampling_variance)))

    def _update(self, x: int, value: float) -> None:
        self._count[x] += 1
        prior = self._prior_variance[x]
        weight = prior / (self._problem.sampling_variance[x] + self._count[x] * prior)
        self._mean[x] += weight * (self._sign * value - self._mean[x])
