"""Ask and tell: a policy that a person, or their program, drives."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import by_name
from sweep.methods.policies import PolicyLike
from sweep.problem import Problem, check_is_problem
from sweep.readers.questions import Reading
from sweep.selection import answer, saving
from sweep.selection.goal import Goal
from sweep.selection.known_variances import KnownVariances
from sweep.selection.observations import Names, Run, read_earlier
from sweep.selection.saving import Failure, History, Setup
from sweep.system import waits
from sweep_kernels.arrays import Floats
from sweep_kernels.learning import tallies
from sweep_kernels.posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from sweep.selection.learned_variances import LearnedVariances

_MOST_AT_ONCE = 10**6


class Selector:
    """Ask which alternative to sample, tell it what you saw, and read off the best.

    The decisions come from the code that sweeps evaluate. `policy` is as in `evaluate`.
    `observations` are earlier ones: (alternative, value) pairs, or anything that `Problem.from_samples`
    takes, with its keywords. They sharpen the prior, and count towards neither `cost` nor a budget. With
    `minimize`, the lowest mean is the best. `seed` is for rules that draw random numbers. An alternative is
    its index or its name. Without priors and variances, use `Selector.from_scratch`.
    """

    def __init__(
        self,
        problem: Problem,
        policy: PolicyLike = "farsighted",
        *,
        observations: Any = (),
        minimize: bool = False,
        seed: int = 0,
        **reading: Any,
    ) -> None:
        check_is_problem(problem)
        if policy is None:  # which would set the priors aside
            raise SweepError("policy is None. Name one, or use Selector.from_scratch to learn the variances.")
        self._begin(problem, policy, observations, minimize, seed, Goal(), Reading(**reading))

    @classmethod
    def from_scratch(
        cls,
        names: Iterable[Any] | int,
        cost: ArrayLike | Mapping[Any, float] | None = None,
        *,
        budget: int | None = None,
        tolerance: float | None = None,
        confidence: float = 0.95,
        paired: bool | None = None,
        cases: int | None = None,
        pilot: int | None = None,
        minimize: bool = False,
        observations: Any = (),
        seed: int = 0,
        **reading: Any,
    ) -> Self:
        """A selector that needs no prior and no variance: it runs a short pilot, and learns them as it goes.

        `names` may also be the number of alternatives. The other arguments are those of `select`, but
        `cases` is their number. Earlier `observations` count towards the pilot.
        """
        is_paired = cases is not None if paired is None else paired
        goal = Goal(cost is not None, budget, tolerance, confidence, is_paired, cases, pilot).checked()
        if isinstance(names, str | set | frozenset):
            raise SweepError(f"names must be a list with one name for each alternative, not {names!r:.80}.")
        if isinstance(names, Iterable):
            labels = [str(name) for name in names]
        else:
            labels = list(
                map(str, range(checks.whole("the number of alternatives", names, 1, limits.ALTERNATIVES)))
            )
        costs = 1.0 if cost is None else by_name(cost, labels, "cost")
        problem = Problem(
            np.zeros(len(labels)), 1, 1, costs, names=labels if isinstance(names, Iterable) else None
        )
        selector = cls.__new__(cls)
        selector._begin(problem, None, observations, minimize, seed, goal, Reading(**reading))
        return selector

    def _begin(
        self,
        problem: Problem,
        policy: PolicyLike | None,
        observations: Any,
        minimize: bool,
        seed: int,
        goal: Goal,
        reading: Reading,
    ) -> None:
        minimize, seed = checks.flag("minimize", minimize), checks.whole("seed", seed, 0, limits.SEED)
        earlier = read_earlier(observations, Names(problem.names, problem.k), goal, reading.checked())
        self.__setstate__((Setup(problem, policy, minimize, seed, *earlier, goal),))

    def __getstate__(self) -> History:
        return History(self._setup, list(self._told), list(self._failures))

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        waits.prepare_for_kernels()
        setup, told, failures = History(*state)
        k, self._sign = setup.problem.k, -1.0 if setup.minimize else 1.0
        self._setup, self._names, self._asked = setup, Names(setup.problem.names, k), set[int]()
        self._told, self._failures, self._count = list[Run](), list[Failure](), np.zeros(k, np.int64)
        self._first_open_case = [0] * k
        self._cut_short: str | None = None  # why `select` ended, if the selector would have gone on
        self._learning: LearnedVariances | None = None
        self._belief = self._learn() if setup.policy is None else self._know(setup.policy)
        for run in told:
            self._take(*run)
        for failure in failures:
            self._fail(failure)

    def _know(self, policy: PolicyLike) -> KnownVariances:
        problem, _, minimize, seed, runs, summaries, _ = self._setup
        earlier: list[tallies.Tally] = [tallies.EMPTY] * problem.k
        for x, tally in (*summaries, *((x, tallies.tally_of_one(y)) for x, y in map(self._with_case, runs))):
            earlier[x] = tallies.merged(earlier[x], tallies.negated(tally) if minimize else tally)
        return KnownVariances(problem.negated() if minimize else problem, earlier, policy, seed)

    def _learn(self) -> "LearnedVariances":
        from sweep.selection.learned_variances import LearnedVariances

        self._learning = belief = LearnedVariances(self._setup.problem.cost, self._setup.goal)
        for x, tally in self._setup.tallies:
            belief.learner.add_tally(x, tallies.negated(tally) if self._setup.minimize else tally)
        earlier = []
        for x, value, *case in map(self._with_case, self._setup.earlier):
            belief.add(x, self._sign * value, *case)
            earlier.append((x, value, *case))
        self._setup = self._setup._replace(earlier=earlier)
        belief.check_budget()
        return belief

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
        most = 1 if n is None else checks.whole("n", n, 0, _MOST_AT_ONCE)
        while len(chosen) < most and not isinstance(x := self._belief.choose(under_way, self._spent), str):
            chosen.append(x)
            under_way[x] += 1
        self._asked.update(chosen)
        return next(iter(chosen), None) if n is None else chosen

    def tell(self, alternative: int | str, value: Any, *, case: int | None = None) -> None:
        """Take one observation of any alternative, asked for or not.

        If runs are paired it is of the alternative's `next_case`, unless `case` gives another number.
        """
        self._take(self._index(alternative), checks.observation(value), case)

    def next_case(self, alternative: int | str) -> int:
        """For paired runs: the lowest case, counted from 0, that this alternative has not run."""
        return self._open_case(self._index(alternative), None)

    @property
    def names(self) -> tuple[str, ...] | None:
        """The alternatives' names, if they have any."""
        return self._setup.problem.names

    @property
    def best(self) -> int:
        """The index of the alternative with the best posterior mean."""
        return self._belief.best()

    @property
    def stop_reason(self) -> str | None:
        """Why there is no more to run, or None if there is.

        It is "cost", "budget" or "tolerance" for the goal that was met, "exact" if nothing is left to
        learn, "max_samples" if that ended `select`, and "policy" for a selector with a problem.
        """
        choice = self._belief.choose(np.zeros_like(self._count), self._spent)
        return choice if isinstance(choice, str) else self._cut_short

    @property
    def posterior(self) -> Posterior:
        """Arrays `mean`, `variance`, `sampling_variance`, `cost` and `samples`, in the problem's own sign."""
        mean, variance, noise, cost = self._belief.now()
        return Posterior(self._sign * mean + 0.0, variance.copy(), noise.copy(), cost, self._count.copy())

    @property
    def cost(self) -> float:
        """The cost of the samples told so far; 0 if no cost was given."""
        return float(np.sum(self._count * self._setup.problem.cost)) * self._setup.goal.has_cost

    @property
    def max_gain(self) -> float:
        """The most that any further sampling can gain in expectation, net of its cost."""
        return self._belief.max_gain()

    @property
    def probability_best(self) -> Floats:
        """For each alternative, the probability that its true mean is the best."""
        return self._belief.probability_best()

    def probability_within(self, tolerance: float) -> float:
        """The probability that the true mean of `best` is within `tolerance` of the best true mean."""
        if checks.real("tolerance", tolerance) < 0:
            raise SweepError(f"tolerance must be zero or positive, not {tolerance}.")
        return self._belief.probability_within(float(tolerance))

    @property
    def expected_loss(self) -> float:
        """By how much the true mean of `best` is expected to fall short of the best true mean."""
        return self._belief.expected_loss()

    def summary(self) -> "pd.DataFrame":
        """A row for each alternative, in their order: its mean and that mean's sd, and what was sampled.

        If an alternative was dropped, the column `dropped` says why.
        """
        return answer.summary(self._answer())

    def runs(self) -> "pd.DataFrame":
        """A row for each run that was told, in order: `alternative`, `case` if paired, and `value`."""
        return answer.runs(self._told, self._labels(), self._setup.goal.paired)

    def plot(self) -> "Figure":
        """Each contender's distance from the leader with its 95% interval, and where the runs went."""
        from sweep.selection.plot import draw

        return draw(self._answer())

    def to_json(self) -> str:
        """Everything needed to go on later, with `from_json`."""
        return saving.to_json(self.__getstate__(), self._belief.policy_name)

    @classmethod
    def from_json(cls, text: str, policy: PolicyLike | None = None) -> Self:
        """Restore a selector. JSON holds no code, so a policy of your own must be given again."""
        selector = cls.__new__(cls)
        selector.__setstate__(saving.from_json(text, policy))
        return selector

    def __str__(self) -> str:
        tolerance = self._setup.goal.tolerance
        within = None if tolerance is None else self.probability_within(tolerance)
        return answer.sentence(self._answer(), self.stop_reason, within, self._rare_event_warning())

    def __repr__(self) -> str:
        best = self._labels()[self.best]
        return (
            f"<Selector of {len(self._count)} alternatives after {len(self._told)} samples; best: {best!r}>"
        )

    @property
    def _spent(self) -> int:
        return len(self._told) + len(self._failures)

    def _labels(self) -> list[str | int]:
        return list(self.names or range(len(self._count)))

    def _answer(self) -> answer.Answer:
        is_seen = self._learning.learner.tallies[:, tallies.COUNT] > 0 if self._learning else True
        dropped = {failure.x: failure.why for failure in self._failures if failure.drops}
        is_judged = np.isfinite(self._belief.now().prior_mean) & is_seen
        standing = self.posterior, self.best, self.probability_best, self._belief.gap_variances()
        return answer.Answer(self._labels(), *standing, is_judged, dropped, self._setup.goal.tolerance)

    def _rare_event_warning(self) -> str:
        if not self._learning or self.stop_reason in (None, "max_samples"):
            return ""
        labels = self._labels()
        constant = [labels[x] for x in self._learning.never_varied()]
        return answer.rare_event_warning(constant, self._setup.goal.pilot)

    def _index(self, alternative: Any) -> int:
        was_asked = isinstance(alternative, int | np.integer) and alternative in self._asked
        return self._names.index(alternative, is_surely_index=was_asked)

    def _open_case(self, x: int, case: Any) -> int:
        """The given case, or else the lowest, if x can still run it."""
        if not self._learning or not (table := self._learning.learner.table):
            raise SweepError("only paired runs have cases. Use Selector.from_scratch with paired=True.")
        cases, name = self._setup.goal.cases or limits.SEED, self.names[x] if self.names else x
        if case is not None:
            if table.has(x, number := checks.whole("case", case, 0, cases - 1)):
                raise SweepError(f"alternative {name!r} has run case {number} already. Tell each case once.")
            return number
        while table.has(x, self._first_open_case[x]):
            self._first_open_case[x] += 1
        if self._first_open_case[x] == cases:
            raise SweepError(f"alternative {name!r} has run all {cases:,} cases. Tell each case once.")
        return self._first_open_case[x]

    def _with_case(self, run: Run) -> Run:
        x, value, case = run[0], run[1], run[2] if len(run) > 2 else None
        return (
            (x, value, self._open_case(x, case))
            if self._setup.goal.paired or case is not None
            else (x, value)
        )

    def _take(self, *given: Any) -> None:
        x, value, *case = run = self._with_case(given)
        self._told.append(run)
        self._count[x] += 1
        self._cut_short = None
        self._belief.add(x, self._sign * value, *case)

    def _fail(self, failure: Failure) -> None:
        """The last alternative cannot be dropped, as there would be no best."""
        self._failures.append(failure)
        if failure.drops and self._learning and len(self._learning.learner.live) > 1:
            self._learning.learner.drop(failure.x)
