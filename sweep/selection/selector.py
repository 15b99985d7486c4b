"""Ask and tell: a policy that a person, or their program, drives."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from sweep import errors, limits
from sweep.errors import SweepError
from sweep.methods.policies import PolicyLike
from sweep.problem import Problem, check_is_problem
from sweep.selection import saving
from sweep.selection.beliefs import KnownVariances, LearnedVariances
from sweep.selection.observations import Names, observed, read_earlier
from sweep.selection.saving import Setup
from sweep.tables.labels import by_name
from sweep_kernels.arrays import Floats
from sweep_kernels.learning import tallies
from sweep_kernels.posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd

_MOST_AT_ONCE = 10**6


class Selector:
    """Ask which alternative to sample, tell it what you saw, and read off the best.

    The decisions come from the code that sweeps evaluate. `policy` is as in `evaluate`.
    `observations` are earlier ones: (alternative, value) pairs, or anything that `Problem.from_samples`
    takes. They sharpen the prior, and count towards neither `cost` nor a budget. With `minimize`, the
    lowest mean is the best. `seed` is for rules that draw random numbers. An alternative is its index
    or its name. Without priors and variances, use `Selector.from_scratch`.
    """

    def __init__(
        self,
        problem: Problem,
        policy: PolicyLike = "farsighted",
        *,
        observations: Any = (),
        minimize: bool = False,
        seed: int = 0,
    ) -> None:
        check_is_problem(problem)
        if policy is None:  # which would set the priors aside
            raise SweepError("policy is None. Name one, or use Selector.from_scratch to learn the variances.")
        self._begin(problem, policy, observations, minimize, seed)

    @classmethod
    def from_scratch(
        cls,
        names: Iterable[Any] | int,
        cost: ArrayLike | Mapping[Any, float],
        *,
        minimize: bool = False,
        observations: Any = (),
        seed: int = 0,
    ) -> Self:
        """A selector that needs no prior and no variance: it runs a short pilot, and learns them as it goes.

        `names` may also be the number of alternatives. `cost` is what one sample must gain to be worth
        taking, in the unit of the observations. Earlier `observations` count towards the pilot.
        """
        if isinstance(names, str | set | frozenset):
            raise SweepError(f"names must be a list with one name for each alternative, not {names!r:.80}.")
        if isinstance(names, Iterable):
            labels = [str(name) for name in names]
            problem = Problem(0, 1, 1, by_name(cost, labels, "cost"), names=labels)
        else:
            k = errors.whole("the number of alternatives", names, 1, limits.ALTERNATIVES)
            problem = Problem(np.zeros(k), 1, 1, by_name(cost, [str(x) for x in range(k)], "cost"))
        selector = cls.__new__(cls)
        selector._begin(problem, None, observations, minimize, seed)
        return selector

    def _begin(
        self, problem: Problem, policy: PolicyLike | None, observations: Any, minimize: bool, seed: int
    ) -> None:
        minimize, seed = errors.flag("minimize", minimize), errors.whole("seed", seed, 0, limits.SEED)
        earlier = read_earlier(observations, Names(problem.names, problem.k))
        self.__setstate__((Setup(problem, policy, minimize, seed, *earlier), []))

    def __getstate__(self) -> tuple[Setup, list[tuple[int, float]]]:
        return self._setup, list(self._told)

    def __setstate__(self, state: tuple[Setup, list[tuple[int, float]]]) -> None:
        limits.check_jit()
        self._setup = setup = state[0]
        problem, self._sign = setup.problem, -1.0 if setup.minimize else 1.0
        self._names, self._asked = Names(problem.names, problem.k), set[int]()
        earlier: list[tallies.Tally] = [tallies.EMPTY] * problem.k
        for x, tally in (*setup.tallies, *((x, tallies.tally_of_one(value)) for x, value in setup.earlier)):
            earlier[x] = tallies.merged(earlier[x], tallies.negated(tally) if setup.minimize else tally)
        self._belief: KnownVariances | LearnedVariances = (
            LearnedVariances(problem.cost, earlier)
            if setup.policy is None
            else KnownVariances(
                problem.negated() if setup.minimize else problem, earlier, setup.policy, setup.seed
            )
        )
        self._told, self._count = list[tuple[int, float]](), np.zeros(problem.k, np.int64)
        for x, value in state[1]:
            self._take(x, value)

    @overload
    def ask(self, n: None = None, *, pending: Iterable[int | str] = ()) -> int | None: ...
    @overload
    def ask(self, n: int, *, pending: Iterable[int | str] = ()) -> list[int]: ...

    def ask(self, n: int | None = None, *, pending: Iterable[int | str] = ()) -> int | list[int] | None:
        """The index of the alternative to sample next, or None to stop. Asking changes nothing.

        With `n`, a list of up to n indices to run at once; it is empty to stop. `pending` lists runs that
        are under way. While there are some, None or an empty list means: wait for them, and ask again.
        """
        if isinstance(pending, str) or not isinstance(pending, Iterable):
            raise SweepError(
                f"pending must be a list of alternatives, one for each run under way, not {pending!r}."
            )
        under_way, chosen = np.zeros(len(self._count), np.int64), list[int]()
        for alternative in pending:
            under_way[self._index(alternative)] += 1
        most = 1 if n is None else errors.whole("n", n, 0, _MOST_AT_ONCE)
        while len(chosen) < most and (x := self._belief.choose(under_way)) is not None:
            chosen.append(x)
            under_way[x] += 1
        self._asked.update(chosen)
        return next(iter(chosen), None) if n is None else chosen

    def tell(self, alternative: int | str, value: Any) -> None:
        """Take one observation of any alternative, asked for or not."""
        self._take(self._index(alternative), observed(value))

    @property
    def names(self) -> tuple[str, ...] | None:
        """The alternatives' names, if they have any."""
        return self._setup.problem.names

    @property
    def best(self) -> int:
        """The index of the alternative with the best posterior mean."""
        return int(np.argmax(self._belief.now().prior_mean))

    @property
    def posterior(self) -> Posterior:
        """Arrays `mean`, `variance`, `sampling_variance`, `cost` and `samples`, in the problem's own sign."""
        mean, variance, noise, cost = self._belief.now()
        return Posterior(self._sign * mean + 0.0, variance.copy(), noise.copy(), cost, self._count.copy())

    @property
    def cost(self) -> float:
        """The cost of the samples told so far."""
        return float(np.sum(self._count * self._setup.problem.cost))

    @property
    def max_gain(self) -> float:
        """The most that any further sampling can gain in expectation, net of its cost (the Whittle bound)."""
        return self._belief.max_gain()

    @property
    def probability_best(self) -> Floats:
        """For each alternative, the posterior probability that its true mean is the best."""
        from sweep_kernels.bounds.simple import probability_best

        mean, variance, _, _ = self._belief.now()
        return probability_best(mean, variance if np.isfinite(variance).all() else np.ones(len(mean)))

    @property
    def expected_loss(self) -> float:
        """By how much the true mean of `best` is expected to fall short of the best true mean."""
        from sweep_kernels.bounds.simple import simple

        now = self._belief.now()
        if not np.isfinite(now.prior_variance).all():
            return math.inf
        return simple(now._replace(prior_mean=now.prior_mean - now.prior_mean.max()))

    def summary(self) -> "pd.DataFrame":
        """A row for each alternative, in their order: its mean and that mean's sd, and what was sampled."""
        import pandas as pd

        now = self.posterior
        columns = {
            "mean": now.mean,
            "sd": np.sqrt(now.variance),
            "probability_best": self.probability_best,
            "samples": now.samples,
            "sampling_sd": np.sqrt(now.sampling_variance),
            "cost": now.samples * now.cost,
        }
        return pd.DataFrame(columns, pd.Index(self.names or range(len(now.mean)), name="alternative"))

    def to_json(self) -> str:
        """Everything needed to go on later, with `from_json`."""
        return saving.to_json(self._setup, self._belief.policy_name, self._told)

    @classmethod
    def from_json(cls, text: str, policy: PolicyLike | None = None) -> Self:
        """Restore a selector. JSON holds no code, so a policy of your own must be given again."""
        selector = cls.__new__(cls)
        selector.__setstate__(saving.from_json(text, policy))
        return selector

    def __repr__(self) -> str:
        best = self.names[self.best] if self.names else self.best
        return (
            f"<Selector of {len(self._count)} alternatives after {len(self._told)} samples; best: {best!r}>"
        )

    def _index(self, alternative: Any) -> int:
        was_asked = isinstance(alternative, int | np.integer) and alternative in self._asked
        return self._names.index(alternative, is_surely_index=was_asked)

    def _take(self, x: int, value: float) -> None:
        self._told.append((x, value))
        self._count[x] += 1
        self._belief.add(x, self._sign * value)
