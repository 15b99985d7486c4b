"""All that a selection knows. `Selector` shows it to people, and the loop of `select` drives it.

Alternatives are indices here, and values are in the user's own sign.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import limits
from sweep.errors import SweepError
from sweep.inputs import checks
from sweep.inputs.names import by_name
from sweep.methods.policies import PolicyLike
from sweep.problem import Problem
from sweep.readers.questions import Reading
from sweep.selection import answer
from sweep.selection.beta_priors import BetaPriors, check_is_0_or_1
from sweep.selection.goal import Goal
from sweep.selection.known_variances import GivenProblem, KnownVariances
from sweep.selection.observations import Names, Run, read_earlier
from sweep.selection.saving import Failure, History, Setup
from sweep.system import waits
from sweep_kernels.learning import tallies
from sweep_kernels.posterior import Posterior

if TYPE_CHECKING:
    from sweep.selection.learned_variances import LearnedVariances

_MUCH_OF_THE_CASES = 0.2  # from this share on, a claim gains noticeably from taking their scores as exact


class State:
    def __init__(self, history: History) -> None:
        waits.prepare_for_kernels()
        self.setup = setup = history.setup
        k, self._sign = setup.problem.k, -1.0 if setup.minimize else 1.0
        self.labels: list[str | int] = list(setup.problem.names or range(k))
        self.told, self.failures, self.count = list[Run](), list[Failure](), np.zeros(k, np.int64)
        self.caveats = list(history.caveats)
        self.dropped: dict[int, str] = {}  # with the reason
        self.cut_short: str | None = None  # why `select` ended, if the selector would have gone on
        self._names, self._asked, self._first_open = Names(setup.problem.names, k), set[int](), [0] * k
        self._learning: LearnedVariances | None = None
        self.belief = self._learn() if setup.policy is None else self._know(setup.policy)
        for run in history.told:
            self.take(*run)
        for failure in history.failures:
            self.fail(failure)

    @classmethod
    def begin(
        cls,
        problem: Problem,
        policy: PolicyLike | None,
        goal: Goal,
        observations: Any,
        minimize: bool,
        seed: int,
        reading: Reading,
    ) -> "State":
        minimize, seed = checks.flag("minimize", minimize), checks.whole("seed", seed, 0, limits.SEED)
        earlier = read_earlier(observations, Names(problem.names, problem.k), goal, reading.checked())
        return cls(History(Setup(problem, policy, minimize, seed, *earlier, goal)))

    @classmethod
    def from_scratch(
        cls,
        names: Iterable[Any] | int,
        cost: Any,
        goal: Goal,
        observations: Any,
        minimize: bool,
        seed: int,
        reading: Reading | None = None,
    ) -> "State":
        if isinstance(names, str | set | frozenset):
            raise SweepError(f"names must be a list with one name for each alternative, not {names!r:.80}.")
        if isinstance(names, Iterable):
            labels = [str(name) for name in names]
        else:
            k = checks.whole("the number of alternatives", names, 1, limits.ALTERNATIVES)
            labels = list(map(str, range(k)))
        costs = 1.0 if cost is None else by_name(cost, labels, "cost")
        problem = Problem(
            np.zeros(len(labels)), 1, 1, costs, names=labels if isinstance(names, Iterable) else None
        )
        return cls.begin(problem, None, goal, observations, minimize, seed, reading or Reading())

    def history(self) -> History:
        return History(self.setup, list(self.told), list(self.failures), list(self.caveats))

    @property
    def spent(self) -> int:
        return len(self.told) + len(self.failures)

    def index(self, alternative: Any) -> int:
        was_asked = isinstance(alternative, int | np.integer) and alternative in self._asked
        return self._names.index(alternative, is_surely_index=was_asked)

    def choose(self, most: int, pending: Sequence[int]) -> list[int]:
        under_way, chosen = np.zeros_like(self.count), list[int]()
        for x in pending:
            under_way[x] += 1
        while len(chosen) < most and not isinstance(choice := self.belief.choose(under_way, self.spent), str):
            chosen.append(choice)
            under_way[choice] += 1
        self._asked.update(chosen)
        return chosen

    def stop_reason(self) -> str | None:
        choice = self.belief.choose(np.zeros_like(self.count), self.spent)
        return choice if isinstance(choice, str) else self.cut_short

    def take(self, x: int, value: float, case: Any = None) -> None:
        self.told.append(self._add(x, value, case))
        self.count[x] += 1
        self.cut_short = None

    def fail(self, failure: Failure) -> None:
        self.failures.append(failure)
        if failure.lost is not None and self._learning and not self._has(failure.x, failure.lost):
            self._learning.lose(failure.x, failure.lost)
        if failure.drops:
            self.drop(len(self.failures) - 1)

    def drop(self, place: int) -> None:
        """Drop an alternative for the failure at this place among all."""
        self.failures[place] = failure = self.failures[place]._replace(drops=True)
        self.dropped[failure.x] = failure.why
        if self._learning:
            self._learning.drop(failure.x)

    def next_case(self, x: int) -> int:
        return self._column(x, None) % (self.setup.goal.cases or limits.SEED)

    def posterior(self) -> Posterior:
        mean, variance, noise, cost = self.belief.now()
        return Posterior(self._sign * mean + 0.0, variance.copy(), noise.copy(), cost, self.count.copy())

    def answer(self) -> answer.Answer:
        belief = self.belief
        is_seen = self._learning.learner.tallies[:, tallies.COUNT] > 0 if self._learning else True
        is_judged = np.isfinite(belief.now().prior_mean) & is_seen
        standing = self.posterior(), belief.best(), belief.probability_best(), belief.gap_variances()
        return answer.Answer(
            self.labels, *standing, is_judged, self.dropped, self.setup.goal.tolerance, self.selected()
        )

    def selected(self) -> tuple[int, ...]:
        return self.belief.selected() if isinstance(self.belief, GivenProblem) else (self.belief.best(),)

    def remarks(self) -> list[str]:
        """What qualifies the answer. Some may be empty."""
        if not self._learning:
            return []
        counts, means = self._learning.learner.tallies[:, [tallies.COUNT, tallies.MEAN]].T
        best = self.belief.best()
        ahead = [self.labels[x] for x in self.dropped if counts[x] and means[x] > means[best]]
        kept = (x for x, lost in enumerate(self._learning.lost) if x not in self.dropped for _ in lost)
        return [
            answer.dropped_leaders(ahead),
            answer.lost_runs(Counter(self.labels[x] for x in kept)),
            answer.AS_RECORDED * bool(counts[best] >= _MUCH_OF_THE_CASES * self.setup.goal.most_runs),
            *self.caveats,
            self.rare_event_warning(),
        ]

    def rare_event_warning(self) -> str:
        if not self._learning or self.stop_reason() in (None, "max_samples"):
            return ""
        constant = [self.labels[x] for x in self._learning.never_varied()]
        return answer.rare_event_warning(constant, self.setup.goal.pilot)

    def _know(self, policy: PolicyLike) -> KnownVariances | BetaPriors:
        problem, _, minimize, seed, runs, summaries, _ = self.setup
        for x, value, *case in runs:
            if problem.alpha is not None:
                check_is_0_or_1(value)
            if case and case[0] is not None:
                self._column(x, case[0])  # which refuses it
        earlier: list[tallies.Tally] = [tallies.EMPTY] * problem.k
        for x, tally in (*summaries, *((run[0], tallies.tally_of_one(run[1])) for run in runs)):
            earlier[x] = tallies.merged(earlier[x], tally)
        if priors := problem._priors:
            return BetaPriors(priors, problem.top, earlier, policy, seed, minimize)
        earlier = list(map(tallies.negated, earlier)) if minimize else earlier
        return KnownVariances(problem.negated() if minimize else problem, earlier, policy, seed)

    def _learn(self) -> "LearnedVariances":
        from sweep.selection.learned_variances import LearnedVariances

        self.belief = self._learning = belief = LearnedVariances(self.setup.problem.cost, self.setup.goal)
        for x, tally in self.setup.tallies:
            belief.learner.add_tally(x, tallies.negated(tally) if self.setup.minimize else tally)
        self.setup = self.setup._replace(earlier=[self._add(*run) for run in self.setup.earlier])
        belief.begin()
        return belief

    def _add(self, x: int, value: float, case: Any = None) -> Run:
        if self._learning and self.setup.goal.paired:
            column = self._column(x, case)
            self._learning.add(x, self._sign * value, column)
            return x, value, column % (self.setup.goal.cases or limits.SEED)
        if case is not None:
            self._column(x, case)  # which refuses it
        self.belief.add(x, self._sign * value)
        return x, value

    def _has(self, x: int, column: int) -> bool:
        return bool(self._learning and (table := self._learning.learner.table) and table.has(x, column))

    def _column(self, x: int, case: Any) -> int:
        """Where the learner keeps x's run on the case, or on the lowest that is open.

        With repeats, each further pass over the cases has columns of its own.
        """
        goal, name = self.setup.goal, self.labels[x]
        if not self._learning or not goal.paired:
            raise SweepError("only paired runs have cases. Use Selector.from_scratch with paired=True.")
        cases = goal.cases or limits.SEED
        if case is not None:
            number = checks.whole("case", case, 0, cases - 1)
            if goal.repeats:
                while self._has(x, self._first_open[x]):
                    self._first_open[x] += 1
                first = self._first_open[x] // cases * cases + number
                return next(column for column in count(first, cases) if not self._has(x, column))
            if self._has(x, number):
                raise SweepError(f"alternative {name!r} has run case {number} already. Tell each case once.")
            return number
        lost = () if goal.repeats else self._learning.lost[x]
        while self._has(x, self._first_open[x]) or self._first_open[x] in lost:
            self._first_open[x] += 1
        if self._first_open[x] == goal.most_runs:
            raise SweepError(f"alternative {name!r} has run all {cases:,} cases. Tell each case once.")
        return self._first_open[x]
